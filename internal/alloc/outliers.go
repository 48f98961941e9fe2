package alloc

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
)

// Candidate is a row that may become an outlier.
type Candidate struct {
	// Stratum is a position among the Forecast's strata.
	Stratum int
	// Values has an entry for each column, which is 0 unless the value is finite.
	Values []float64
}

// Tail is one end of a column. A row's size there is its value times Sign, which is 1 or −1.
type Tail struct {
	Column int
	Sign   float64
	// Floor is a size, never negative, above which every row is among the candidates.
	Floor float64
}

// Choice is what Choose is asked for.
type Choice struct {
	Candidates []Candidate
	Tails      []Tail
	// Most is the number of outliers allowed, and Depth the number allowed in any one tail.
	Most, Depth int
	// Fill asks for as many as are allowed, whatever that costs the other rows.
	Fill bool
}

// Choose returns, for each tail, the size above which a row is an outlier, or +Inf if none is.
// It uses the Forecast up.
//
// The rows go where they lower the errors most. A price is put on each row, and every tail in turn
// takes those that are worth it. The price then falls, until no row is worth what it costs the rest.
func (f *Forecast) Choose(choice Choice) []float64 {
	s := selection{Forecast: f, Choice: choice, taken: make([]bool, len(choice.Candidates))}
	rankings := make([]ranking, len(choice.Tails))
	for i, tail := range choice.Tails {
		rankings[i] = rank(choice, tail)
	}
	// At the last price, all the rows allowed would together lower one error by a thousandth. To fill
	// a share even from a column with no tail, it goes on until all the table's rows would.
	last := 1e-3 / float64(choice.Most)
	if choice.Fill {
		last = 1e-3 / floats.Sum(f.populations)
	}
	for price := 1.0; price > last; price /= math.Sqrt2 {
		for i := range rankings {
			s.extend(&rankings[i], price)
		}
	}
	limits := slices.Repeat([]float64{math.Inf(1)}, len(rankings))
	if !choice.Fill && !f.gainsClearly() {
		return limits
	}
	for i, r := range rankings {
		if r.cut > 0 {
			limits[i] = roundBetween(r.sizes[r.cut], r.sizes[r.cut-1])
		}
	}
	return limits
}

// ranking is a tail's candidates, largest first.
type ranking struct {
	rows []int
	// sizes has one more entry than rows: the size that comes next.
	sizes []float64
	// cut is how many of them lie beyond the tail's limit.
	cut int
}

func rank(choice Choice, tail Tail) ranking {
	size := func(row int) float64 { return tail.Sign * choice.Candidates[row].Values[tail.Column] }
	var r ranking
	for row := range choice.Candidates {
		if size(row) > tail.Floor {
			r.rows = append(r.rows, row)
		}
	}
	slices.SortFunc(r.rows, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	for _, row := range r.rows {
		r.sizes = append(r.sizes, size(row))
	}
	r.sizes = append(r.sizes, tail.Floor)
	r.rows = r.rows[:min(len(r.rows), choice.Depth)]
	return r
}

// canCut reports whether a limit fits after the first so many rows, however their values were rounded.
func (r *ranking) canCut(rows int) bool { return r.sizes[rows-1] > r.sizes[rows]*(1+1e-9) }

// selection is a Choice being made.
type selection struct {
	*Forecast
	Choice
	taken []bool
	count int
}

// extend moves a tail's cut to where the loss, with the price of the rows, is least.
func (s *selection) extend(r *ranking, price float64) {
	var (
		tried []int
		kept  int
	)
	least := s.cost()
	for at := r.cut; at < len(r.rows); at++ {
		if row := r.rows[at]; !s.taken[row] {
			if s.count+len(tried) == s.Most {
				break
			}
			s.move(s.Candidates[row], 1)
			tried = append(tried, row)
		}
		if len(tried) == kept || !r.canCut(at+1) {
			continue
		}
		if cost := s.cost() + price*float64(len(tried)); cost < least {
			least = cost
			kept = len(tried)
			r.cut = at + 1
		}
	}
	for _, row := range tried[kept:] {
		s.move(s.Candidates[row], -1)
	}
	for _, row := range tried[:kept] {
		s.taken[row] = true
	}
	s.count += kept
}

func (s *selection) cost() float64 {
	if s.Fill {
		return s.loss(1)
	}
	return s.loss(s.penalty(s.spent))
}

// roundBetween returns a number of few digits between two sizes. It is near their geometric mean, so
// that a new row in a wide gap goes with the rows that it is more like.
func roundBetween(low, high float64) float64 {
	middle := math.Sqrt(low) * math.Sqrt(high)
	if low == 0 {
		middle = high / 2
	}
	for digits := 1; ; digits++ {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(middle, 'g', digits, 64), 64) // It was just printed.
		if low < rounded && rounded < high || rounded == middle {
			return rounded
		}
	}
}

// outgrowth is how many times their share of the budget outliers may take before they are sampled.
// It leaves room for a table that doubles under a budget of so many rows.
const outgrowth = 2

// OutlierBudget returns the rows for a table's outliers: all of them, unless they have outgrown their
// share. They then never get less than a uniform sample would give them.
func OutlierBudget(outliers, population, budget int64, share float64) int64 {
	allowed := min(outgrowth*share, (1+share)/2)
	uniform := float64(outliers) / float64(max(1, population))
	return min(outliers, int64(math.Ceil(max(allowed, uniform)*float64(budget))))
}

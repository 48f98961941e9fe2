package choose

import (
	"math"
	"slices"

	"congressd/internal/pg/catalog"
)

// groups is the pilot grouped by some columns, with an estimate of how many groups the table has.
type groups struct {
	// of has each pilot row's group, and sizes each group's pilot rows.
	of    []int32
	sizes []float64
	// count includes the groups that the pilot missed, which hold the share missed of the rows.
	count, missed float64
	// least is Chao's estimate of count, which is right for groups of equal size and too low for others.
	least float64
}

// groupBy groups the pilot by one column.
func (f Facts) groupBy(c Column) groups {
	g, most := f.group(func(row int) uint64 {
		if math.IsNaN(c.Values[row]) {
			return math.Float64bits(math.NaN())
		}
		return math.Float64bits(c.Values[row])
	})
	// Statistics rest on more pages, but may be of a much smaller table. A random pilot bounds them.
	if f.Head {
		most = f.Rows
	}
	g.count = max(g.count, min(c.Distinct, most))
	g.least = max(g.least, min(c.Distinct, most))
	return g
}

// whole is the pilot as one group.
func (f Facts) whole() groups {
	return groups{of: make([]int32, len(f.Pages)), sizes: []float64{float64(len(f.Pages))}, count: 1}
}

// cross groups the pilot by the columns of both.
func (f Facts) cross(a, b groups) groups {
	g, _ := f.group(func(row int) uint64 { return uint64(a.of[row])<<32 | uint64(b.of[row]) })
	g.count = min(max(g.count, a.count, b.count), a.count*b.count)
	return g
}

// group groups the pilot by a key. It also returns the most groups that the table is likely to have.
// Rows of one page are often alike, so a group's rarity is judged by its pages and not by its rows.
func (f Facts) group(key func(row int) uint64) (g groups, most float64) {
	numbers := map[uint64]int32{}
	var pages, lastPage []int32
	g.of = make([]int32, len(f.Pages))
	for row, page := range f.Pages {
		number, known := numbers[key(row)]
		if !known {
			number = int32(len(g.sizes))
			numbers[key(row)] = number
			g.sizes = append(g.sizes, 0)
			pages = append(pages, 0)
			lastPage = append(lastPage, -1)
		}
		g.of[row] = number
		g.sizes[number]++
		if lastPage[number] != page {
			lastPage[number] = page
			pages[number]++
		}
	}
	var once, twice float64
	for number, n := range pages {
		switch n {
		case 1:
			once++
			g.missed += g.sizes[number] / float64(len(f.Pages))
		case 2:
			twice++
		}
	}
	seen := float64(len(g.sizes))
	unread := max(0, f.Rows/max(1, float64(len(f.Pages)))-1)
	g.count = seen + unseen(once, twice, unread)
	g.least = min(g.count, seen+once*once/(2*(twice+1)))
	return g, seen + once*unread
}

// unseen estimates the groups that t times as many rows again would add, from the numbers f₁ and f₂
// that were seen once and twice.
//
// If groups' rates have a density in proportion to λ^(a−1), then 2f₂/f₁ = 1 + a, and the new groups
// are f₁ (1 − (1+t)^−a) / a. That is right for a power law, and for a unique column, where a = −1. For
// groups of equal size it is too many, which is the safe side.
func unseen(once, twice, t float64) float64 {
	if once == 0 {
		return 0
	}
	a := 2*(twice+1)/once - 1 // Without the 1, two rare values would look like a unique column.
	if math.Abs(a) < 1e-9 {
		return once * math.Log1p(t)
	}
	return once * (1 - math.Pow(1+t, -a)) / a
}

// cells estimates the pairs of a group and a bucket that have a row. Each group is taken to be spread
// evenly over the buckets, which gives the most: r rows then fill B (1 − e^(−r/B)) of B.
func (f Facts) cells(g groups, buckets float64) float64 {
	if buckets <= 1 {
		return g.count
	}
	filled := func(rows float64) float64 { return max(1, -buckets*math.Expm1(-rows/buckets)) }
	cells := 0.0
	for _, size := range g.sizes {
		cells += filled(f.Rows * size / float64(len(f.Pages)) / (1 + g.missed))
	}
	if others := g.count - float64(len(g.sizes)); others > 0 {
		cells += others * filled(f.Rows*g.missed/(1+g.missed)/others)
	}
	return min(cells, f.Rows)
}

// buckets estimates how many buckets of a grain hold a row.
func (f Facts) buckets(c Column, grain catalog.Grain) float64 {
	width := grain.Duration().Seconds()
	times := finite(c.Values)
	if len(times) == 0 {
		return 1
	}
	slices.Sort(times)
	if f.Head && inOrder(c.Values) { // The rest of the table has other times, at about the same rate.
		covered := 0.0
		for i := 1; i < len(times); i++ {
			covered += min(times[i]-times[i-1], width) / width
		}
		return 1 + covered*f.Rows/float64(len(f.Pages))
	}
	starts := make([]float64, len(c.Values))
	for i, value := range c.Values {
		starts[i] = math.Floor(value / width)
	}
	most := math.Floor(times[len(times)-1]/width) - math.Floor(times[0]/width) + 1
	if grain != catalog.Day { // One date in 1970 makes the span tell nothing.
		most = min(most, f.buckets(c, catalog.Day)*catalog.Day.Duration().Seconds()/width)
	}
	return min(most, f.groupBy(Column{Values: starts}).count)
}

// inOrder reports whether values mostly rise, or mostly fall, from one page to the next.
func inOrder(values []float64) bool {
	const mostly = 0.9
	var rises, falls float64
	for i := headPageRows; i < len(values); i++ {
		if values[i] > values[i-headPageRows] {
			rises++
		} else if values[i] < values[i-headPageRows] {
			falls++
		}
	}
	return max(rises, falls) >= mostly*(rises+falls)
}

func finite(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

package advise

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
)

const (
	// allowance covers the default intervals being wider than those of a known variance, and the pilot's own noise.
	allowance = 1.2
	// rankAllowance is for a percentile, which gains nothing from the fifth of the rows that outliers may take (12%),
	// and whose interval reaches to the farther of two sampled values that vary themselves (about as much again).
	rankAllowance = 1.25
	// outlierColumns is how many columns are taken to share the outliers.
	outlierColumns = 2
)

// forecast is a query's demands under a model.
type forecast struct {
	*model
	demands []*demand
	// cells has, for each demand, its rows by group and stratum.
	cells [][]cell
}

// cell is the rows of a demand that are in one group and one stratum, as indexes into demand.rows.
type cell struct {
	group, stratum int32
	rows           []int32
}

func (m *model) forecast(demands []*demand) forecast {
	f := forecast{model: m, demands: demands}
	for _, d := range demands {
		var cells []cell
		places := map[[2]int32]int{}
		for i, row := range d.rows {
			key := [2]int32{d.groups.Of[i], m.strata.Of[row]}
			at, known := places[key]
			if !known {
				at = len(cells)
				places[key] = at
				cells = append(cells, cell{group: key[0], stratum: key[1]})
			}
			cells[at].rows = append(cells[at].rows, int32(i))
		}
		f.cells = append(f.cells, cells)
	}
	return f
}

// tier is the rows that an estimate reads.
type tier struct {
	rows float64
	// reserve is set when most are the reserve's. The outliers are then too few to count on.
	reserve bool
	// doubtful allows a LIMIT to be in doubt.
	doubtful bool
}

// needs returns the smallest sample that meets the target. It is infinite if no row of the pilot tells.
func (f forecast) needs() float64 {
	return f.smallest(func(rows float64) bool { return f.errorAt(tier{rows: rows}) <= f.target.limit() })
}

// needsOfReserve returns the smallest reserve that meets the target, and the smallest sample after which the planner
// would try it: one whose own error, scaled to the reserve, would pass.
func (f forecast) needsOfReserve() (reserve, sample float64) {
	reserve = f.smallest(func(rows float64) bool { return f.errorAt(tier{rows: rows, reserve: true}) <= f.target.limit() })
	sample = f.smallest(func(rows float64) bool {
		return f.errorAt(tier{rows: rows, reserve: true, doubtful: true})*math.Sqrt(rows/reserve) <= query.HopelessError
	})
	return reserve, sample
}

func (f forecast) smallest(will func(rows float64) bool) float64 {
	if len(f.demands) == 0 || slices.ContainsFunc(f.demands, func(d *demand) bool { return len(d.rows) == 0 }) {
		return math.Inf(1)
	}
	return f.sizes[sort.Search(len(f.sizes)-1, func(i int) bool { return will(f.sizes[i]) })]
}

// errorAt returns the error of the worst column. It is infinite if too many groups would be missing or have no
// known error, or if a LIMIT would be in doubt.
func (f forecast) errorAt(t tier) (worst float64) {
	rates := f.ratesAt(t.rows)
	outliers := catalog.AutoOutliers.Share()
	ranks := int32(outliers * t.rows / f.scale() / outlierColumns)
	for i, d := range f.demands {
		cells := f.cells[i]
		for at, g := range d.gauges {
			if d.top == nil && f.lacking(d, g, cells, rates) > f.mayLack() {
				return math.Inf(1)
			}
			relative := f.judge(d, at, f.variances(g, cells, rates, 0, 0), t)
			if g.extremity != nil && !t.reserve && ranks > 0 { // A build takes outliers where that helps.
				relative = min(relative, f.judge(d, at, f.variances(g, cells, rates, outliers, ranks), t))
			}
			worst = max(worst, relative)
		}
	}
	return worst
}

func (f forecast) mayLack() float64 {
	if f.target.contract() {
		return max(query.GateMissing, 1-f.target.Groups)
	}
	return query.GateMissing
}

// lacking returns the share of a demand's groups that would have too few sampled rows for an error, or none at all.
func (f forecast) lacking(d *demand, g gauge, cells []cell, rates []float64) float64 {
	rate := make([]float64, len(d.groups.Sizes))
	sampled := 0.0
	for _, c := range cells {
		rate[c.group] += rates[c.stratum] * float64(len(c.rows)) / d.groups.Sizes[c.group]
		sampled += rates[c.stratum] * float64(len(c.rows)) * f.scale() * d.thin
	}
	certain := f.followsStrata(d)
	lacking := 0.0
	for group, rows := range d.groups.Sizes {
		if rate[group] > 1-1e-9 { // A group that is sampled whole is exact.
			continue
		}
		var chance float64
		if !certain {
			chance = fewerThan(alloc.Floor, rows*f.scale()*d.thin*rate[group])
		}
		if present := g.present[group]; present > 0 && (!certain || present < rows || g.fewest > alloc.Floor) {
			chance = max(chance, fewerThan(g.fewest, present*f.scale()*g.thin*rate[group]))
		}
		lacking += chance
	}
	if unseen := d.groups.Count - float64(len(rate)); unseen > 0 && !certain {
		lacking += unseen * fewerThan(alloc.Floor, sampled*d.groups.Missed/unseen)
	}
	return lacking / d.groups.Count
}

// followsStrata reports whether each of a demand's groups is made of whole strata, and so sure to have rows.
func (f forecast) followsStrata(d *demand) bool {
	cuts := func(t term) bool { return position(f.terms, t) < 0 }
	return d.thin == 1 && !slices.ContainsFunc(d.keys, cuts) &&
		!slices.ContainsFunc(d.filters, func(c filter) bool { return c.subject == nil || cuts(*c.subject) })
}

// fewerThan returns the chance of that many rows, where some number is expected.
func fewerThan(rows, expected float64) float64 {
	if rows == 0 {
		return 0
	}
	return distuv.Poisson{Lambda: expected}.CDF(rows - 1)
}

// variances returns that of each group's total of influence, Σ N (N − n) / n · S² over the strata. Outliers take
// a share of the size, and are the pilot's most extreme rows, up to some rank.
//
// A row is taken to pass what is unknown of the filter with probability a, whatever its value. Then S² = a E(y²) − a² E(y)².
func (f forecast) variances(g gauge, cells []cell, rates []float64, share float64, ranks int32) []float64 {
	variances := make([]float64, len(g.estimate))
	for _, c := range cells {
		var sum, squares float64
		for _, i := range c.rows {
			if ranks == 0 || g.extremity[i] >= ranks {
				sum += g.influence[i]
				squares += g.influence[i] * g.influence[i]
			}
		}
		spread := squares
		if n := f.strata.Sizes[c.stratum]; n > 1 {
			spread = max(0, squares-g.thin*sum*sum/n) * n / (n - 1)
		}
		variances[c.group] += (1/(rates[c.stratum]*(1-share)) - 1) * f.scale() * g.thin * spread
	}
	return variances
}

// judge returns the overall error of one of a demand's columns. Under a contract it is the error that the target's
// share of the groups stay within.
func (f forecast) judge(d *demand, column int, variances []float64, t tier) float64 {
	g := d.gauges[column]
	z := allowance * distuv.UnitNormal.Quantile((1+f.target.Confidence)/2)
	halfWidth := func(group int) float64 {
		e := z * math.Sqrt(variances[group]) / g.divisor[group]
		if g.widen != nil {
			return g.widen(rankAllowance * e)
		}
		return e
	}
	shown := len(variances)
	groupAt := func(i int) int { return i }
	if d.top != nil {
		shown = len(d.top) - 1
		groupAt = func(i int) int { return d.top[i] }
		last, next := d.top[shown-1], d.top[shown]
		if column == d.ranking && !t.doubtful && g.estimate[last]-halfWidth(last) < g.estimate[next]+halfWidth(next) {
			return math.Inf(1)
		}
	}
	var errors, estimates float64
	relative := make([]float64, shown)
	for i := range shown {
		e, estimate := halfWidth(groupAt(i)), g.estimate[groupAt(i)]
		errors += e * e
		estimates += estimate * estimate
		if e > 0 {
			relative[i] = e / math.Abs(estimate)
		}
	}
	switch {
	case errors == 0:
		return 0
	case !f.target.contract():
		return math.Sqrt(errors / estimates)
	}
	slices.Sort(relative)
	return relative[int(math.Ceil(f.target.Groups*float64(shown)))-1]
}

package advise

import (
	"cmp"
	"math"
	"slices"

	"congressd/internal/alloc"
	"congressd/internal/sample/choose"
)

// Guesses for what cannot be computed on the pilot.
const (
	// The selectivities are those that the server itself falls back on.
	rangeSelectivity    = 1.0 / 3
	equalitySelectivity = 0.005
	// guessedGroups is for a key, as many as the days of a month.
	guessedGroups = 30
)

// fewPilotRows are too few for a group's own mean, since its rows would then seem to vary less than they do.
const fewPilotRows = 10

// demand is one grouping of an aggregation, on the pilot.
type demand struct {
	// keys are the terms whose values are known. They include what is compared with an unknown constant, since
	// any of its values may be asked for.
	keys []term
	// filters are the other conditions.
	filters []filter
	// rows are the pilot's that pass, and groups their grouping.
	rows   []int32
	groups choose.Groups
	// thin is the share of those that are taken to pass the unknown conditions, and to be in one group of the unknown keys.
	thin   float64
	gauges []gauge
	// top has the groups that a LIMIT keeps, in order, and then the first that it drops. ranking is the gauge that orders them.
	top     []int
	ranking int
}

// gauge is one estimated column. To first order, a group's error is that of the total of its rows' influence, over its divisor.
type gauge struct {
	// influence has an item for each of the demand's rows, and estimate and divisor one for each group.
	influence, estimate, divisor []float64
	// extremity is each row's rank in the whole pilot by its distance from the mean, or nil if none is an outlier.
	extremity []int32
	thin      float64
	// present counts each group's pilot rows that have a value. It needs fewest sampled ones for its error to be known.
	present []float64
	fewest  float64
	// widen turns the error of a percentile's rank into that of its value. It is nil for any other statistic.
	widen func(rankError float64) float64
}

func (p *pilot) demands(uses []use) (demands []*demand) {
	for _, u := range uses {
		for _, grouping := range u.groupings {
			demands = append(demands, p.demand(u, grouping))
		}
	}
	return demands
}

func (p *pilot) demand(u use, grouping []term) *demand {
	d := &demand{}
	for _, f := range u.filters {
		if p.of(f.condition, asCondition) == nil && f.subject != nil && p.of(*f.subject, asKey) != nil {
			d.keys = append(d.keys, *f.subject)
		} else {
			d.filters = append(d.filters, f)
		}
	}
	var passes func(row int32) bool
	passes, d.thin = p.filter(d.filters)
	for _, t := range grouping {
		if p.of(t, asKey) == nil {
			d.thin /= guessedGroups
		} else {
			d.keys = append(d.keys, t)
		}
	}
	var passing choose.Facts
	for row := range int32(len(p.Pages)) {
		if passes(row) {
			d.rows = append(d.rows, row)
			passing.Pages = append(passing.Pages, p.Pages[row])
		}
	}
	passing.Rows = p.scale() * float64(len(d.rows))
	keys := make([][]float64, len(d.keys))
	for i, t := range d.keys {
		values := p.of(t, asKey)
		for _, row := range d.rows {
			keys[i] = append(keys[i], values[row])
		}
	}
	if len(d.rows) == 0 {
		return d
	}
	d.groups = passing.Group(keys...)
	for i, s := range u.statistics {
		d.gauges = append(d.gauges, p.gauge(d, s))
		if s.top == 0 || s.top >= len(d.groups.Sizes) {
			continue
		}
		// The order of groups that rest on a few rows is the pilot's luck.
		top := descending(d.gauges[i].estimate)[:s.top+1]
		if !slices.ContainsFunc(top, func(group int) bool { return d.gauges[i].present[group] < fewPilotRows }) {
			d.top = top
			d.ranking = i
		}
	}
	return d
}

// filter returns a test for the conditions that are known, and a guess at the share of rows that pass the others.
func (p *pilot) filter(filters []filter) (passes func(row int32) bool, thin float64) {
	thin = 1
	var known [][]float64
	for _, f := range filters {
		switch values := p.of(f.condition, asCondition); {
		case values != nil:
			known = append(known, values)
		case f.subject == nil:
			thin *= rangeSelectivity
		case p.of(*f.subject, asKey) != nil:
			thin /= p.Group(p.of(*f.subject, asKey)).Count
		default:
			thin *= equalitySelectivity
		}
	}
	return func(row int32) bool {
		return !slices.ContainsFunc(known, func(values []float64) bool { return values[row] != 1 })
	}, thin
}

func (p *pilot) gauge(d *demand, s statistic) gauge {
	groups := len(d.groups.Sizes)
	g := gauge{influence: make([]float64, len(d.rows)), estimate: make([]float64, groups), divisor: make([]float64, groups)}
	var passes func(row int32) bool
	passes, g.thin = p.filter(s.filters)
	g.thin *= d.thin
	all := p.argument(s)
	values := make([]float64, len(d.rows))
	counts := make([]float64, groups)
	var present []float64
	for i, row := range d.rows {
		if values[i] = all[row]; !passes(row) {
			values[i] = math.NaN()
		}
		if !math.IsNaN(values[i]) {
			counts[d.groups.Of[i]]++
			g.estimate[d.groups.Of[i]] += values[i]
			present = append(present, values[i])
		}
	}
	g.present = counts
	g.fewest = s.fewest()
	influence := g.linearize(s, counts, present, p.scale()*g.thin)
	for i, x := range values {
		if !math.IsNaN(x) {
			g.influence[i] = influence(x, d.groups.Of[i])
		}
	}
	if s.kind == kindTotal || s.kind == kindMean {
		ranks := extremities(all)
		for _, row := range d.rows {
			g.extremity = append(g.extremity, ranks[row])
		}
	}
	return g
}

// fewest returns the sampled values that an error is known from. A percentile's interval must end within them: its
// rank has an error of 1.96 √(n p (1 − p)) and a half, so some five must be expected beyond it.
func (s statistic) fewest() float64 {
	const beyond = 5
	switch s.kind {
	case kindCount:
		return 0
	case kindPercentile:
		return beyond / min(s.fraction, 1-s.fraction)
	default:
		return alloc.Floor
	}
}

// argument returns a statistic's values. One that is not known is taken to have a standard deviation as large as its mean.
func (p *pilot) argument(s statistic) []float64 {
	if values := p.of(s.argument, s.form()); values != nil {
		return values
	}
	values := make([]float64, len(p.Pages))
	for row := range values {
		if values[row] = 1; s.kind != kindCount {
			values[row] = float64(2 * (row % 2))
		}
	}
	return values
}

// linearize turns each group's sum in the pilot into its estimate and its divisor, and returns the influence of a value.
func (g *gauge) linearize(s statistic, counts, present []float64, scale float64) func(x float64, group int32) float64 {
	centre := mean(present)
	if s.kind == kindPercentile && len(present) > 0 {
		centre, g.widen = percentile(present, s.fraction)
	}
	for group, count := range counts {
		g.divisor[group] = max(1, scale*count)
		switch {
		case s.kind == kindCount || s.kind == kindTotal:
			g.estimate[group] *= scale
			g.divisor[group] = 1
		case count == 0:
		case s.kind == kindMean && count >= fewPilotRows:
			g.estimate[group] /= count
		default:
			g.estimate[group] = centre
		}
	}
	return func(x float64, group int32) float64 {
		switch {
		case s.kind == kindMean:
			return x - g.estimate[group]
		case s.kind != kindPercentile:
			return x
		case x <= centre:
			return s.fraction - 1
		}
		return s.fraction
	}
}

// percentile returns that of some values, and how far from it lie those within some error of its rank. Every group
// is taken to have the values of all.
func percentile(values []float64, fraction float64) (value float64, widen func(rankError float64) float64) {
	sorted := slices.Sorted(slices.Values(values))
	at := func(p float64) float64 {
		return sorted[int(math.Round(min(1, max(0, p))*float64(len(sorted)-1)))]
	}
	value = at(fraction)
	return value, func(rankError float64) float64 {
		return max(at(fraction+rankError)-value, value-at(fraction-rankError))
	}
}

// mean skips NaN.
func mean(values []float64) float64 {
	var sum, count float64
	for _, x := range values {
		if !math.IsNaN(x) {
			sum += x
			count++
		}
	}
	return sum / max(1, count)
}

// extremities ranks values by their distance from the mean, the farthest first.
func extremities(values []float64) []int32 {
	centre := mean(values)
	distances := make([]float64, len(values))
	for i, x := range values {
		distances[i] = math.Abs(x - centre)
	}
	ranks := make([]int32, len(values))
	for rank, row := range descending(distances) {
		ranks[row] = int32(rank)
	}
	return ranks
}

// descending returns the indexes of some values, from that of the largest to that of NaN.
func descending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(values[b], values[a]), cmp.Compare(a, b)) })
	return order
}

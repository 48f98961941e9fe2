package advise

import (
	"math"
	"slices"

	"congressd/internal/alloc"
	"congressd/internal/sample/choose"
)

// model predicts errors from the pilot, under the allocation that a build would make for some strata.
type model struct {
	*pilot
	target Target
	// terms make the strata, and groupings has the weight of each grouping of those.
	terms     []candidate
	groupings map[alloc.Set]float64
	strata    choose.Groups
	// populations has the strata of the pilot, and then those that it is taken to have missed.
	populations []int64
	weights     alloc.Weights
	// sizes are those that may be proposed, up to the table's own, and rates has each stratum's at those that were tried.
	sizes []float64
	rates map[float64][]float64
}

func newModel(p *pilot, target Target, terms []candidate, groupings map[alloc.Set]float64, least float64) *model {
	m := &model{pilot: p, target: target, terms: terms, groupings: groupings, strata: p.groupBy(terms, alloc.All(len(terms))), rates: map[float64][]float64{}}
	missed := 0.0
	unseen := math.Round(m.strata.Count) - float64(len(m.strata.Sizes))
	if unseen > 0 {
		missed = m.strata.Missed / (1 + m.strata.Missed)
	}
	for _, size := range m.strata.Sizes {
		m.populations = append(m.populations, int64(math.Ceil((1-missed)*size*p.scale())))
	}
	for range int(unseen) {
		m.populations = append(m.populations, int64(math.Ceil(max(1, missed*p.Rows/unseen))))
	}
	m.weights = alloc.NewWeights(len(m.populations))
	for set, weight := range groupings {
		m.weights.Add(alloc.Grouping{Weight: weight, Groups: m.groupsOf(set)}.Vector(m.populations))
	}
	for size := roundUp(least); size < p.Rows; size = roundUp(sizeStep * size) {
		m.sizes = append(m.sizes, size)
	}
	m.sizes = append(m.sizes, math.Ceil(p.Rows))
	return m
}

// sizeStep changes an error by 2%, which is far less than a forecast is good for.
const sizeStep = 1.04

// roundUp rounds to two significant digits.
func roundUp(rows float64) float64 {
	unit := 1.0
	for rows > 100*unit {
		unit *= 10
	}
	return math.Ceil(rows/unit) * unit
}

// groupBy groups the pilot by some of a list of terms.
func (p *pilot) groupBy(terms []candidate, set alloc.Set) choose.Groups {
	var keys [][]float64
	for i, c := range terms {
		if set&(1<<i) != 0 {
			keys = append(keys, p.of(c.term, asKey))
		}
	}
	return p.Group(keys...)
}

// groupsOf returns the strata of each group. Those that the pilot missed are spread over the groups, and over those that it missed.
func (m *model) groupsOf(set alloc.Set) []alloc.Group {
	coarse := m.groupBy(m.terms, set)
	groups := make([]alloc.Group, max(len(coarse.Sizes), int(math.Round(coarse.Count))))
	of := make([]int, len(m.populations))
	for row, stratum := range m.strata.Of {
		of[stratum] = int(coarse.Of[row])
	}
	for stratum, population := range m.populations {
		if past := stratum - len(m.strata.Sizes); past >= 0 {
			of[stratum] = (len(coarse.Sizes) + past) % len(groups)
		}
		groups[of[stratum]].Population += population
		groups[of[stratum]].Strata = append(groups[of[stratum]].Strata, int32(stratum))
	}
	return slices.DeleteFunc(groups, func(g alloc.Group) bool { return g.Population == 0 })
}

// ratesAt returns the share of each stratum that a sample of some size takes.
func (m *model) ratesAt(size float64) []float64 {
	if m.rates[size] == nil {
		budget := max(int64(size), alloc.Least(m.populations, alloc.Floor))
		for stratum, rows := range alloc.Sizes(m.weights, m.populations, budget, alloc.Floor) {
			m.rates[size] = append(m.rates[size], float64(rows)/float64(m.populations[stratum]))
		}
	}
	return m.rates[size]
}

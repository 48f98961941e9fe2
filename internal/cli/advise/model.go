package advise

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"
	"gonum.org/v1/gonum/stat/distuv"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/sql"
)

// allowance covers the default intervals being wider than those of a known variance.
const allowance = 1.2

// model predicts errors from each stratum's true count and moments.
type model struct {
	target Target
	// ranks holds, for each stratum, the rank of its value in each grouping column.
	ranks             [][]int32
	populations       []int64
	moments           [][]alloc.Moments // by measure, then stratum
	population, least int64

	weights alloc.Weights
	groups  map[alloc.Set][]alloc.Group
}

// profile reads the table once, and weighs the strata as a build of spec would.
func (p *proposer) profile(ctx context.Context, spec catalog.Spec) (*model, error) {
	var m *model
	groupings := []catalog.Grouping{{Weight: 1}}
	err := p.scan(ctx, spec, func(tx pgx.Tx, t sample.Template) error {
		m = &model{target: p.target, moments: make([][]alloc.Moments, len(spec.Measures)), groups: map[alloc.Set][]alloc.Group{}}
		if t.Design.Groupings != nil {
			groupings = t.Design.Groupings
		}
		var (
			ranks      []int32
			population int64
			moments    []float64
		)
		rows, _ := tx.Query(ctx, sql.Render("cli/advise/profile.sql", t.WithoutMoments()))
		_, err := pgx.ForEachRow(rows, []any{&ranks, &population, &moments}, func() error {
			m.ranks = append(m.ranks, ranks)
			m.populations = append(m.populations, population)
			m.population += population
			for i := range m.moments {
				m.moments[i] = append(m.moments[i], alloc.Moments{Count: moments[3*i], Mean: moments[3*i+1], Variance: moments[3*i+2]})
			}
			return nil
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	m.weights = alloc.NewWeights(len(m.populations))
	m.least = alloc.Least(m.populations, alloc.Floor)
	variance := alloc.NewVariance(m.populations, m.moments)
	for _, g := range groupings {
		grouping := alloc.Grouping{Weight: g.Weight, Groups: m.groupsOf(g.Set)}
		m.weights.Add(grouping.Vector(m.populations))
		variance.Add(grouping)
	}
	m.weights.Add(variance.Vector())
	return m, nil
}

func (m *model) groupsOf(set alloc.Set) []alloc.Group {
	if groups, ok := m.groups[set]; ok {
		return groups
	}
	var (
		groups []alloc.Group
		places = map[string]int{}
		key    []byte
	)
	for stratum, ranks := range m.ranks {
		key = key[:0]
		for column, rank := range ranks {
			if set&(1<<column) != 0 {
				key = binary.AppendVarint(key, int64(rank))
			}
		}
		at, ok := places[string(key)]
		if !ok {
			at = len(groups)
			groups = append(groups, alloc.Group{})
			places[string(key)] = at
		}
		groups[at].Population += m.populations[stratum]
		groups[at].Strata = append(groups[at].Strata, int32(stratum))
	}
	m.groups[set] = groups
	return groups
}

func (m *model) sizes(budget int64) []int64 {
	return alloc.Sizes(m.weights, m.populations, budget, alloc.Floor)
}

// needs returns the smallest budget that meets the target, to within one part in a hundred.
func (m *model) needs(d demand) int64 {
	meets := func(budget int64) bool { return m.relativeError(d, m.sizes(budget)) <= m.target.MaxError }
	low, high := m.least, m.population
	if meets(low) {
		return low
	}
	for high-low > 1+low/100 {
		if middle := int64(math.Ceil(math.Sqrt(float64(low) * float64(high)))); meets(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// relativeError returns the error that the target's share of the groups stay within.
func (m *model) relativeError(d demand, sizes []int64) float64 {
	var relative []float64
	for _, group := range m.groupsOf(d.set) {
		if variance, total := m.predict(d, group, sizes); variance > 0 {
			relative = append(relative, math.Sqrt(variance)/math.Abs(total))
		} else {
			relative = append(relative, 0)
		}
	}
	slices.Sort(relative)
	z := distuv.UnitNormal.Quantile((1 + m.target.Confidence) / 2)
	return allowance * z * relative[int(math.Ceil(m.target.Groups*float64(len(relative))))-1]
}

// predict returns a group's total and the variance of its estimate, Σ N (N − n) / n · S². An avg is
// its sum's deviations from the group's mean, over the same total.
//
// The filter is taken to be independent of stratum and value. A row then counts with probability a,
// and S² = a σ² + a (1 − a) μ².
func (m *model) predict(d demand, group alloc.Group, sizes []int64) (variance, total float64) {
	moments := func(stratum int32) alloc.Moments {
		if d.measure < 0 {
			return alloc.Moments{Count: float64(m.populations[stratum]), Mean: 1}
		}
		return m.moments[d.measure][stratum]
	}
	var count, centre float64
	for _, stratum := range group.Strata {
		x := moments(stratum)
		count += d.selectivity * x.Count
		total += d.selectivity * x.Count * x.Mean
	}
	if d.kind == kindMean && count > 0 {
		centre = total / count
	}
	for _, stratum := range group.Strata {
		x := moments(stratum)
		population := float64(m.populations[stratum])
		sampled := float64(sizes[stratum])
		share := d.selectivity * x.Count / population // a
		mean := x.Mean - centre                       // μ
		variance += population * (population - sampled) / sampled * (share*x.Variance + share*(1-share)*mean*mean)
	}
	return variance, total
}

package advise

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
)

// leastWeight keeps a rare grouping from being starved, which would only raise the size that it needs.
const leastWeight = 0.1

// demand is one aggregate under one grouping and filter.
type demand struct {
	set     alloc.Set
	kind    statisticKind
	measure int // -1 for a count
	// selectivity is the share of each stratum's rows that the filter passes.
	selectivity float64
}

// proposer works out the sample of one table.
type proposer struct {
	conn    *pgx.Conn
	watcher *pgsql.LockWatcher
	table   *table
	target  Target

	groups, measures []candidate
	notes            []string
	// selectivities has the planner's answers, by the keys of their conditions.
	selectivities map[string]float64
}

func (p *proposer) propose(ctx context.Context) (Proposal, error) {
	if err := p.choose(ctx); err != nil {
		return Proposal{}, err
	}
	frequencies, demands, weights := p.demands(ctx)
	spec := p.spec(p.groups, p.measures)
	spec.Groupings = p.groupings(frequencies)
	m, err := p.profile(ctx, spec)
	if err != nil {
		return Proposal{}, err
	}
	if m.population == 0 {
		return Proposal{}, errors.New("the table is empty, so there is nothing to size a sample by")
	}

	// A demand beyond the largest size raises the sample to that size only if such are the majority.
	largest := max(m.least, min(m.population, p.target.MaxSize.Budget(m.population)))
	budget := m.least
	balance := 0.0
	forecasts := make([]Forecast, len(demands))
	for i, d := range demands {
		forecasts[i] = Forecast{Query: p.describe(d), Needs: m.needs(d)}
		if forecasts[i].Needs <= largest {
			budget = max(budget, forecasts[i].Needs)
			balance += weights[d]
		} else {
			balance -= weights[d]
		}
	}
	if balance <= 0 && len(demands) > 0 {
		budget = largest
	}
	budget = min(largest, roundUp(max(budget, usefulBudget)))
	sizes := m.sizes(budget)
	for i, d := range demands {
		forecasts[i].Error = m.relativeError(d, sizes)
	}
	spec.Size = catalog.Size{Rows: budget}.String()
	return Proposal{
		Spec: spec, Population: m.population, Strata: int64(len(m.populations)), Budget: budget, Forecasts: forecasts, Notes: p.notes,
	}, ctx.Err()
}

// usefulBudget is proposed even when less would do, as for plain counts: it costs no time to read.
const usefulBudget = 1000

// roundUp rounds to two significant digits.
func roundUp(rows int64) int64 {
	unit := int64(1)
	for rows > 100*unit {
		unit *= 10
	}
	return (rows + unit - 1) / unit * unit
}

// demands returns how often each grouping is asked for, and what is asked under it.
func (p *proposer) demands(ctx context.Context) (frequencies map[alloc.Set]float64, demands []demand, weights map[demand]float64) {
	frequencies = map[alloc.Set]float64{}
	weights = map[demand]float64{}
	for _, u := range p.table.uses {
		picked, selectivity := p.applyFilters(ctx, u.filters)
		for _, grouping := range u.groupings {
			set, covered := p.setOf(grouping)
			set |= picked
			frequencies[set] += u.weight
			for _, s := range u.statistics {
				alsoPicked, narrower := p.applyFilters(ctx, s.filters)
				d := demand{set: set | alsoPicked, kind: s.kind, measure: position(p.measures, s.argument), selectivity: selectivity * narrower}
				if !covered || d.measure < 0 && s.kind != kindCount {
					continue // The notes say what was left out.
				}
				if _, seen := weights[d]; !seen {
					demands = append(demands, d)
				}
				weights[d] += u.weight
			}
		}
	}
	return frequencies, demands, weights
}

// setOf returns the grouping columns that are among some terms, and whether all the terms are such.
func (p *proposer) setOf(terms []term) (set alloc.Set, covered bool) {
	covered = true
	for _, t := range terms {
		if at := position(p.groups, t); at >= 0 {
			set |= 1 << at
		} else {
			covered = false
		}
	}
	return set, covered
}

// groupings weighs each grouping by the square root of its frequency, which is the allocation that
// makes the workload's summed squared error least.
func (p *proposer) groupings(frequencies map[alloc.Set]float64) []string {
	if len(p.groups) == 0 {
		return nil
	}
	most := slices.Max(slices.Collect(maps.Values(frequencies)))
	var groupings []string
	for _, set := range slices.Sorted(maps.Keys(frequencies)) {
		list := p.list(set)
		if set == 0 {
			list = "()"
		}
		groupings = append(groupings, fmt.Sprintf("%s: %.2g", list, max(leastWeight, math.Sqrt(frequencies[set]/most))))
	}
	return groupings
}

func (p *proposer) list(set alloc.Set) string {
	var texts []string
	for i, c := range p.groups {
		if set&(1<<i) != 0 {
			texts = append(texts, c.text)
		}
	}
	return strings.Join(texts, ", ")
}

func (p *proposer) describe(d demand) string {
	description := "count(*)"
	if d.measure >= 0 {
		description = string(d.kind) + "(" + p.measures[d.measure].text + ")"
	}
	if d.set != 0 {
		description += " by " + p.list(d.set)
	}
	if d.selectivity < 1 {
		description += ", on " + query.Percent(d.selectivity) + " of rows"
	}
	return description
}

package accuracy

import (
	"crypto/sha256"
	"fmt"

	"congressd/internal/bench"
)

// truthVersion is part of the key of every remembered truth. Raise it when a formula changes.
const truthVersion = "1 "

// byGroup holds a number for each group's key.
type byGroup map[string]float64

// truth answers for one selection what a sample should have said. It computes only what is not
// remembered, and holds arrays as long as the table once it has, so do not keep it.
type truth struct {
	population *population
	selection  selection
	from       sample
	groups     func() partition
	cells      func() cells
	sorted     map[string][][]float64
}

func (p *population) truth(s selection, from sample) *truth {
	t := &truth{population: p, selection: s, from: from, sorted: map[string][][]float64{}}
	t.groups = lazy(func() partition { return p.groups(s) })
	t.cells = lazy(func() cells {
		strata := p.partition(from.stratumKey)
		return intersect(t.groups(), strata, p.sizes(strata, from))
	})
	return t
}

// exact returns an aggregate's value over the whole table.
func (t *truth) exact(a aggregate) byGroup {
	p := t.population
	return t.remember("exact", a, func() []float64 {
		if a.statistic == nil {
			return ratios(t.groups(), p.values(a.value), p.values(a.divisor))
		}
		if t.sorted[a.value] == nil {
			t.sorted[a.value] = sortGroups(t.groups(), p.values(a.value))
		}
		return statistics(t.sorted[a.value], a.statistic)
	})
}

// standardErrors returns the true standard errors of an aggregate's estimates. One with a statistic has none.
func (t *truth) standardErrors(a aggregate) byGroup {
	if a.statistic != nil {
		return nil
	}
	p := t.population
	return t.remember(t.from.digest, a, func() []float64 {
		return standardErrors(t.cells(), t.groups(), p.values(a.value), p.values(a.divisor))
	})
}

func (t *truth) remember(what string, a aggregate, compute func() []float64) byGroup {
	p := t.population
	key := truthVersion + what + t.selection.statement(p.table, a.sql)
	if p.known[key] == nil {
		p.known[key] = bench.Remember(p.memory, key, func() byGroup { return t.groups().label(compute()) })
	}
	return p.known[key]
}

// digestStrata is the same for samples that differ only in which rows they drew.
func digestStrata(key string, sizes []stratumSize) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, key, sizes)))
}

// lazy is sync.OnceValue for a function that may end the suite, which that would take for a panic.
func lazy[T any](compute func() T) func() T {
	var value *T
	return func() T {
		if value == nil {
			value = new(compute())
		}
		return *value
	}
}

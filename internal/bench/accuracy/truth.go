package accuracy

import (
	"crypto/sha256"
	"fmt"

	"congressd/internal/bench"
)

// byGroup holds a number for each group's key.
type byGroup map[string]float64

// exact returns an aggregate's value over the whole table.
func (p *population) exact(s selection, a aggregate) byGroup {
	return bench.Remember(p.db, s.statement(p.table, a.sql), func() byGroup {
		groups := p.groups(s)
		if a.statistic != nil {
			return groups.label(statistics(groups, p.values(a.value), a.statistic))
		}
		return groups.label(ratios(groups, p.values(a.value), p.values(a.divisor)))
	})
}

// standardErrors returns the true standard errors of an aggregate's estimates from any sample
// with the strata of this one. An aggregate with a statistic has none.
func (p *population) standardErrors(from sample, s selection, a aggregate) byGroup {
	if a.statistic != nil {
		return nil
	}
	return bench.Remember(p.db, from.digest+s.statement(p.table, a.sql), func() byGroup {
		groups := p.groups(s)
		return groups.label(standardErrors(p.strata(from), groups, p.values(a.value), p.values(a.divisor)))
	})
}

// digestStrata is the same for samples that differ only in which rows they drew.
func digestStrata(key string, sizes []stratumSize) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, key, sizes)))
}

// strata divides the table as a sample does, and ends the suite if the sample's counts disagree.
func (p *population) strata(from sample) []stratum {
	parts := p.partition(from.stratumKey)
	strata := make([]stratum, len(parts.keys))
	for row, index := range parts.of {
		strata[index].rows = append(strata[index].rows, int32(row))
	}
	sizes := map[string]stratumSize{}
	for _, size := range from.sizes {
		sizes[size.Key] = size
	}
	for index, key := range parts.keys {
		size := sizes[key]
		if rows := len(strata[index].rows); rows != size.Population || size.Sampled == 0 {
			p.b.Fatalf("stratum %s has %d rows, but %s has sampled %d of %d", key, rows, from.name, size.Sampled, size.Population)
		}
		strata[index].sampled = size.Sampled
	}
	return strata
}

func (p partition) label(numbers []float64) byGroup {
	labelled := make(byGroup, len(p.keys))
	for index, key := range p.keys {
		labelled[key] = numbers[index]
	}
	return labelled
}

package accuracy

import "slices"

// score is the tally of one query, pooled over its groups and the seeds.
type score struct {
	table, column, size string
	selection
	kind kind
	tally
}

type scores []*score

func (all scores) where(keep func(*score) bool) scores {
	return slices.DeleteFunc(slices.Clone(all), func(s *score) bool { return !keep(s) })
}

func (all scores) of(kinds ...kind) scores {
	return all.where(func(s *score) bool { return slices.Contains(kinds, s.kind) })
}

func (all scores) pooled() *tally {
	var pool tally
	for _, s := range all {
		pool.merge(&s.tally)
	}
	return &pool
}

// worst returns the query with the lowest coverage, or nil if none gave an interval.
func (all scores) worst() *score {
	var worst *score
	for _, s := range all {
		if s.intervals > 0 && (worst == nil || s.coverage() < worst.coverage()) {
			worst = s
		}
	}
	return worst
}

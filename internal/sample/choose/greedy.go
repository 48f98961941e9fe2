package choose

import (
	"cmp"
	"slices"
)

const (
	// mostSets bounds the work for each written row, since upkeep groups every batch once for each set.
	mostSets = 8
	// leastGain is the worth of answering one query in 250. A set that adds less is not worth its upkeep.
	leastGain = 0.004
)

// selection picks sets of totals as Harinarayan, Rajaraman and Ullman do ("Implementing Data Cubes
// Efficiently", SIGMOD 1996): again and again, the one with the most benefit for its cost. Their benefit
// is the rows saved, which would favour one large set. Ours is the worth of the likely queries.
type selection struct {
	Facts
	demands []demand
	// strata are the totals that the sample has anyway.
	strata set
	// bytes and reads are the budget. A set needs a read of the table unless a finer one is chosen.
	bytes float64
	reads int
}

// pick adds to some sets that must be there. It returns them all, the smallest first.
//
// A cheap early pick can use up the read or the room that a better set needs. So each is then left
// out in turn, with those that would need a read in its place, and the rest is filled again.
func (s selection) pick(candidates, required []set) []set {
	chosen := s.fill(candidates, required, len(required))
	for i := len(required); i < len(chosen); i++ {
		out := chosen[i]
		isOut := func(other set) bool { return out.covers(other.node) }
		rest := slices.Concat(required, slices.DeleteFunc(slices.Clone(chosen[len(required):]), isOut))
		others := slices.DeleteFunc(slices.Clone(candidates), func(other set) bool { return other == out })
		if other := s.fill(others, rest, len(required)); s.total(other) > s.total(chosen)+leastGain {
			chosen = other
			i = len(required) - 1
		}
	}
	slices.SortStableFunc(chosen, func(a, b set) int { return cmp.Compare(a.cells, b.cells) })
	return chosen
}

// fill adds the best candidate while there is one. It keeps the first few of those chosen.
func (s selection) fill(candidates, chosen []set, keep int) []set {
	chosen = slices.Clone(chosen)
	candidates = slices.Clone(candidates)
	for len(chosen) < mostSets {
		at := s.best(candidates, chosen)
		if at < 0 {
			break
		}
		chosen = s.prune(append(chosen, candidates[at]), keep)
		candidates = slices.Delete(candidates, at, at+1)
	}
	return chosen
}

// total returns the worth of all demands, less what the sets must earn to be kept.
func (s selection) total(sets []set) float64 {
	total := -leastGain * float64(len(sets))
	for i, worth := range s.answered(sets) {
		total += s.demands[i].share * worth
	}
	return total
}

// best returns the candidate that adds most for its share of the budget, or -1 if none adds enough.
func (s selection) best(candidates, chosen []set) int {
	answered := s.answered(chosen)
	spent := bytesOf(chosen)
	reads := readsOf(chosen)
	best := -1
	bestRatio := 0.0
	for i, candidate := range candidates {
		readsThen := readsOf(append(slices.Clip(chosen), candidate))
		if spent+candidate.bytes > s.bytes || readsThen > s.reads {
			continue
		}
		gain := s.gain(candidate, answered)
		cost := candidate.bytes/s.bytes + 1.0/mostSets + float64(max(0, readsThen-reads))/float64(s.reads)
		if gain >= leastGain && gain/cost > bestRatio {
			best = i
			bestRatio = gain / cost
		}
	}
	return best
}

// prune drops the sets that later ones have made needless, but none of the first few.
func (s selection) prune(chosen []set, keep int) []set {
	for i := len(chosen) - 2; i >= keep; i-- {
		others := slices.Delete(slices.Clone(chosen), i, i+1)
		if s.gain(chosen[i], s.answered(others)) < leastGain && readsOf(others) <= s.reads {
			chosen = others
		}
	}
	return chosen
}

// answered returns the worth that each demand has with some sets. The smallest that fits answers it.
func (s selection) answered(sets []set) []float64 {
	worths := make([]float64, len(s.demands))
	for i, d := range s.demands {
		if s.strata.covers(d.node) {
			worths[i] = strataShare * s.worth(s.strata.cells)
		}
		for _, one := range sets {
			if one.covers(d.node) {
				worths[i] = max(worths[i], s.worth(one.cells))
			}
		}
	}
	return worths
}

func (s selection) gain(candidate set, answered []float64) float64 {
	worth := s.worth(candidate.cells)
	gain := 0.0
	for i, d := range s.demands {
		if candidate.covers(d.node) {
			gain += d.share * max(0, worth-answered[i])
		}
	}
	return gain
}

func bytesOf(sets []set) float64 {
	bytes := 0.0
	for _, s := range sets {
		bytes += s.bytes
	}
	return bytes
}

// readsOf counts the sets that no other covers.
func readsOf(sets []set) int {
	reads := 0
	for _, s := range sets {
		if !s.derivedFrom(sets) {
			reads++
		}
	}
	return reads
}

func (s set) derivedFrom(sets []set) bool {
	return slices.ContainsFunc(sets, func(other set) bool { return other.node != s.node && other.covers(s.node) })
}

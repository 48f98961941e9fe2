package query

import "congressd/internal/query/resolve"

// largestShare returns the share of the rows that the commonest value has.
func largestShare(s resolve.Statistics, values float64) float64 {
	if len(s.Common) == 0 {
		return max(s.Nulls, 1/values)
	}
	return max(s.Nulls, s.Common[0])
}

// groupsOf lists a column's values as groups. Those that are not among the commonest share the rest of the rows.
func groupsOf(s resolve.Statistics, population int64) (sizes []groupSize) {
	rest := 1 - s.Nulls
	for _, share := range s.Common {
		sizes = append(sizes, groupSize{share: share, groups: 1})
		rest -= share
	}
	if others := s.Values(population) - float64(len(s.Common)); others > 0 {
		sizes = append(sizes, groupSize{share: max(rest/others, 1/float64(population)), groups: others})
	}
	return sizes
}

// equalGroups returns how many values of one size would give counts the same overall error as a column's: 1 ÷ Σ share².
func equalGroups(s resolve.Statistics, population int64) float64 {
	squares := s.Nulls * s.Nulls
	for _, size := range groupsOf(s, population) {
		squares += size.groups * size.share * size.share
	}
	if squares == 0 {
		return 1
	}
	return 1 / squares
}

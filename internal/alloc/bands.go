package alloc

import (
	"math"
	"slices"
)

const (
	maxBands = 8
	// rowsPerBand keeps the floors of the bands to a small part of the budget.
	rowsPerBand = 10
)

// Bands returns into how many bands of a measure's size the budget lets each group be split.
func Bands(budget, groups int64) int {
	return int(max(1, min(maxBands, budget/(rowsPerBand*max(groups, 1)))))
}

// Cuts splits a measure's histogram, in ascending order, into at most the given number of bands,
// and returns the position of the first bin of each band after the first.
//
// Under the allocation of Variance the standard error is proportional to the sum, over strata, of
// population times spread; dynamic programming finds the cuts that make it least. Rare extreme
// values end up in bands so heavily weighted that they are taken whole.
func Cuts(bins []Moments, bands int) []int {
	var whole Moments
	for _, bin := range bins {
		whole = whole.Merge(bin)
	}
	// cost[end] and cuts[end] are the best for bins[:end] with the bands allowed so far.
	cost, cuts := make([]float64, len(bins)+1), make([][]int, len(bins)+1)
	for end := 1; end <= len(bins); end++ {
		cost[end] = math.Inf(1)
	}
	for range bands {
		for end := len(bins); end > 0; end-- {
			var band Moments
			for start := end - 1; start >= 0; start-- {
				band = band.Merge(bins[start])
				if total := cost[start] + band.Count*math.Sqrt(band.risk(whole)); total < cost[end] {
					cost[end], cuts[end] = total, append(slices.Clone(cuts[start]), start)
				}
			}
		}
	}
	return slices.DeleteFunc(cuts[len(bins)], func(start int) bool { return start == 0 })
}

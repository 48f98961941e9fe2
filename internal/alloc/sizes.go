package alloc

import (
	"cmp"
	"math"
	"slices"
)

// Floor is the fewest rows that a stratum gets while it has that many: a variance needs two.
const Floor = 2

// Least returns the smallest budget that gives every stratum its floor.
func Least(populations []int64, floor int64) int64 {
	var least int64
	for _, population := range populations {
		least += min(population, floor)
	}
	return least
}

// Sizes scales weights to a budget. No stratum gets more rows than it has, nor fewer than floor
// while it has that many; what this frees or costs is spread over the others by weight. The sizes
// add up to the budget, unless the table is smaller or the floors alone are larger.
func Sizes(weights Weights, populations []int64, budget, floor int64) []int64 {
	shares := boundedShares(weights, populations, budget, floor)
	sizes := make([]int64, len(shares))
	left := budget
	var open []int
	for i, share := range shares {
		sizes[i] = int64(share)
		left -= sizes[i]
		if sizes[i] < populations[i] {
			open = append(open, i)
		}
	}
	// Largest remainders first. The sort is stable so that ties, and so samples, repeat.
	slices.SortStableFunc(open, func(a, b int) int {
		return cmp.Compare(shares[b]-float64(sizes[b]), shares[a]-float64(sizes[a]))
	})
	for _, i := range open[:max(0, min(left, int64(len(open))))] {
		sizes[i]++
	}
	return sizes
}

// boundedShares finds the largest scale at which the clamped weights fit the budget. Their sum
// rises with the scale, so bisection finds it; it runs on the exponent because weights can span
// many orders of magnitude.
func boundedShares(weights Weights, populations []int64, budget, floor int64) []float64 {
	// A stratum of no weight still takes what is left once all the others are whole.
	const leastWeight = 1e-100
	relative := Vector(weights).Normalized()
	shares := make([]float64, len(weights))
	fill := func(exponent float64) (sum float64) {
		scale := math.Exp2(exponent)
		for i, weight := range relative {
			population := float64(populations[i])
			shares[i] = min(population, max(float64(floor), scale*max(weight, leastWeight*population)))
			sum += shares[i]
		}
		return sum
	}
	low, high := -1.0, 1-math.Log2(leastWeight)
	for range 60 {
		if middle := (low + high) / 2; fill(middle) <= float64(budget) {
			low = middle
		} else {
			high = middle
		}
	}
	fill(low)
	return shares
}

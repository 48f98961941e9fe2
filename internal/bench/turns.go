package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// Series is one side's measurements, one for each round.
type Series []float64

// InTurns measures every side once in each round, after a round to warm up. The order is shuffled,
// so that no side always inherits the same neighbour's dirty buffers.
func InTurns[Side comparable](sides []Side, rounds int, measure func(side Side) float64) map[Side]Series {
	random := rand.New(rand.NewPCG(1, 1))
	results := map[Side]Series{}
	for round := range 1 + rounds {
		for _, i := range random.Perm(len(sides)) {
			value := measure(sides[i])
			if round > 0 {
				results[sides[i]] = append(results[sides[i]], value)
			}
		}
	}
	return results
}

// Over divides round by round, so that a slow spell of the machine falls on both sides of a ratio.
func (s Series) Over(other Series) Series {
	ratios := make(Series, len(s))
	for round := range s {
		ratios[round] = s[round] / other[round]
	}
	return ratios
}

// Interval writes the sign test's 95% interval for the median, or "" if there are too few rounds for
// one. Its ends lie 1.96 standard deviations of a fair coin's count, √n ÷ 2, from the middle rank.
func (s Series) Interval() string {
	n := float64(len(s))
	rank := int(math.Round(n/2 - 1.96*math.Sqrt(n)/2))
	if rank < 1 {
		return ""
	}
	sorted := slices.Sorted(slices.Values(s))
	return fmt.Sprintf("%s to %s", Number(sorted[rank-1]), Number(sorted[len(s)-rank]))
}

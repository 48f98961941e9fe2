package accuracy

import (
	"math"
	"slices"
)

// totals returns the sum of the values in each group.
func totals(groups partition, values []float64) []float64 {
	sums := make([]float64, len(groups.keys))
	for row, group := range groups.of {
		if group != noGroup {
			sums[group] += values[row]
		}
	}
	return sums
}

// ratios returns Σ values ÷ Σ divisors in each group, or Σ values if there are no divisors.
func ratios(groups partition, values, divisors []float64) []float64 {
	results := totals(groups, values)
	if divisors == nil {
		return results
	}
	for group, divisor := range totals(groups, divisors) {
		results[group] /= divisor
	}
	return results
}

// sortGroups returns each group's values in order.
func sortGroups(groups partition, values []float64) [][]float64 {
	members := make([][]float64, len(groups.keys))
	for row, group := range groups.of {
		if group != noGroup {
			members[group] = append(members[group], values[row])
		}
	}
	for _, group := range members {
		slices.Sort(group)
	}
	return members
}

// statistics returns a statistic of each group's sorted values. An empty group gets 0.
func statistics(members [][]float64, statistic func(sorted []float64) float64) []float64 {
	results := make([]float64, len(members))
	for group, sorted := range members {
		if len(sorted) > 0 {
			results[group] = statistic(sorted)
		}
	}
	return results
}

// standardDeviation is SQL's stddev, with NaN for its NULL.
func standardDeviation(values []float64) float64 {
	n := float64(len(values))
	var sum, squares float64
	for _, value := range values {
		deviation := value - values[len(values)/2]
		sum += deviation
		squares += deviation * deviation
	}
	return math.Sqrt((squares - sum*sum/n) / (n - 1))
}

// percentile is SQL's percentile_cont.
func percentile(sorted []float64, fraction float64) float64 {
	rank := fraction * float64(len(sorted)-1)
	below := sorted[int(rank)]
	above := sorted[int(math.Ceil(rank))]
	return below + (above-below)*(rank-math.Floor(rank))
}

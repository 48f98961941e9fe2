package accuracy

import "math"

// rounding is the share of a value that floating point may get wrong.
const rounding = 1e-9

// cell is the rows that a stratum and a group have in common.
type cell struct {
	group int32
	// population and sampled are the stratum's N and n.
	population, sampled float64
}

// cells divides the rows of a selection.
type cells struct {
	list []cell
	// of holds each row's index in list, or noGroup.
	of []int32
}

// intersect crosses groups with strata, whose sizes are in the order of their keys.
func intersect(groups, strata partition, sizes []stratumSize) cells {
	crossed := cells{of: make([]int32, len(groups.of))}
	indexes := map[[2]int32]int32{}
	for row, group := range groups.of {
		if group == noGroup {
			crossed.of[row] = noGroup
			continue
		}
		pair := [2]int32{group, strata.of[row]}
		index, seen := indexes[pair]
		if !seen {
			index = int32(len(crossed.list))
			indexes[pair] = index
			size := sizes[strata.of[row]]
			crossed.list = append(crossed.list, cell{group, float64(size.Population), float64(size.Sampled)})
		}
		crossed.of[row] = index
	}
	return crossed
}

// standardErrors returns the true standard error of each group's estimate of what [ratios] gives.
//
// A total has the variance Σ N (N − n) ÷ n · S² over the strata, where S² is the variance among all N
// rows of a stratum of y, which is 0 outside the group. A ratio R = Σ x ÷ Σ d is linearised as the
// total of y = (x − R d) ÷ Σ d.
func standardErrors(crossed cells, groups partition, values, divisors []float64) []float64 {
	y := func(row int) float64 { return values[row] }
	if divisors != nil {
		y = linearize(groups, values, divisors)
	}
	sums := make([]float64, len(crossed.list))
	squares := make([]float64, len(crossed.list))
	for row, index := range crossed.of {
		if index != noGroup {
			value := y(row)
			sums[index] += value
			squares[index] += value * value
		}
	}
	variances := make([]float64, len(groups.keys))
	for index, c := range crossed.list {
		if spread := squares[index] - sums[index]*sums[index]/c.population; spread > rounding*squares[index] {
			variances[c.group] += c.population * (c.population - c.sampled) / c.sampled * spread / (c.population - 1)
		}
	}
	errors := make([]float64, len(variances))
	for group, variance := range variances {
		errors[group] = math.Sqrt(variance)
	}
	return errors
}

func linearize(groups partition, values, divisors []float64) func(row int) float64 {
	quotients := ratios(groups, values, divisors)
	denominators := totals(groups, divisors)
	return func(row int) float64 {
		group := groups.of[row]
		residual := values[row] - quotients[group]*divisors[row]
		if math.Abs(residual) <= rounding*math.Abs(values[row]) {
			return 0
		}
		return residual / denominators[group]
	}
}

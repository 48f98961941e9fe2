package accuracy

import "math"

// rounding is the share of a value that floating point may get wrong.
const rounding = 1e-9

// stratum is a simple random sample of some of a table's rows.
type stratum struct {
	rows    []int32
	sampled int
}

// standardErrors returns the true standard error of each group's estimate of what [ratios] gives.
//
// A total has the variance Σ N (N − n) ÷ n · S² over the strata, where S² is the variance among all N
// rows of a stratum of y, which is 0 outside the group. A ratio R = Σ x ÷ Σ d is linearised as the
// total of y = (x − R d) ÷ Σ d.
func standardErrors(strata []stratum, groups partition, values, divisors []float64) []float64 {
	y := values
	if divisors != nil {
		y = linearize(groups, values, divisors)
	}
	variances := make([]float64, len(groups.keys))
	sums := make([]float64, len(groups.keys))
	squares := make([]float64, len(groups.keys))
	for _, s := range strata {
		if s.sampled == len(s.rows) {
			continue
		}
		clear(sums)
		clear(squares)
		for _, row := range s.rows {
			if group := groups.of[row]; group != noGroup {
				sums[group] += y[row]
				squares[group] += y[row] * y[row]
			}
		}
		population := float64(len(s.rows))
		sampled := float64(s.sampled)
		for group, sum := range sums {
			if spread := squares[group] - sum*sum/population; spread > rounding*squares[group] {
				variances[group] += population * (population - sampled) / sampled * spread / (population - 1)
			}
		}
	}
	errors := make([]float64, len(variances))
	for group, variance := range variances {
		errors[group] = math.Sqrt(variance)
	}
	return errors
}

func linearize(groups partition, values, divisors []float64) []float64 {
	quotients := ratios(groups, values, divisors)
	denominators := totals(groups, divisors)
	y := make([]float64, len(values))
	for row, group := range groups.of {
		if group == noGroup {
			continue
		}
		if residual := values[row] - quotients[group]*divisors[row]; math.Abs(residual) > rounding*math.Abs(values[row]) {
			y[row] = residual / denominators[group]
		}
	}
	return y
}

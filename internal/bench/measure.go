package bench

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Time returns the median time of f after one call to warm caches. It repeats
// f at least 5 times, and a fast one for half a second.
func (b *B) Time(f func()) time.Duration {
	runs := Pick(b, 5, 1)
	budget := Pick(b, 500*time.Millisecond, 100*time.Millisecond)
	f()
	var times []time.Duration
	for start := time.Now(); len(times) < runs || time.Since(start) < budget; {
		times = append(times, Elapsed(f))
	}
	return Median(times)
}

// Elapsed returns the time of one call of f.
func Elapsed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}

// Median returns the middle value, or the lower of the two. There must be one.
func Median[T cmp.Ordered](values []T) T { return Quantile(values, 0.5) }

// Quantile returns the least value that a share q of the values do not exceed.
func Quantile[T cmp.Ordered](values []T, q float64) T {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[max(0, int(math.Ceil(q*float64(len(sorted))))-1)]
}

// Ratio returns a ÷ b.
func Ratio[T ~int | ~int64 | ~float64](a, b T) float64 { return float64(a) / float64(b) }

// TimeInTurns returns the median time of each function. They take turns, so that a slow spell of
// the machine falls on all of them and not on one side of a ratio. In each turn a function runs
// once, and a fast one for a tenth of a second.
func (b *B) TimeInTurns(functions ...func()) []time.Duration {
	times := make([][]time.Duration, len(functions))
	for turn := range 1 + Pick(b, 9, 1) {
		for i, f := range functions {
			for start := time.Now(); time.Since(start) < 100*time.Millisecond; {
				elapsed := Elapsed(f)
				if turn > 0 { // The first turn warms caches.
					times[i] = append(times[i], elapsed)
				}
			}
		}
	}
	medians := make([]time.Duration, len(times))
	for i := range times {
		medians[i] = Median(times[i])
	}
	return medians
}

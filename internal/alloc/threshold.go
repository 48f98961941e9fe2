package alloc

import "math"

// PriorityEnd is one past the highest priority. A threshold of PriorityEnd stores a whole stratum.
const PriorityEnd int64 = 1 << 62

// Threshold returns the priority below which a stratum's rows are stored: enough for target rows
// and a reserve. It looks at counts alone, because a threshold taken from the priorities that were
// drawn would favour rows that arrive later.
//
// The number stored is binomial. With this headroom it falls short of the target in about two
// strata of a million, and the target can grow by a quarter before the table must be read.
func Threshold(target, population int64) int64 {
	n := float64(target)
	expected := 1.25*n + 4*math.Sqrt(n) + 8
	if expected >= float64(population) {
		return PriorityEnd
	}
	return int64(expected / float64(population) * float64(PriorityEnd))
}

package accuracy

import (
	"math"

	"congressd/internal/bench"
)

const (
	// z95 is the normal quantile of a 95% interval.
	z95 = 1.959964
	// enoughRows is the number of matching sampled rows from which a group must get an interval.
	enoughRows = 10
)

// outcome is one group's estimate beside its truth. NaN stands for NULL.
type outcome struct {
	estimate, halfWidth  float64
	exact, standardError float64
	// rows counts the group's sampled rows that pass the filter.
	rows int
}

// tally is the score of some estimates.
type tally struct {
	estimates int
	// intervals counts the estimates whose error is a number.
	intervals, covered int
	// wrongZeros counts the misses that claim an error of 0.
	wrongZeros int
	// large counts the estimates from enoughRows, and largeIntervals those of them with an interval.
	large, largeIntervals int
	// widths are half-widths over the ideal ones, where those are not 0.
	widths []float64
}

func (t *tally) add(o outcome) {
	if math.IsNaN(o.exact) {
		return // As the stddev of one row, there is nothing to estimate.
	}
	t.estimates++
	if o.rows >= enoughRows {
		t.large++
	}
	if math.IsNaN(o.estimate) || math.IsNaN(o.halfWidth) || math.IsInf(o.halfWidth, 0) {
		return
	}
	t.intervals++
	if o.rows >= enoughRows {
		t.largeIntervals++
	}
	if math.Abs(o.estimate-o.exact) <= o.halfWidth+rounding*max(1, math.Abs(o.exact)) {
		t.covered++
	} else if o.halfWidth == 0 {
		t.wrongZeros++
	}
	if o.standardError > 0 {
		t.widths = append(t.widths, o.halfWidth/(z95*o.standardError))
	}
}

func (t *tally) merge(other *tally) {
	t.estimates += other.estimates
	t.intervals += other.intervals
	t.covered += other.covered
	t.wrongZeros += other.wrongZeros
	t.large += other.large
	t.largeIntervals += other.largeIntervals
	t.widths = append(t.widths, other.widths...)
}

// coverage is NaN if there is nothing to count, as are the other figures.
func (t *tally) coverage() float64 { return bench.Ratio(t.covered, t.intervals) }

func (t *tally) nullShare() float64 { return bench.Ratio(t.estimates-t.intervals, t.estimates) }

func (t *tally) numberShare() float64 { return bench.Ratio(t.largeIntervals, t.large) }

func (t *tally) medianWidth() float64 {
	if len(t.widths) == 0 {
		return math.NaN()
	}
	return bench.Median(t.widths)
}

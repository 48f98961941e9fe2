package experiments

import (
	"math"
	"strings"
	"testing"
)

func TestGroupSizesFollowZipf(t *testing.T) {
	for _, skew := range []float64{0, 0.86, 1.5} {
		sizes := testbed{rows: 1_000_000, side: 10, skew: skew}.groupSizes()
		total := 0
		for _, size := range sizes {
			total += size
			if size < 1 {
				t.Fatalf("z = %g: a group has %d rows", skew, size)
			}
		}
		if total != 1_000_000 {
			t.Errorf("z = %g: %d rows, want 1,000,000", skew, total)
		}
		if got, want := float64(sizes[0])/float64(sizes[9]), math.Pow(10, skew); math.Abs(got/want-1) > 0.01 {
			t.Errorf("z = %g: the largest group is %.2f times the tenth, want %.2f", skew, got, want)
		}
	}
}

func TestRowsFillTheCubeAndRepeat(t *testing.T) {
	bed := testbed{rows: 500, side: 3, skew: 1.5}
	csv := bed.csv().String()
	groups := map[string]bool{}
	for line := range strings.Lines(csv) {
		groups[strings.Join(strings.Split(line, ",")[1:4], ",")] = true
	}
	if rows := strings.Count(csv, "\n"); rows != 500 || len(groups) != 27 {
		t.Errorf("%d rows in %d groups, want 500 in 27", rows, len(groups))
	}
	if bed.csv().String() != csv {
		t.Error("a second run generated other rows")
	}
}

func TestLostGroupCountsAsWhollyWrong(t *testing.T) {
	truth, estimate := answer{"a": 100, "b": 10, "zero": 0}, answer{"a": 150, "zero": 0}
	if got := truth.meanError(estimate); got != 0.75 {
		t.Errorf("mean error = %g, want the mean of 0.5 and 1", got)
	}
	if got := truth.lost(estimate); got != 1 {
		t.Errorf("lost = %d, want 1", got)
	}
}

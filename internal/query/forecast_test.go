package query

import (
	"math"
	"testing"

	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
)

func TestTheStakeOnAReserveFollowsItsChance(t *testing.T) {
	t.Parallel()
	// series returns the findings for 50 values of 1, all but the first with the same error.
	series := func(first, others float64) *findings {
		found := &findings{gauges: make([]gauge, 1)}
		found.gauges[0].add(1, first)
		for range 49 {
			found.gauges[0].add(1, others)
		}
		return found
	}
	contested := func(contenders int) *findings {
		found := series(0.05, 0.05)
		found.contenders = make([]int, contenders)
		return found
	}
	counted := func(census estimate.Census) *findings { return &findings{censuses: map[int]estimate.Census{0: census}} }
	candidate := &sampleCandidate{estimates: &estimate.Estimates{Incomplete: make([]*plan.Scan, 1)}}
	for name, c := range map[string]struct {
		cause Cause
		found *findings
		want  float64
	}{
		"it should pass":        {Rough, series(0.18, 0.18), likelyShare},
		"it should just miss":   {Rough, series(0.22, 0.22), 0.32},
		"it cannot pass":        {Rough, series(0.3, 0.3), 0},
		"one row is very rough": {Rough, series(3, 0.15), likelyShare},
		"two contenders":        {CutInDoubt, contested(2), gambleShare},
		"twenty contenders":     {CutInDoubt, contested(20), 0},
		"a few small groups":    {MissingGroups, counted(estimate.Census{Groups: 20, Unseen: 2, Sampled: 900}), gambleShare},
		"only small groups":     {MissingGroups, counted(estimate.Census{Groups: 20, Unseen: 15, Sampled: 30}), 0.04},
		"no sampled row":        {MissingGroups, &findings{}, 0.04},
	} {
		m := miss{Rejection: Rejection{Cause: c.cause}, found: c.found, excess: c.found.excess(), candidate: candidate}
		if got := max(0, m.stake(4)); math.Abs(got-c.want) > 0.01 {
			t.Errorf("%s: the stake is %.3f, want %v", name, got, c.want)
		}
	}
}

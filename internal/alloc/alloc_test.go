package alloc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"congressd/internal/alloc"
)

// figure5 is the paper's example: strata (a1,b1), (a1,b2), (a1,b3) and (a2,b3).
var (
	figure5     = []int64{3000, 3000, 1500, 2500}
	figure5Cube = map[alloc.Set][]alloc.Group{
		0b00: {{10000, []int32{0, 1, 2, 3}}},
		0b01: {{7500, []int32{0, 1, 2}}, {2500, []int32{3}}},
		0b10: {{3000, []int32{0}}, {3000, []int32{1}}, {4000, []int32{2, 3}}},
		0b11: {{3000, []int32{0}}, {3000, []int32{1}}, {1500, []int32{2}}, {2500, []int32{3}}},
	}
)

func TestFigure5(t *testing.T) {
	for name, c := range map[string]struct {
		sets      []alloc.Set
		shares    []float64
		sizes     []int64
		scaleDown float64
	}{
		"house":          {alloc.HouseSets(), []float64{30, 30, 15, 25}, []int64{30, 30, 15, 25}, 1},
		"senate":         {alloc.SenateSets(2), []float64{25, 25, 25, 25}, []int64{25, 25, 25, 25}, 1},
		"basic congress": {alloc.BasicCongressSets(2), []float64{27.3, 27.3, 22.7, 22.7}, []int64{27, 27, 23, 23}, 100.0 / 110},
		"congress":       {alloc.CongressSets(2), []float64{23.5, 23.5, 17.6, 35.3}, []int64{24, 23, 18, 35}, 100 / (200.0/3 + 75)},
	} {
		weights := alloc.NewWeights(len(figure5))
		for _, set := range c.sets {
			weights.Add(alloc.Grouping{Weight: 1, Groups: figure5Cube[set]}.Vector(figure5))
		}
		// Equation 5: the expected sizes, with no caps, floors or rounding.
		shares := floats.ScaleTo(make([]float64, len(weights)), 100*weights.ScaleDown(), weights)
		if floats.Distance(shares, c.shares, math.Inf(1)) > 0.05 {
			t.Errorf("%s: shares %v, want %v", name, shares, c.shares)
		}
		if sizes := alloc.Sizes(weights, figure5, 100, alloc.Floor); !slices.Equal(sizes, c.sizes) {
			t.Errorf("%s: sizes %v, want %v", name, sizes, c.sizes)
		}
		if f := weights.ScaleDown(); math.Abs(f-c.scaleDown) > 1e-9 {
			t.Errorf("%s: f = %v, want %v", name, f, c.scaleDown)
		}
	}
}

func TestCapsAndFloorsAreSpreadOverTheOthers(t *testing.T) {
	got := alloc.Sizes(alloc.Weights{10, 0, 1, 3, 1}, []int64{5, 1000, 1000, 1000, 1}, 48, alloc.Floor)
	if want := []int64{5, 2, 10, 30, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSizesFitTheBudgetAndTheStrata(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		populations := make([]int64, random.IntN(30))
		weights := alloc.NewWeights(len(populations))
		var total int64
		for i := range populations {
			populations[i] = int64(math.Exp(random.Float64() * 25 * random.Float64()))
			weights[i] = float64(random.IntN(4)) * math.Exp(-60*random.Float64())
			total += populations[i]
		}
		budget := int64(math.Pow(float64(2*total+1), random.Float64()))
		var sum int64
		for i, size := range alloc.Sizes(weights, populations, budget, alloc.Floor) {
			if size > populations[i] || size < min(alloc.Floor, populations[i]) {
				t.Fatalf("a stratum of %d rows got %d", populations[i], size)
			}
			sum += size
		}
		if want := min(total, max(budget, alloc.Least(populations, alloc.Floor))); sum != want {
			t.Fatalf("sizes add up to %d, want %d; weights %v, populations %v", sum, want, weights, populations)
		}
	}
}

func TestThresholdRarelyFallsShort(t *testing.T) {
	const population = 1e9
	for _, target := range []int64{1, 2, 3, 10, 100, 10000} {
		share := float64(alloc.Threshold(target, population)) / float64(alloc.PriorityEnd)
		if short := (distuv.Poisson{Lambda: share * population}).CDF(float64(target - 1)); short > 1e-5 {
			t.Errorf("a target of %d falls short with probability %g", target, short)
		}
	}
	if got := alloc.Threshold(2, 10); got != alloc.PriorityEnd {
		t.Errorf("a small stratum has the threshold %d; it should be stored whole", got)
	}
}

func TestMomentsMerge(t *testing.T) {
	values := []float64{1e9 + 1, 1e9 + 2, 1e9 + 4, 1e9 - 9}
	var merged alloc.Moments
	for _, value := range values {
		merged = merged.Merge(alloc.Moments{Count: 1, Mean: value})
	}
	if mean, variance := stat.PopMeanVariance(values, nil); math.Abs(merged.Mean-mean) > 1e-6 || math.Abs(merged.Variance-variance) > 1e-5 {
		t.Errorf("got %+v, want mean %v and variance %v", merged, mean, variance)
	}
}

func TestVarianceFollowsSpreadButNotATotalNearZero(t *testing.T) {
	variance := alloc.NewVariance(figure5, [][]alloc.Moments{{
		{Count: 3000, Mean: 100, Variance: 0},
		{Count: 3000, Mean: 100, Variance: 50 * 50},
		{Count: 1500, Mean: 1e5, Variance: 5e4 * 5e4},
		{Count: 2500, Mean: 1e-9, Variance: 1},
	}})
	variance.Add(alloc.Grouping{Weight: 1, Groups: figure5Cube[0b11]})
	v := variance.Vector()
	if v[0] <= 0 || v[1] < 4*v[0] || math.Abs(v[1]-v[2]) > 1e-9 || v[3] > 2*v[1] {
		t.Errorf("shares %v: want few for a constant, the same for the same relative spread, and a bounded share near zero", v)
	}
}

func TestCutsSetTheTailApart(t *testing.T) {
	bins := []alloc.Moments{{Count: 5000, Mean: 1}, {Count: 5000, Mean: 2}, {Count: 5000, Mean: 3}, {Count: 3, Mean: 1e6}}
	if got := alloc.Cuts(bins, 2); !slices.Equal(got, []int{3}) {
		t.Errorf("two bands are cut at %v, want [3]", got)
	}
	if got := alloc.Cuts(bins, 1); len(got) > 0 {
		t.Errorf("one band is cut at %v", got)
	}
}

package alloc_test

import (
	"math"
	"slices"
	"testing"

	"congressd/internal/alloc"
)

// forecastOf returns the forecast for one stratum of one column, with all its rows as candidates.
func forecastOf(values []float64, sampled int64) (*alloc.Forecast, []alloc.Candidate) {
	var (
		shape      alloc.Shape
		candidates []alloc.Candidate
	)
	for _, x := range values {
		shape.Moments = shape.Merge(alloc.Moments{Count: 1, Mean: x})
		candidates = append(candidates, alloc.Candidate{Values: []float64{x}})
	}
	for _, x := range values {
		shape.Kurtosis += math.Pow(x-shape.Mean, 4) / (shape.Count * shape.Variance * shape.Variance)
	}
	stratum := alloc.Stratum{Population: int64(len(values)), Sampled: sampled, Shapes: []alloc.Shape{shape}}
	return alloc.NewForecast([]alloc.Stratum{stratum}, 1), candidates
}

func TestChooseOutliers(t *testing.T) {
	even := make([]float64, 10_000)
	for i := range even {
		even[i] = float64(i + 1)
	}
	with := func(count int, value float64) []float64 {
		return append(slices.Repeat([]float64{value}, count), even...)
	}
	for _, c := range []struct {
		name       string
		values     []float64
		fill, tail bool
		limit      float64
	}{
		{name: "no tail", values: even, limit: math.Inf(1)},
		{name: "no tail, but a share to fill", values: even, fill: true, limit: 9980.5},
		{name: "whales", values: with(5, 1e8), tail: true, limit: 1e6},
		{name: "more equal whales than fit", values: with(21, 1e8), tail: true, limit: math.Inf(1)},
	} {
		forecast, candidates := forecastOf(c.values, 100)
		if tail := forecast.ShowsTail(0, 20); tail != c.tail {
			t.Errorf("%s: ShowsTail is %t", c.name, tail)
		}
		limits := forecast.Choose(alloc.Choice{Candidates: candidates, Tails: []alloc.Tail{{Sign: 1}}, Most: 20, Depth: 20, Fill: c.fill})
		if limits[0] != c.limit {
			t.Errorf("%s: the limit is %v, want %v", c.name, limits[0], c.limit)
		}
	}
}

func TestOutlierBudget(t *testing.T) {
	for outliers, want := range map[int64]int64{0: 0, 150: 150, 200: 200, 5000: 200, 90_000: 900} {
		if got := alloc.OutlierBudget(outliers, 100_000, 1000, 0.1); got != want {
			t.Errorf("%d outliers get %d rows, want %d", outliers, got, want)
		}
	}
}

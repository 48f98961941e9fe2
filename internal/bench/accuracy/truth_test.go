package accuracy

import (
	"math"
	"testing"
)

// Two strata of four and three rows, from which two rows and one are drawn. The last row is filtered out.
var (
	testValues = []float64{1, 2, 4, 50, 3, 9, 7}
	testStrata = partition{keys: []string{"a", "b"}, of: []int32{0, 0, 0, 0, 1, 1, 1}}
	testSizes  = []stratumSize{{"a", 4, 2}, {"b", 3, 1}}
	testGroups = partition{keys: []string{"x", "y"}, of: []int32{0, 1, 0, 0, 0, 1, noGroup}}
)

// spreadOverAllSamples returns the root mean square error of the estimated total of y in group 0.
func spreadOverAllSamples(y func(row int) float64) float64 {
	inGroup := func(row int) float64 {
		if testGroups.of[row] != 0 {
			return 0
		}
		return y(row)
	}
	var total, squares, samples float64
	for row := range testValues {
		total += inGroup(row)
	}
	for first := range 4 {
		for second := range first {
			for third := 4; third < 7; third++ {
				miss := 2*(inGroup(first)+inGroup(second)) + 3*inGroup(third) - total
				squares += miss * miss
				samples++
			}
		}
	}
	return math.Sqrt(squares / samples)
}

func TestStandardErrorsAreTheSpreadOverAllSamples(t *testing.T) {
	crossed := intersect(testGroups, testStrata, testSizes)
	ones := []float64{1, 1, 1, 1, 1, 1, 1}
	for name, c := range map[string]struct {
		divisors []float64
		y        func(row int) float64
	}{
		"sum": {nil, func(row int) float64 { return testValues[row] }},
		"avg": {ones, func(row int) float64 { return (testValues[row] - 58.0/4) / 4 }},
	} {
		got := standardErrors(crossed, testGroups, testValues, c.divisors)[0]
		if want := spreadOverAllSamples(c.y); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: %v, want %v", name, got, want)
		}
	}
}

func TestStatisticsAreSQLs(t *testing.T) {
	sorted := sortGroups(testGroups, testValues)[0]
	for name, c := range map[string]struct{ got, want float64 }{
		"median": {percentile(sorted, 0.5), 3.5},
		"p90":    {percentile(sorted, 0.9), 36.2},
		"stddev": {standardDeviation(sorted), math.Sqrt(1685.0 / 3)},
	} {
		if math.Abs(c.got-c.want) > 1e-9 {
			t.Errorf("%s: %v, want %v", name, c.got, c.want)
		}
	}
}

func TestTallyCountsNullsAndWrongZerosApart(t *testing.T) {
	var score tally
	score.add(outcome{estimate: 9, halfWidth: 2 * z95, exact: 10, standardError: 1, rows: 10})
	score.add(outcome{estimate: 9, halfWidth: 0, exact: 10})
	score.add(outcome{estimate: 9, halfWidth: math.NaN(), exact: 10, standardError: 1, rows: 10})
	score.add(outcome{estimate: 9, halfWidth: 1, exact: math.NaN()})
	got := [5]float64{score.coverage(), score.nullShare(), score.numberShare(), score.medianWidth(), float64(score.wrongZeros)}
	if want := [5]float64{0.5, 1.0 / 3, 0.5, 2, 1}; got != want {
		t.Errorf("coverage, NULL share, number share, width and wrong zeros are %v, want %v", got, want)
	}
}

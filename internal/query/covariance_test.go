package query_test

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/testdb"
)

var covariances = []string{"covar_pop", "covar_samp", "corr", "regr_slope"}

// Each sample has 120 independent groups of about 30 rows, or of half that behind the filter.
func TestCovariancesCoverTheTruth(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	const seeds = 5
	db := newOrders(t)
	for seed := range seeds {
		sampleOrders(t, db, catalog.Spec{Name: "s" + strconv.Itoa(seed), Seed: int64(seed + 1), Size: "15%"})
	}
	for _, c := range []struct {
		name, args, filter string
		// shifted is args for the truth, where the server's own sums would lose the spread of large values.
		shifted string
		bound   aggregate.Bound
		least   float64
	}{
		{name: "unrelated", args: "price, hour", least: 0.93},
		{name: "related, with NULLs", args: "price + 10 * items, items", least: 0.93},
		{name: "filtered", args: "price + 3 * hour, price", filter: " AND hour < 12", least: 0.93},
		{name: "spread that grows with x", args: "hour * price, hour", least: 0.93},
		{name: "long tail", args: "tail + price / 50, price", least: 0.93},
		{name: "large means", args: "price + 3 * hour + 1e12, hour + 1e15", shifted: "price + 3 * hour, hour", least: 0.93},
		{name: "textbook bound", args: "price + 3 * hour, price", bound: aggregate.Normal, least: 0.92},
	} {
		rest := " FROM orders WHERE shop > 0" + c.filter + " GROUP BY shop ORDER BY shop"
		truth := numbers(t, db, selectCovariances(cmp.Or(c.shifted, c.args))+rest)
		covered, squares := make([]float64, len(covariances)), make([]float64, len(covariances))
		widths := make([][]float64, len(covariances))
		for seed := range seeds {
			for group, row := range estimated(t, db, selectCovariances(c.args)+rest, request{Sample: "s" + strconv.Itoa(seed), Bound: c.bound}) {
				for i := range covariances {
					miss := math.Abs(row[2*i] - truth[group][i])
					squares[i] += miss * miss
					widths[i] = append(widths[i], row[2*i+1])
					if miss <= row[2*i+1] {
						covered[i]++
					}
				}
			}
		}
		for i, function := range covariances {
			slices.Sort(widths[i])
			n := float64(len(widths[i]))
			coverage, width := covered[i]/n, widths[i][len(widths[i])/2]/(1.96*math.Sqrt(squares[i]/n))
			t.Logf("%s, %s: coverage %.3f, width %.2f", function, c.name, coverage, width)
			if coverage < c.least || !(width <= 1.6) {
				t.Errorf("%s, %s: coverage %.3f at %.2f times the ideal width, want %v and 1.6", function, c.name, coverage, width, c.least)
			}
		}
	}
}

func selectCovariances(args string) string {
	list := "SELECT "
	for i, function := range covariances {
		if i > 0 {
			list += ", "
		}
		list += function + "(" + args + ")"
	}
	return list
}

func TestCovariancesAgreeWithVariances(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{})
	const rest = " FROM orders WHERE hour < 18 GROUP BY ROLLUP (kind) ORDER BY kind"
	got := estimated(t, db, "SELECT covar_pop(price, price), covar_samp(price, price), corr(price, -2 * price), regr_slope(3 * price, price)"+rest, request{})
	for i, want := range estimated(t, db, "SELECT var_pop(price), var_samp(price)"+rest, request{}) {
		row := got[i]
		expectSame(t, "values", [][]float64{{row[0], row[2], row[4], row[6]}}, [][]float64{{want[0], want[2], -1, 3}}, 1e-9)
		expectSame(t, "errors", [][]float64{{row[1], row[3]}}, [][]float64{{want[1], want[3]}}, 0.1)
	}
}

func TestTwoRowsGiveNoErrorForALine(t *testing.T) {
	t.Parallel()
	db := newOrders(t, catalog.Spec{Size: "482"})
	for _, row := range estimated(t, db, "SELECT corr(price, tail), regr_slope(price, tail) FROM orders WHERE shop > 0 GROUP BY shop, kind", request{}) {
		if !math.IsNaN(row[1]) || !math.IsNaN(row[3]) {
			t.Fatalf("two sampled rows give %v", row)
		}
	}
	const whole = "SELECT corr(price, tail), covar_samp(price, hour) FROM orders WHERE shop = 0"
	exact := numbers(t, db, whole)[0]
	expectSame(t, whole, estimated(t, db, whole, request{}), [][]float64{{exact[0], 0, exact[1], 0}}, 1e-12)
}

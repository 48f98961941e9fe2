package plan_test

import (
	"slices"
	"testing"

	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
	"congressd/internal/query/steptest"
)

func sampledScan(t *testing.T, sql string) *plan.Scan {
	t.Helper()
	return steptest.Plan(t, sql, plan.Options{NoTotals: true}, steptest.Sample("s")).Choices[0].Candidates[0]
}

func TestAColumnScattersIfItHasManyMoreValuesThanThereAreStrata(t *testing.T) {
	t.Parallel()
	scan := sampledScan(t, "SELECT count(*) FROM sales GROUP BY region, product, qty / 10, id + qty")
	key := plan.FreeKey{Column: "product"}
	if got := scan.FreeKeys(); !slices.Equal(got, []plan.FreeKey{key}) {
		t.Fatalf("the free keys are %v", got)
	}
	for _, c := range []struct {
		strata, values float64
		want           bool
	}{{20, 50, true}, {50, 50, false}, {2, 50, false}, {0, 50, false}, {20, 0, false}} {
		if got := scan.Scatters(key, c.strata, c.values); got != c.want {
			t.Errorf("%v values in %v strata scatter: %v", c.values, c.strata, got)
		}
	}
}

func TestFiltersReadFloatCopiesOnlyWhereTheSameRowsPass(t *testing.T) {
	t.Parallel()
	for condition, want := range map[string]string{
		"price > 10.5":                  "sales._f5 > 10.5",
		"discount BETWEEN -1 AND 0.07":  "sales._f6 BETWEEN -1 AND 0.07",
		"price = 10.000000000000000001": "sales.price = 10.000000000000000001",
		"price < 1e400":                 "sales.price < 1e400",
		"price > discount":              "sales.price > sales.discount",
		"price > $1":                    "sales.price > $1",
		"qty > 3":                       "sales.qty > 3",
	} {
		scan := sampledScan(t, "SELECT count(*) FROM sales WHERE "+condition)
		if got := steptest.Text(t, sqltree.Expr(scan.WhereOnCopies[0])); got != "("+want+")" {
			t.Errorf("%s becomes %s", condition, got)
		}
	}
}

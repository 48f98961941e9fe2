package maint_test

import (
	"fmt"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
)

func TestASecondTierKeepsItsShare(t *testing.T) {
	f := newFixture(t, sales+";"+addSales(17000), catalog.Spec{Table: "sales", GroupBy: []string{"kind"}, Size: "200", Reserve: "10%"})
	wide := f.s.Object("wide_sample")
	strata := f.s.Object("wide_strata")
	holdsItsShare := func() {
		t.Helper()
		f.holds(
			fmt.Sprintf("(SELECT count(DISTINCT _row) FROM %s) / (SELECT count(*)::float8 FROM sales) BETWEEN 0.08 AND 0.125", wide),
			fmt.Sprintf("SELECT round(sum(_sf)) = (SELECT count(*) FROM sales) FROM %s JOIN %s USING (_gid)", wide, strata),
			"SELECT count(*) = 200 FROM approx_sales")
	}
	holdsItsShare()
	for _, change := range []string{
		addSales(10000),
		// With a budget in rows, each stratum's part of the tier follows its part of the budget.
		"INSERT INTO sales (kind) SELECT 3 + i % 30 FROM generate_series(1, 3000) i",
		"DELETE FROM sales WHERE kind > 2 OR id % 2 = 0",
	} {
		f.follows(change)
		holdsItsShare()
	}

	f.Exec("UPDATE congress.own_aux SET threshold = threshold / 4")
	if problems := strings.Join(f.report().Problems, "; "); !strings.Contains(problems, "of the table, not 10%") {
		t.Errorf("verify finds %q", problems)
	}
}

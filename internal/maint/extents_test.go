package maint_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

// addModest adds rows whose values all have extents, narrow or medium, and then one more with the given values.
func addModest(rows int, last string) string {
	return fmt.Sprintf(`INSERT INTO t (g, k, small, plain, big, cents, price)
		SELECT i %% 3, i %% 5, i %% 100 - 50, hashint4(i) / 8, i %% 7, nullif(i %% 900, 0) / 100.0, -i * 1.001 FROM generate_series(1, %d) i
		UNION ALL VALUES (1, 1, %s)`, rows, last)
}

func modestFixture(t *testing.T, rows int, last string, totals ...string) *fixture {
	t.Helper()
	return newFixture(t, `CREATE TABLE t (id serial PRIMARY KEY, g int, k int, small int2, plain int, big int8, cents numeric(14, 2), price numeric(20, 3));`+
		addModest(rows, last), catalog.Spec{Table: "t", GroupBy: []string{"g"}, Size: "60", Strategy: catalog.Congress, Totals: totals})
}

// requireSameText compares the first set, whose key is k, with the table as text, which shows decimal places.
func (f *fixture) requireSameText() {
	f.t.Helper()
	f.holds(`SELECT (SELECT array_agg((_k1, _m5_count, _m5_sum, _m5_min, _m6_squares, _m6_max)::text ORDER BY _k1) FROM ` + f.s.Object("totals_1") + `)
		= ARRAY(SELECT (k, count(cents), sum(cents), min(cents), sum(price * price), max(price))::text FROM t GROUP BY k ORDER BY k)`)
}

// verify adds up with no extents, so it checks the arithmetic that expects them against the other.
func TestABuildTakesAValueBeyondThoseThatItPeeksAt(t *testing.T) {
	for name, c := range map[string]struct {
		last   string
		totals []string
	}{
		"none":          {"1, 1, 1, 1, 1", []string{"k", "g"}},
		"beyond narrow": {"1, 1, 55109, 1, 1", []string{"k"}},
		"beyond medium": {"1, 1, 1, 1, 2147483.648", []string{"k", "g"}},
		"NaN":           {"1, 1, 1, 'NaN'::numeric, 1", []string{"k"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := modestFixture(t, 10_000, c.last, c.totals...)
			f.verify()
			f.requireSameText()
		})
	}
}

func TestALargeBatchTakesAValueBeyondTheTotals(t *testing.T) {
	f := modestFixture(t, 100, "1, 1, 1, 1, 1", "k")
	err := pgx.BeginFunc(t.Context(), f.Conn, func(tx pgx.Tx) error {
		extents, err := sample.ExpectedExtents(t.Context(), tx, f.s, 1)
		if got := fmt.Sprint(extents); got != "[{15 false} {15 false} {31 false} {15 false} {15 false} {31 false}]" {
			t.Errorf("the extents are %s", got)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	f.follows(addModest(20_000, "1, 1, 1, 1, 1"))
	f.requireSameText()
	// The strata's powers take 50,000, and the cells' squares do not.
	f.follows("UPDATE t SET big = CASE id WHEN 7 THEN 50000 ELSE big + 1 END WHERE id <= 10000")
	f.follows("UPDATE t SET cents = CASE id WHEN 7 THEN 'NaN' ELSE cents + 1 END WHERE id <= 10000")
}

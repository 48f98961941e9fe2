package maint_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

// requireExactTotals compares each stratum's totals of a measure with the sums of a column in rational arithmetic.
func (f *fixture) requireExactTotals(measure, column string) {
	f.t.Helper()
	type stratum struct {
		Sum, Squares string
		Values       []float64
	}
	for _, s := range testdb.Rows[stratum](f.DB, "SELECT "+measure+"_sum::text, "+measure+"_squares::text, ARRAY(SELECT "+column+
		"::float8 FROM t WHERE g = _g1) FROM "+f.s.Object("strata")+" WHERE _population > 0") {
		var sum, squares big.Rat
		for _, value := range s.Values {
			x := new(big.Rat).SetFloat64(value)
			sum.Add(&sum, x)
			squares.Add(&squares, x.Mul(x, x))
		}
		for stored, want := range map[string]*big.Rat{s.Sum: &sum, s.Squares: &squares} {
			if got, ok := new(big.Rat).SetString(stored); !ok || got.Cmp(want) != 0 {
				f.t.Fatalf("a total of %v is %s, want %s", s.Values, stored, want.FloatString(40))
			}
		}
	}
}

func TestFloatTotalsLoseNoDigit(t *testing.T) {
	values := []float64{0, 0.1, -0.1, 1.7e15 + 0.25, 9e18, -9e18, math.Nextafter(9e18, 0), math.MaxFloat64, math.SmallestNonzeroFloat64}
	random := rand.New(rand.NewPCG(1, 2))
	for exponent := -1074; exponent < 1024; exponent++ {
		if exponent%13 == 0 || exponent > -16 && exponent < 66 {
			power := math.Ldexp(1, exponent)
			values = append(values, power, math.Nextafter(power, 0), -math.Nextafter(power, math.Inf(1)), power*(1+random.Float64()))
		}
	}
	const insert = `INSERT INTO t (g, x, r) SELECT i % 50, x, CASE WHEN abs(x) BETWEEN 1e-44 AND 1e38 THEN x ELSE 0 END
		FROM unnest($1::float8[]) WITH ORDINALITY AS v (x, i)`
	for name, onePass := range map[string]bool{"two passes": false, "one pass": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := testdb.New(t)
			db.Exec(`CREATE TABLE t (id serial PRIMARY KEY, g int, x float8, r real) PARTITION BY RANGE (id);
				CREATE TABLE early PARTITION OF t FOR VALUES FROM (0) TO (300); CREATE TABLE late PARTITION OF t DEFAULT;
				SET extra_float_digits = -5`)
			db.Exec(insert, values)
			f := create(t, db, catalog.Spec{Table: "t", GroupBy: []string{"g"}, Measures: []string{"x", "r"}, Size: "200", Outliers: "off", OnePass: onePass})
			f.requireExactTotals("_m1", "x")
			f.Exec(insert, values[5:])
			f.follows("INSERT INTO t (g, x, r) VALUES (1, 'NaN', 'NaN'), (2, 'Infinity', 0), (3, '-Infinity', NULL)")
			f.holds("SELECT array_agg(_m1_sum ORDER BY _g1) = '{NaN, Infinity, -Infinity}' FROM " + f.s.Object("strata") + " WHERE _g1 IN (1, 2, 3)")
			f.follows("DELETE FROM t WHERE abs(x) >= 'Infinity' OR id % 3 = 0", "UPDATE t SET x = x / 3 WHERE abs(x) > 1", "DROP TABLE early")
			f.requireExactTotals("_m1", "x")
			f.requireExactTotals("_m2", "r")
		})
	}
}

package maint_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

// requireMoments compares each stratum's stored moments of the columns of t with the server's own, from two passes.
func (f *fixture) requireMoments() {
	f.t.Helper()
	for i, e := range f.s.Design.Totalled() {
		value := e.SQL + "::text::numeric"
		if e.Type.SQL == "real" {
			value = e.SQL + "::float8::text::numeric"
		}
		f.holds(fmt.Sprintf(`
			WITH v AS (SELECT g, %s AS x FROM t), finite AS (SELECT g, x, avg(round(x, 60)) OVER (PARTITION BY g) AS mean FROM v WHERE abs(x) < 'Infinity'),
			truth AS (SELECT g, count(*) AS n, min(mean) AS mean, min(x) AS low, max(x) AS high,
			                 avg((x - mean) * (x - mean)) AS m2, avg((x - mean) * (x - mean) * (x - mean) * (x - mean)) AS m4
			          FROM finite GROUP BY g)
			SELECT bool_and(coalesce(_m%[2]d_finite = n AND abs(_m%[2]d_mean - mean) <= 1e-14 * (abs(mean) + sqrt(m2))
			       AND _m%[2]d_min <= low::float8 AND _m%[2]d_max >= high::float8
			       AND CASE WHEN low = high THEN _m%[2]d_variance = 0 AND _m%[2]d_kurtosis IS NULL
			                ELSE abs(_m%[2]d_variance / m2 - 1) < 1e-4 AND abs(_m%[2]d_kurtosis * m2 * m2 / m4 - 1) < 1e-4 END, false))
			FROM truth LEFT JOIN %s ON _g1 = g`, value, i+1, f.s.Object("strata")))
	}
}

func TestMomentsOfEveryTypeFollowWrites(t *testing.T) {
	const insert = `INSERT INTO t (g, small, plain, big, cents, free, single, far, tiny, huge)
		SELECT i %% 4, h %% 32768, CASE i WHEN 7 THEN -2147483648 ELSE h END, h::int8 * CASE WHEN i %% 3 = 0 THEN 4000000000 ELSE 1 END,
		       1e11 + h %% 1000 / 100.0, CASE WHEN i %% 4 = 0 THEN 0.1 ELSE h / 7.0 END, nullif(h %% 9, 0) / 3.0, 1e11 + h / 1e9::float8,
		       h * 1e-19::float8, h * 1e25::float8
		FROM generate_series(%d, %d) i, hashint4(i) h`
	for name, onePass := range map[string]bool{"two passes": false, "one pass": true} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, `CREATE TABLE t (id serial PRIMARY KEY, g int, small int2, plain int, big int8, cents numeric(14, 2),
					free numeric, single real, far float8, tiny float8, huge float8) PARTITION BY RANGE (id);
				CREATE TABLE early PARTITION OF t FOR VALUES FROM (0) TO (100); CREATE TABLE late PARTITION OF t DEFAULT;`+fmt.Sprintf(insert, 1, 400),
				catalog.Spec{Table: "t", GroupBy: []string{"g"}, Measures: []string{"plain"}, Size: "40", Strategy: catalog.Congress, OnePass: onePass})
			if got := strings.Join(f.s.Design.MomentNames(), " "); got != "plain small big cents free single far tiny huge" {
				t.Fatalf("the columns with moments are %s", got)
			}
			f.requireMoments()
			f.follows(fmt.Sprintf(insert, 401, 600), "DELETE FROM t WHERE id % 5 = 0", "UPDATE t SET far = far + 1, g = 9 WHERE id % 7 = 0", "DROP TABLE early")
			f.requireMoments()

			f.Exec("UPDATE " + f.s.Object("totals") + " SET _m4_fourths = _m4_fourths + 1")
			if len(f.report().Problems) == 0 {
				t.Error("verify missed a wrong sum of fourth powers")
			}
		})
	}
}

func TestHostileValuesInUnaskedColumnsBreakNothing(t *testing.T) {
	const hostile = `INSERT INTO t (g, n, x) VALUES
		(1, 'NaN', 'NaN'), (1, 'Infinity', 'Infinity'), (1, '-Infinity', '-Infinity'), (1, 3, 3), (1, 5, 5),
		(2, 1e5000, 1e300), (2, -1e5000, -1e300), (3, 1e70000, 1.7e308), (3, 1, 1.7e308), (4, 9e131071, NULL), (4, 9e131071, NULL),
		(5, 1e-9000, 1e-300), (5, 2e-9000, 5e-324), (6, 1e70000, 0), (6, -1e70000, 0)`
	f := newFixture(t, "CREATE TABLE t (id serial PRIMARY KEY, g int, n numeric, x float8); "+hostile,
		catalog.Spec{Table: "t", GroupBy: []string{"g"}, Size: "100%", Strategy: catalog.Congress})
	stratum := func(g int, condition string) string {
		return fmt.Sprintf("SELECT %s FROM %s WHERE _g1 = %d", condition, f.s.Object("strata"), g)
	}
	f.holds(
		stratum(1, "(_m1_finite, _m1_mean, _m1_variance, _m1_kurtosis, _m2_finite, _m2_mean, _m2_variance) = (2, 4, 1, 1, 2, 4, 1)"),
		stratum(2, "num_nonnulls(_m1_mean, _m1_variance, _m1_kurtosis, _m2_mean, _m2_variance, _m2_kurtosis) = 0"),
		stratum(3, "_m1_sum = 1e70000 + 1 AND _m1_mean IS NULL AND _m2_mean IS NULL"),
		stratum(4, "_m2_finite = 0 AND _m2_mean IS NULL"),
		stratum(5, "_m1_variance = 1e-100 AND _m2_variance = 1e-100"),
		stratum(6, "_m1_sum = 0 AND _m1_variance IS NULL AND _m2_variance = 0"))
	f.follows(hostile, "UPDATE t SET g = 3, n = 2, x = 2 WHERE g = 2", "DELETE FROM t WHERE n > 5 OR n < 0")
	f.holds(stratum(3, "_m1_finite = 6 AND abs(_m1_variance - 2.0 / 9) < 1e-15"))
}

func TestMomentsGoToQuantitiesUpToALimit(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE shops (id int PRIMARY KEY, area float8);
		CREATE TABLE t (id int PRIMARY KEY, seq bigserial, made int GENERATED ALWAYS AS IDENTITY, shop int REFERENCES shops, g int, note text,
			a int, b int, c int, d int, e int, f int, h int, i int, j int, k int, l int, m int, "Price $" numeric, asked float8);
		INSERT INTO t (id, g, a) SELECT i, i % 3, i FROM generate_series(1, 50) i`)
	f := create(t, db, catalog.Spec{Table: "t", GroupBy: []string{"g"}, Joins: []string{"shop"}, Measures: []string{"asked"}, Size: "20"})
	expect := func(with string, without ...string) {
		t.Helper()
		if got := strings.Join(f.s.Design.MomentNames(), " "); got != with || !slices.Equal(f.s.Design.WithoutMoments, without) {
			t.Errorf("moments go to %s and not to %q", got, f.s.Design.WithoutMoments)
		}
	}
	expect(`asked a b c d e f h i j k l "Price $"`, "m", "shop_area")
	f.Exec(`ALTER TABLE t DROP b, ALTER c TYPE text, ALTER d TYPE real; ALTER TABLE t RENAME a TO z`)
	f.recovers("")
	expect(`asked z d e f h i j k l m "Price $" shop_area`)
	f.holds("SELECT sum(_m2_sum) = 1275 FROM " + f.s.Object("strata"))
}

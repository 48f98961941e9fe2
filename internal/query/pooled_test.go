package query_test

import (
	_ "embed"
	"slices"
	"strconv"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/plan"
	"congressd/internal/testdb"
)

//go:embed testdata/visits.sql
var visitsSQL string

// newVisits returns a database with 10% samples of visits by shop, and their names.
func newVisits(t *testing.T, specs ...catalog.Spec) (db *testdb.DB, names []string) {
	t.Helper()
	db = testdb.New(t)
	db.Exec("SET jit = off")
	db.Exec(visitsSQL)
	for i, spec := range specs {
		spec.Name = "s" + strconv.Itoa(i)
		spec.Seed = int64(i + 1)
		spec.Table = "visits"
		spec.GroupBy = []string{"shop"}
		spec.Size = "10%"
		addSample(t, db, spec)
		names = append(names, spec.Name)
	}
	return db, names
}

// byCells asks for a rewriting that never pools rows.
var byCells = request{Rewriting: plan.KeyNormalized}

func isPooled(t *testing.T, db *testdb.DB, sql string, options request) bool {
	t.Helper()
	options.Errors = true
	options.NoTotals = true
	return !strings.Contains(rewritten(t, db, sql, options).SQL, "_cells")
}

func TestPooledRows(t *testing.T) {
	t.Parallel()
	db, _ := newVisits(t, withoutOutliers)

	t.Run("are for keys that cut across the strata", func(t *testing.T) {
		for key, want := range map[string]bool{
			"at::date": true, "shop, date_trunc('week', at)": true, "amount": true,
			"shop": false, "items": false, "id % 1000": false, "ROLLUP (at::date)": false,
		} {
			if got := isPooled(t, db, "SELECT sum(items) FROM visits GROUP BY "+key, request{}); got != want {
				t.Errorf("GROUP BY %s is pooled: %v", key, got)
			}
		}
		if isPooled(t, db, "SELECT sum(items) FROM visits GROUP BY at::date", normal) {
			t.Error("a textbook bound is pooled")
		}
	})

	// The variance is the textbook's where a group draws from one stratum.
	t.Run("agree with cells in one stratum", func(t *testing.T) {
		for _, selected := range []string{
			"count(*), count(items), sum(amount), avg(amount), avg(items), extract(epoch FROM avg(wait))",
			"sum(amount) / sum(items), sum(amount) / count(*), count(*) / count(items)::float8, count(items) / sum(amount)",
			"avg((amount > 20)::int), sum(items) FILTER (WHERE amount < 30) - sum(amount) FILTER (WHERE items > 3)",
			"avg(amount + 1e9) - 1e9, avg(amount + 1e9) - avg(items + 1e9), percentile_cont(0.5) WITHIN GROUP (ORDER BY amount)",
		} {
			for _, rest := range []string{"shop = 0 GROUP BY date_trunc('week', at) ORDER BY date_trunc('week', at)",
				"shop IN (0, 1) AND amount > 3 GROUP BY shop, date_trunc('week', at) ORDER BY shop, date_trunc('week', at)"} {
				sql := "SELECT " + selected + " FROM visits WHERE at < '2024-01-29' AND " + rest
				if !isPooled(t, db, sql, request{}) {
					t.Fatalf("%s is not pooled", sql)
				}
				expectSame(t, sql, estimated(t, db, sql, request{}), estimated(t, db, sql, byCells), 1e-4)
			}
		}
	})
}

func TestPooledIntervalsCoverTheTruth(t *testing.T) {
	t.Parallel()
	testdb.Long(t)
	db, names := newVisits(t, catalog.Spec{}, catalog.Spec{}, withoutOutliers, withoutOutliers)
	for _, c := range []struct{ aggregate, filter string }{
		{"count(*)", "true"},
		{"count(*)", "items < 3"},
		{"sum(amount)", "true"},
		{"sum(amount)", "amount > 40"},
		{"avg(amount)", "shop < 100"},
		{"sum(amount) / sum(items)", "true"},
		{"avg((amount > 20)::int)", "true"},
	} {
		sql := "SELECT extract(doy FROM at), " + c.aggregate + " FROM visits WHERE " + c.filter + " GROUP BY 1 ORDER BY 1"
		coverage, given, _ := score(t, db, sql, names)
		cells := estimated(t, db, sql, request{Sample: names[0], Rewriting: plan.KeyNormalized})
		var ratios []float64
		for i, row := range estimated(t, db, sql, request{Sample: names[0]}) {
			expectSame(t, sql, [][]float64{row[:2]}, [][]float64{cells[i][:2]}, 1e-9)
			ratios = append(ratios, row[2]/cells[i][2])
		}
		slices.Sort(ratios)
		width := ratios[len(ratios)/2]
		t.Logf("%s where %s: coverage %.3f, %.3f times as wide as from cells", c.aggregate, c.filter, coverage, width)
		if coverage < 0.93 || given < 0.99 || !(width > 0.97 && width < 1.1) || !isPooled(t, db, sql, request{}) {
			t.Errorf("%s: %.3f of the intervals hold, %.2f of the groups have one, and it is %.2f times as wide as from cells", sql, coverage, given, width)
		}
	}
}

// woodruff is a percentile and its error at 95%, by their definitions. $1 is the value and $2 its order.
const woodruff = `WITH ranked AS (
    SELECT shop / 50 AS k, $1 AS v, sum(_sf) OVER (g ORDER BY $1 $2) AS rank, round(sum(_sf) OVER g) AS size,
           1.959964 * sqrt(0.7 * 0.3 * sum(_sf * (_sf - 1)) OVER g) + 0.5 * sum(_sf * (_sf - 1)) OVER g / sum(_sf) OVER g AS doubt
    FROM approx_s0 WHERE $1 IS NOT NULL WINDOW g AS (PARTITION BY shop / 50)
), found AS (
    SELECT k, (array_agg(v ORDER BY rank) FILTER (WHERE rank >= ceil(0.7 * size) - 0.5))[1] AS value,
           (array_agg(v ORDER BY rank) FILTER (WHERE rank >= 0.7 * size - doubt))[1] AS below,
           (array_agg(v ORDER BY rank) FILTER (WHERE rank >= 0.7 * size + doubt))[1] AS above,
           (array_agg(v ORDER BY rank DESC) FILTER (WHERE rank < 0.7 * size - doubt))[1] AS before
    FROM ranked GROUP BY k
)
SELECT value, coalesce(nullif(greatest(abs(below - value), abs(above - value)), 0), abs(before - value)) FROM found ORDER BY k`

func TestPercentilesFollowTheirDefinitionInEveryShape(t *testing.T) {
	t.Parallel()
	db, _ := newVisits(t, catalog.Spec{})
	for _, c := range [][2]string{{"amount", "ASC"}, {"amount", "DESC"}, {"items / 4", "ASC"}, {"items", "DESC"}} {
		want := numbers(t, db, strings.NewReplacer("$1", c[0], "$2", c[1]).Replace(woodruff))
		selected := "SELECT percentile_disc(0.7) WITHIN GROUP (ORDER BY " + c[0] + " " + c[1] + ")"
		for rest, options := range map[string]request{
			" FROM visits GROUP BY shop / 50":                             {},
			", count(*) FROM visits GROUP BY shop / 50":                   {Rewriting: plan.Normalized},
			", avg(items) FROM visits GROUP BY shop / 50":                 {},
			", stddev(amount) FROM visits GROUP BY shop / 50":             {},
			", sum(amount) FROM visits GROUP BY ROLLUP (shop / 50)":       {},
			" FROM visits, generate_series(1, 1) GROUP BY shop / 50":      {},
			", sum(n) FROM visits, unnest(ARRAY[1]) n GROUP BY shop / 50": {},
		} {
			sql := selected + rest + " ORDER BY shop / 50"
			if c[1] == "DESC" {
				sql = strings.Replace(sql, "0.7", "7 / 10.0", 1)
			}
			got := estimated(t, db, sql, options)[:len(want)]
			for i := range got {
				got[i] = got[i][:2]
			}
			expectSame(t, sql, got, want, 1e-9)
		}
	}
}

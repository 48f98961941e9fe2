package query_test

import (
	_ "embed"
	"math"
	"slices"
	"strconv"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

//go:embed testdata/money.sql
var moneySQL string

// newPayments returns a database with 5% samples of payments by shop, named s0, s1 and so on.
func newPayments(t *testing.T, specs ...catalog.Spec) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec("SET jit = off")
	db.Exec(moneySQL)
	for i, spec := range specs {
		spec.Name = "s" + strconv.Itoa(i)
		spec.Seed = int64(i + 1)
		spec.Table = "payments"
		spec.GroupBy = []string{"shop"}
		spec.Size = "5%"
		addSample(t, db, spec)
	}
	return db
}

// withoutOutliers leaves the tails to chance, so that the floor alone must cover them.
var withoutOutliers = catalog.Spec{Strategy: catalog.Congress}

// score returns how a query of a key and one aggregate fares over some samples: the share of its
// intervals that hold, the share of its groups that have one, and their median half-width over the
// 95th percentile of the real errors.
func score(t *testing.T, db *testdb.DB, sql string, samples []string) (coverage, given, width float64) {
	t.Helper()
	truth := map[float64]float64{}
	for _, row := range numbers(t, db, sql) {
		truth[row[0]] = row[1]
	}
	var widths, misses []float64
	var groups, covered float64
	for _, name := range samples {
		for _, row := range estimated(t, db, sql, request{Sample: name}) {
			groups++
			if math.IsNaN(row[2]) {
				continue
			}
			miss := math.Abs(row[1] - truth[row[0]])
			widths = append(widths, row[2])
			misses = append(misses, miss)
			if miss <= row[2]+1e-9*math.Abs(row[1]) {
				covered++
			}
		}
	}
	if len(widths) == 0 {
		return 1, 0, 0
	}
	slices.Sort(widths)
	slices.Sort(misses)
	return covered / float64(len(widths)), float64(len(widths)) / groups, widths[len(widths)/2] / misses[len(misses)*95/100]
}

func TestIntervalsHoldOnLongTails(t *testing.T) {
	t.Parallel()
	db := newPayments(t, catalog.Spec{}, catalog.Spec{}, withoutOutliers, withoutOutliers)
	for _, c := range []struct {
		aggregate, filter string
		// widest is 0 where the real errors are too skewed to compare with.
		widest float64
	}{
		{"sum(pareto)", "day < 50", 0},
		{"avg(lognormal)", "day < 50", 1.7},
		{"sum(lognormal)", "day < 5", 2},
		{"sum(repair)", "day < 90", 0},
		{"avg(list_price)", "day < 90", 0},
		{"sum(lognormal * items)", "day < 50", 1.7},
		{"sum(lognormal) / sum(items)", "day < 50", 1.7},
		{"avg(pareto)", "pareto < 10", 2},
		{"sum(lognormal)", "lognormal > 100", 2},
		{"sum(CASE WHEN refunded THEN items ELSE 0 END)", "true", 2},
		{"avg(refunded::int)", "true", 2},
		{"stddev(lognormal)", "day < 50", 0},
		{"stddev(pareto)", "day < 50", 0},
	} {
		sql := "SELECT shop, " + c.aggregate + " FROM payments WHERE " + c.filter + " GROUP BY 1"
		for _, samples := range [][]string{{"s0", "s1"}, {"s2", "s3"}} {
			coverage, given, width := score(t, db, sql, samples)
			t.Logf("%s where %s in %v: coverage %.3f, given %.2f, width %.2f", c.aggregate, c.filter, samples, coverage, given, width)
			if coverage < 0.9 || given < 0.95 || c.widest > 0 && width > c.widest {
				t.Errorf("%s in %v: %.3f of the intervals hold, %.2f of the groups have one, and the width is %.2f", sql, samples, coverage, given, width)
			}
		}
	}

	// A few rows of small shops say nothing of the shops that are a thousand times dearer.
	const across = "SELECT substr(channel, 2), sum(local) FROM payments WHERE day < 6 GROUP BY 1"
	if coverage, _, _ := score(t, db, across, []string{"s0", "s1", "s2", "s3"}); coverage < 0.9 {
		t.Errorf("%s: %.3f of the intervals hold", across, coverage)
	}
	const noMoments = "SELECT shop, stddev(pareto ^ 0.9) FROM payments GROUP BY 1"
	if coverage, given, _ := score(t, db, noMoments, []string{"s2", "s3"}); (1-coverage)*given > 0.1 {
		t.Errorf("%s: %.3f of the groups have an interval that misses", noMoments, (1-coverage)*given)
	}
}

func TestEverySpellingOfAFilterHasOneInterval(t *testing.T) {
	t.Parallel()
	db := newPayments(t, catalog.Spec{})
	const rest = " FROM payments GROUP BY shop % 5 ORDER BY shop % 5"
	for plain, spellings := range map[string][]string{
		"sum(lognormal) FILTER (WHERE refunded)": {
			"sum(CASE WHEN refunded THEN lognormal END)", "sum(CASE WHEN refunded THEN lognormal ELSE 0 END)",
			"sum(CASE WHEN NOT refunded THEN 0 ELSE lognormal END)", "sum(lognormal * refunded::int)",
		},
		"count(*) FILTER (WHERE refunded)":                    {"sum(CASE WHEN refunded THEN 1 ELSE 0 END)", "sum(refunded::int)"},
		"count(*) FILTER (WHERE refunded)::float8 / count(*)": {"avg(refunded::int)", "avg(CASE WHEN refunded THEN 1.0 ELSE 0 END)"},
		"sum(pareto)": {"sum(coalesce(pareto, 0))", "sum(2 * pareto) / 2"},
	} {
		want := estimated(t, db, "SELECT "+plain+rest, request{})
		for _, spelling := range spellings {
			expectSame(t, spelling, estimated(t, db, "SELECT "+spelling+rest, request{}), want, 0.01)
		}
	}
}

func TestAnIntervalDoesNotDependOnOtherGroups(t *testing.T) {
	t.Parallel()
	db := newPayments(t, catalog.Spec{})
	const selected = "SELECT count(*), sum(local), avg(pareto), stddev(lognormal) FROM payments WHERE day < 30"
	alone := estimated(t, db, selected+" AND shop = 4", request{})
	for _, grouping := range []string{"shop", "ROLLUP (shop)"} {
		expectSame(t, grouping, estimated(t, db, selected+" GROUP BY "+grouping+" ORDER BY shop", request{})[4:5], alone, 1e-9)
	}
	expectSame(t, "across the strata", estimated(t, db, selected+" GROUP BY channel ORDER BY channel", request{})[:1],
		estimated(t, db, selected+" AND channel = 'c0'", request{}), 1e-9)
}

func TestZeroNeedsProof(t *testing.T) {
	t.Parallel()
	db := newPayments(t, withoutOutliers)
	const byShop = " GROUP BY shop ORDER BY shop"
	for _, options := range []request{{}, normal} {
		for _, sql := range []string{
			"SELECT sum(list_price) FROM payments",
			"SELECT avg(list_price) FROM payments WHERE day < 50",
			"SELECT sum(sqrt(list_price)) FROM payments",
			"SELECT sum(nearly_always) FROM payments",
			"SELECT count(*) - count(nearly_always) FROM payments",
			"SELECT count(nearly_always)::float8 / count(*) FROM payments WHERE day < 50",
			"SELECT sum(list_price)::float8 / sum(nearly_always) FROM payments",
			"SELECT sum(list_price / 1000) FROM payments WHERE list_price / 1000 <= 5",
			"SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY items) FROM payments",
			"SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY repair) FROM payments",
			"SELECT percentile_cont(0.99) WITHIN GROUP (ORDER BY pareto) FROM payments WHERE day < 2",
		} {
			truth := numbers(t, db, sql+byShop)
			for i, row := range estimated(t, db, sql+byShop, options) {
				if row[1] == 0 && (row[0] != truth[i][0] || sql[7] == 'p') {
					t.Errorf("%s under %+v: %v ± 0, and the truth is %v", sql, options, row[0], truth[i][0])
					break
				}
			}
		}
		for _, sql := range []string{
			"SELECT sum(fee) FROM payments",
			"SELECT avg(fee) FROM payments WHERE day < 50",
			"SELECT avg(items) FROM payments WHERE items = 3",
			"SELECT count(items) FROM payments",
			"SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY fee) FROM payments",
		} {
			for _, row := range estimated(t, db, sql+byShop, options) {
				if row[1] > 1e-9 || math.IsNaN(row[1]) {
					t.Errorf("%s under %+v: %v ± %v, though the moments prove it", sql, options, row[0], row[1])
					break
				}
			}
		}
	}
}

// Each route has one fare. The only row found is of a route that is sampled whole.
func TestAnUnseenStratumKeepsAMeanInDoubt(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE trips AS SELECT i AS id, least(i, 1) AS route, 5 + 90 * least(i, 1) AS fare FROM generate_series(0, 5000) AS i`)
	addSample(t, db, catalog.Spec{Table: "trips", GroupBy: []string{"route"}, Size: "20", Key: []string{"id"}, Strategy: catalog.Senate})
	const sql = "SELECT avg(fare) FROM trips WHERE id % 1000 = 0"
	if row := estimated(t, db, sql, request{})[0]; row[0] != 5 || !(row[0]+row[1] >= numbers(t, db, sql)[0][0]) {
		t.Errorf("%s: %v ± %v", sql, row[0], row[1])
	}
}

// The rows that a count may have missed are ordinary ones, however far outliers draw the mean.
func TestOutliersDoNotWidenAnInterval(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE claims AS SELECT i AS id, i % 20 AS shop, hashint4(i) & 3 AS kind,
		CASE WHEN i % 2001 = 7 THEN 1000000 ELSE hashint4(-i) & 15 END AS cost FROM generate_series(1, 40000) AS i`)
	addSample(t, db, catalog.Spec{Table: "claims", GroupBy: []string{"shop"}, Size: "2%", Key: []string{"id"}})
	const sql = "SELECT sum(cost), avg(cost), sum(cost)::float8 / sum(shop) FROM claims GROUP BY kind ORDER BY kind"
	textbook := estimated(t, db, sql, normal)
	for i, row := range estimated(t, db, sql, request{}) {
		for at := 1; at < len(row); at += 2 {
			if ratio := row[at] / textbook[i][at]; !(ratio >= 1 && ratio < 1.3) {
				t.Errorf("group %d has %v ± %v, which is %.2f times the normal bound", i, row[at-1], row[at], ratio)
			}
		}
		if row[1] > 0.01*row[0] {
			t.Errorf("group %d has the sum %v ± %v, though its outliers are all kept", i, row[0], row[1])
		}
	}

	const large = "SELECT count(*), sum(cost * kind) FROM claims WHERE cost > 100 GROUP BY shop ORDER BY shop"
	var want [][]float64
	for _, row := range numbers(t, db, large) {
		want = append(want, []float64{row[0], 0, row[1], 0})
	}
	expectSame(t, "a filter that only outliers pass", estimated(t, db, large, request{}), want, 0)
}

func TestColumnsWithMomentsHaveExactTotals(t *testing.T) {
	t.Parallel()
	db := newPayments(t, catalog.Spec{})
	const sql = "SELECT shop % 7, sum(pareto), avg(repair), count(nearly_always), stddev(lognormal) FROM payments WHERE shop > 3 GROUP BY 1 ORDER BY 1"
	got := rewritten(t, db, sql, request{})
	if got.Source != query.FromTotals {
		t.Fatalf("the source is %s: %s", got.Source, got.Reason)
	}
	expectSame(t, sql, numbers(t, db, got.SQL), numbers(t, db, sql), 0)
}

package schema_test

import (
	_ "embed"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/testdb"
)

//go:embed testdata/sales.sql
var salesSQL string

const namedError = "SELECT congress.sum_error((amount, _gid, 'amount')) FROM approx_sales"

// sales returns a database with 20 sampled rows of each shop, and no outliers.
func sales(t *testing.T, flags ...string) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec(salesSQL)
	db.MustRun(append([]string{"create", "sales", "--group-by", "shop", "--size", "10%", "--strategy", "senate", "--seed", "1"}, flags...)...)
	return db
}

// coverage returns the share of shops whose interval for a sum holds the truth.
func coverage(db *testdb.DB, column, errorOf, filter string) float64 {
	return testdb.Value[float64](db, fmt.Sprintf(`
		SELECT avg(coalesce(abs(estimate - truth) <= error, false)::int)::float8
		FROM (SELECT shop, sum(%[1]s * _sf), congress.sum_error(%[2]s) FROM approx_sales WHERE %[3]s GROUP BY 1) AS a (shop, estimate, error)
		JOIN (SELECT shop, sum(%[1]s) FROM sales WHERE %[3]s GROUP BY 1) AS e (shop, truth) USING (shop)`, column, errorOf, filter))
}

// A seed draws other rows on PostgreSQL 14, and a share of 200 shops has a standard error of 2%. The
// limits leave room for both.
func TestSumErrorsHoldOnLongTails(t *testing.T) {
	t.Parallel()
	db := sales(t)
	for _, filter := range []string{"true", "till < 5", "amount > 50", "amount < 50"} {
		for _, column := range []string{"amount", "refund", "fine"} {
			if got := coverage(db, column, fmt.Sprintf("(%s, _gid, '%[1]s')", column), filter); got < 0.86 {
				t.Errorf("where %s, the named form covers %v of the sums of %s", filter, got, column)
			}
		}
	}
	auto := coverage(db, "amount", "(amount, _gid)", "true")
	db.Exec("SET congress.bound = normal")
	if normal := coverage(db, "amount", "(amount, _gid)", "true"); auto < 0.8 || auto < normal+0.08 {
		t.Errorf("the plain form covers %v under auto, and %v under normal", auto, normal)
	}
}

func TestTheFloorFollowsTheRows(t *testing.T) {
	t.Parallel()
	holds(t, sales(t),
		// With no filter it is the true standard error. f = 10, so w m = 90 · 20.
		`abs(percentile_cont(0.5) WITHIN GROUP (ORDER BY error / truth) - 1) < 1e-6 AND min(error / truth) > 1 - 1e-6
		 AND abs(max(mean_error * 200 / error) - 1) < 1e-6
		 FROM (SELECT shop, congress.sum_error((amount, _gid, 'amount')), congress.avg_error((amount, _gid, 'amount'))
		       FROM approx_sales GROUP BY 1) AS a (shop, error, mean_error)
		 JOIN (SELECT shop, congress.z_quantile(0.95) * sqrt(90 * 20 * var_pop(amount)) FROM sales GROUP BY 1) AS e (shop, truth) USING (shop)`,
		// It is gone when the tail plainly is, whichever way the tail points.
		`congress.sum_error((amount, _gid, 'amount')) < 1.001 * congress.sum_error((amount, _gid))
		 AND congress.avg_error((refund, _gid, 'refund')) < 1.001 * congress.avg_error((refund, _gid))
		 FROM approx_sales WHERE amount < 50`,
		// One row has no spread, but its stratum has.
		"congress.avg_error((amount, _gid, 'amount')) > 0 AND congress.avg_error((amount, _gid)) IS NULL FROM (TABLE approx_sales LIMIT 1) AS one")
}

func TestNamedErrorsAreZeroOnlyWithProof(t *testing.T) {
	t.Parallel()
	db := sales(t)
	for _, bound := range []string{"auto", "normal"} {
		db.Exec("SET congress.bound = " + bound)
		holds(t, db,
			"congress.sum_error((fee, _gid, 'fee')) = 0 AND congress.avg_error((fee, _gid, 'fee')) = 0 FROM approx_sales",
			"congress.sum_error((fee, _gid)) IS NULL FROM approx_sales",
			// Twenty rows might all have passed a filter by chance.
			"congress.sum_error((fee, _gid, 'fee')) IS NULL FROM approx_sales WHERE shop = 7",
			"congress.sum_error((nothing, _gid, 'nothing')) = 0 FROM approx_sales WHERE till = 1",
			"congress.avg_error((fee, _gid, 'fee')) = 0 FROM approx_sales WHERE shop = 7 AND till < 5",
			"congress.sum_error((fee, _gid, 'fee')) > 0 AND congress.avg_error((fee, _gid, 'fee')) > 0 FROM approx_sales WHERE till < 5",
			// The value is not the column that is named.
			"congress.sum_error((0, _gid, 'fee')) IS NULL FROM approx_sales",
			// Each shop has one NULL tip, which most samples miss, and a few fines.
			`bool_and(tip IS DISTINCT FROM 0 AND fine IS DISTINCT FROM 0)
			 FROM (SELECT congress.sum_error((tip, _gid, 'tip')), congress.sum_error((fine, _gid, 'fine'))
			       FROM approx_sales WHERE shop IN (SELECT shop FROM sales WHERE fine > 0) GROUP BY shop) AS errors (tip, fine)`)
	}
	holds(t, db, "congress.sum_error((amount, _gid, 'amount')) = congress.sum_error((amount, _gid)) FROM approx_sales WHERE till < 5")
}

func TestNamedFormInEveryPlace(t *testing.T) {
	t.Parallel()
	db := sales(t, "--measure", "amount * 2")
	want := testdb.Value[float64](db, namedError)
	db.Exec("CREATE VIEW stored AS " + namedError + "; CREATE TABLE copied AS SELECT id, shop, amount AS price FROM sales")
	db.MustRun("create", "copied", "--key", "id", "--group-by", "shop", "--size", "100%")
	db.Exec(`SET search_path = ''; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
		BEGIN READ ONLY`)
	for _, query := range []string{
		"* FROM public.stored",
		"congress.sum_error((amount::float8, _gid, 'amount'::varchar)) FROM public.approx_sales",
		"congress.sum_error((amount * 2, _gid, 'amount * 2')) / 2 FROM public.approx_sales",
		"congress.sum_error((amount, _gid, 'amount')) OVER () FROM public.approx_sales LIMIT 1",
		`congress.sum_error((amount, _gid, name)) FROM (SELECT amount, _gid, 'amount' FROM public.approx_sales
		 UNION ALL SELECT price, _gid, 'price' FROM public.approx_copied) AS samples (amount, _gid, name)`,
	} {
		if got := testdb.Value[float64](db, "SELECT "+query); !near(got, want, 1e-9) {
			t.Errorf("%s = %v, want %v", query, got, want)
		}
	}
}

func TestNamesWithoutMoments(t *testing.T) {
	t.Parallel()
	db := sales(t, "--measure", "amount * 2")
	refusal := db.Fails("SELECT congress.avg_error((amount, _gid, 'amonut')) FROM approx_sales")
	if refusal.Code != pgerrcode.UndefinedColumn || !strings.Contains(refusal.Detail, "'amount * 2', ") || !strings.Contains(refusal.Detail, "'fee'") {
		t.Errorf("%v: %s", refusal, refusal.Detail)
	}

	old := sampled(t)
	const named = "congress.sum_error((x, _gid, 'x'))"
	holds(t, old, "abs("+named+" / congress.sum_error((x, _gid)) - 1) < 1e-12 FROM drawn")
	if notice := lastNotice(t, old, "SELECT "+named+" FROM drawn"); !strings.Contains(notice.Hint, "refresh --full sample1") {
		t.Errorf("the notice is %q, with the hint %q", notice.Message, notice.Hint)
	}
}

func TestMomentsNeedTheRightToRead(t *testing.T) {
	t.Parallel()
	db := sales(t)
	reader := db.NewRole()
	db.Exec("GRANT SELECT ON sales TO " + reader.Role)
	if got, want := testdb.Value[float64](reader, namedError), testdb.Value[float64](db, namedError); got != want {
		t.Errorf("a reader gets %v, the owner %v", got, want)
	}
	db.Exec("REVOKE SELECT ON sales FROM " + reader.Role + "; GRANT SELECT (id, shop) ON sales TO " + reader.Role)
	for _, call := range []string{
		"sum_error((1, 10000000001, 'amount'))", "sum_error((1, 10000000001, 'unknown'))",
		"stratum_moments('{10000000001}', '{unknown}')", "read_moments(1, 1, '{10000000001}')",
	} {
		if refusal := reader.Fails("SELECT congress." + call); strings.Contains(refusal.Message+refusal.Detail, "refund") {
			t.Errorf("%s: %v: %s", call, refusal, refusal.Detail)
		}
	}
}

func TestAWholeBandIsNoProofForItsGroup(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE sales AS
		SELECT id, nullif(id % 2, 0) AS shop, CASE WHEN id <= 10 THEN 1e6 * id ELSE 1 + id % 50 END AS amount, (id <= 10)::int AS large
		FROM generate_series(1, 10000) AS id
		UNION ALL VALUES (0, 2, 5, 0)`)
	db.MustRun("create", "sales", "--key", "id", "--group-by", "shop", "--size", "300", "--seed", "1", "--strategy", "optimal", "--measure", "amount")
	for _, shop := range []string{"shop = 1", "shop IS NULL"} {
		extremes := " FROM approx_sales WHERE id <= 10 AND _sf = 1 AND " + shop
		db.Exec("RESET congress.bound")
		holds(t, db,
			"congress.count_error(_gid) > 0 AND congress.sum_error((amount, _gid)) > 0 AND congress.avg_error((amount, _gid)) IS NULL"+extremes,
			"congress.sum_error((amount, _gid, 'amount')) BETWEEN 1 AND 1e5 AND congress.avg_error((amount, _gid, 'amount')) > 0"+extremes,
			"congress.sum_error((large, _gid, 'large')) = 0"+extremes,
			"congress.count_error(_gid) = 0 FROM approx_sales WHERE "+shop)
		db.Exec("SET congress.bound = normal")
		holds(t, db, "congress.count_error(_gid) IS NULL AND congress.sum_error((amount, _gid, 'amount')) IS NULL"+extremes)
	}
	holds(t, db, "congress.sum_error((amount, _gid)) = 0 FROM approx_sales WHERE shop = 2")
}

func TestOutliersAloneAreNoProofForTheirGroup(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE sales (id int PRIMARY KEY, shop int, amount numeric);
		INSERT INTO sales SELECT id, CASE WHEN id <= 10 THEN 1 ELSE id % 3 END, CASE WHEN id <= 10 THEN 1e6 * id ELSE 1 + id % 50 END
		FROM generate_series(1, 10000) AS id;
		INSERT INTO sales VALUES (20001, 3, 5), (20002, 4, 9e6)`)
	db.MustRun("create", "sales", "--group-by", "shop", "--size", "300", "--seed", "1")
	// Shop 0 gets its stratum of outliers after the build, and so far from its other one.
	db.Exec("INSERT INTO sales VALUES (20003, 0, 9e6)")
	db.MustRun("refresh")
	const named = "congress.sum_error((amount, _gid, 'amount'))"
	for _, shop := range []string{"0", "1"} {
		holds(t, db, "max(_sf) = 1 AND congress.count_error(_gid) > 0 AND congress.sum_error((amount, _gid)) > 0 AND "+named+" BETWEEN 1 AND 1e5"+
			" FROM approx_sales WHERE amount > 1e5 AND shop = "+shop)
	}
	holds(t, db,
		"congress.count_error(_gid) = 0 FROM approx_sales",
		"congress.sum_error((amount, _gid)) = 0 AND "+named+" = 0 FROM approx_sales WHERE shop IN (3, 4)")
}

func TestAStaleSampleIsNotWarnedOfForEachGroup(t *testing.T) {
	t.Parallel()
	db := sales(t)
	db.Exec("CREATE TABLE copied AS TABLE approx_sales; UPDATE congress.samples SET stale_reason = 'a test says so'")
	if warning := lastNotice(t, db, "SELECT congress.sum_error((amount, _gid, 'amount')) FROM copied"); warning.Message != "" {
		t.Error(warning.Message)
	}
}

package sample_test

import (
	"slices"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

func withTotals(sets ...string) func(*catalog.Spec) {
	return func(s *catalog.Spec) { s.Totals = sets }
}

func TestBadSetsAndReservesAreRefusedByName(t *testing.T) {
	db := withSales(t)
	db.Exec("ALTER TABLE sales ADD weight float8, ADD tax numeric")
	create(t, db, salesSpec(func(s *catalog.Spec) { s.Name = "first" }))
	for _, c := range []struct {
		change func(*catalog.Spec)
		says   string
	}{
		{func(s *catalog.Spec) { s.Time = "price" }, "price is integer, not a date or a timestamp"},
		{withTotals("a by day"), "a is text, not a date or a timestamp"},
		{withTotals("sold by week"), `unknown grain "week"`},
		{withTotals("sold by hour"), "sold is a date, which has no hour"},
		{withTotals("sold by day, sold by day"), "buckets of both"},
		{withTotals("weight"), "weight is double precision, whose equal values"},
		{withTotals("a, tax"), "tax is numeric, whose equal values"},
		{withTotals("lower(a)"), "lower(a) is not a column's name"},
		{withTotals("prise"), "did you mean price?"},
		{withTotals("a, A"), "has A twice"},
		{withTotals(" "), "names no column"},
		{withTotals("a, b", "b, a"), "listed twice"},
		{withTotals("a, b, c, d, e, f, g, h, i"), "limit of 8"},
		{withTotals(slices.Repeat([]string{"a"}, 17)...), "limit of 16"},
		{withTotals("a, id"), `the totals "a, id" would have 10,000 cells for the 10,000 rows of sales`},
		{func(s *catalog.Spec) { s.Reserve = "500" }, "not a share of the table"},
		{func(s *catalog.Spec) { s.Reserve = "1%" }, "no more than the sample of 100"},
		{func(s *catalog.Spec) { s.Reserve = "2%"; s.Size = "2%" }, "no larger than the sample of 2%"},
		{func(s *catalog.Spec) { s.Moments = []string{"a"} }, "it is text, not a number"},
	} {
		refused(t, db, salesSpec(c.change), c.says)
	}
}

func TestSetsAndTiersAreAsReadableAsTheirColumns(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Columns = []string{"a"}
		s.Totals = []string{"sold by day"}
		s.Reserve = "5%"
	}))
	analyst := db.NewRole()
	role := analyst.Conn.Config().User
	views := []string{"totals_1", "wide_sample", "wide_strata"}
	db.Exec("GRANT SELECT (a, b) ON sales TO " + role)
	for _, name := range views {
		denied(t, analyst, "TABLE "+s.Object(name))
	}
	db.Exec("GRANT SELECT (sold) ON sales TO " + role)
	for _, name := range views {
		expect(t, analyst, "SELECT count(*) > 0 FROM "+s.Object(name), "true")
	}
	denied(t, analyst, "TABLE "+s.Object("set_1"))
	expect(t, db, "SELECT count(*) FROM pg_stats WHERE tablename = 'set_1'", "0")
	db.Exec("ALTER TABLE sales ENABLE ROW LEVEL SECURITY")
	denied(t, analyst, "TABLE "+s.Object("totals_1"))
}

func TestASetKeepsItsViewWhenOthersComeAndGo(t *testing.T) {
	db := withSales(t)
	db.Exec("CREATE TYPE mood AS ENUM ('sad', 'glad'); ALTER TABLE sales ADD mood mood DEFAULT 'glad'")
	s := create(t, db, salesSpec(withTotals("a", "b")))
	db.Exec("CREATE VIEW by_a AS TABLE " + s.Object("totals_1") + "; CREATE VIEW by_b AS TABLE " + s.Object("totals_2"))
	s = mustRebuild(t, db, s, withTotals("a"))
	s = mustRebuild(t, db, s, withTotals("mood", "a"))
	mustVerify(t, db, s)
	expect(t, db, "SELECT string_agg(_k1 || _count, ' ' ORDER BY _k1) FROM by_a", "a17500 a22500")
	expect(t, db, "SELECT _k1 FROM "+s.Object("totals_3"), "glad")
	mentions(t, db.Fails("TABLE by_b"), "no longer keeps")

	mentions(t, maint.Drop(t.Context(), db.Conn, s, false), "--cascade")
	check(t, maint.Drop(t.Context(), db.Conn, s, true))
}

func TestBucketsHoldEveryTime(t *testing.T) {
	db := withSales(t)
	db.Exec(`CREATE TABLE times AS SELECT 1 AS g, at::timestamp(3) AS at, at::timestamptz AS zoned FROM unnest(ARRAY[
		'4714-11-24 00:20 BC', '1970-01-01 00:00', '1999-12-31 23:45', '1999-12-31 23:59:59.999', '2000-01-01', '294276-12-31 09:59', 'infinity']) AS at`)
	s := create(t, db, catalog.Spec{Table: "times", GroupBy: []string{"g"}, Size: "5", Totals: []string{"at by quarter-hour", "at BY Day", "zoned by minute"}})
	buckets := "SELECT string_agg(_bucket::text, '|' ORDER BY _bucket) FROM "
	expect(t, db, buckets+s.Object("totals_1"),
		"4714-11-24 00:15:00 BC|1970-01-01 00:00:00|1999-12-31 23:45:00|2000-01-01 00:00:00|294276-12-31 09:45:00|infinity")
	expect(t, db, buckets+s.Object("totals_2"), value(db, "SELECT string_agg(day::text, '|' ORDER BY day) FROM (SELECT DISTINCT date_trunc('day', at) FROM times) AS d (day)"))
	expect(t, db, buckets+s.Object("totals_3"), value(db, "SELECT string_agg(date_trunc('minute', zoned, 'UTC')::text, '|' ORDER BY zoned) FROM times"))
}

func TestTierThresholdsHoldTheShare(t *testing.T) {
	t.Parallel()
	populations := []int64{1_000_000, 100_000, 500}
	targets := []int64{6000, 4000, 400}
	tier := sample.TierOf(catalog.Design{Reserve: 5}, populations, targets)
	var stored []int64
	for i, population := range populations {
		stored = append(stored, int64(sample.Expected(tier.Threshold(targets[i], population), population)/100))
	}
	// The smallest is stored whole, and the others share the 54,525 rows left as they share the sample.
	if want := []int64{327, 218, 5}; !slices.Equal(stored, want) {
		t.Errorf("hundreds of rows stored are %v, want %v", stored, want)
	}
}

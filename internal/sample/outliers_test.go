package sample_test

import (
	"fmt"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

// withWhales makes Figure 5's table with 20 prices of a million or so, and 5 refunds of that size.
func withWhales(t *testing.T) *testdb.DB {
	t.Helper()
	db := withSales(t)
	db.Exec("UPDATE sales SET price = 1000000 + id WHERE id % 500 = 0; UPDATE sales SET price = -2000000 WHERE id % 2000 = 7")
	return db
}

// whalesIn is the query for a view's rows, its whales, their highest scale factor, and the rows that it stands for.
func whalesIn(view string) string {
	return `SELECT (count(*), count(*) FILTER (WHERE abs(price) > 1000), max(_sf) FILTER (WHERE abs(price) > 1000), round(sum(_sf))) FROM ` + view
}

func TestOutliersAreTakenWholeOutOfTheBudget(t *testing.T) {
	db := withWhales(t)
	for name, spec := range map[string]catalog.Spec{
		"unasked":    {},
		"integrated": {Layout: catalog.Integrated, Measures: []string{"price"}},
		"one_pass":   {OnePass: true},
		"house":      {Strategy: catalog.House, Outliers: "auto"},
		"house_once": {Strategy: catalog.House, Outliers: "auto", OnePass: true},
		"senate":     {Strategy: catalog.Senate, Outliers: "12.5%"},
	} {
		spec.Table = "sales"
		spec.Name = name
		spec.GroupBy = []string{"a, b"}
		spec.Size = "200"
		spec.Maintenance = catalog.Manual
		s := create(t, db, spec)
		if got, want := s.Design.Limits.String(), "price < -1,000,000 or price > 10,000"; got != want {
			t.Errorf("%s: the limits are %q, want %q", name, got, want)
		}
		expect(t, db, whalesIn("approx_"+name), "(200,25,1,10000)")
		expect(t, db, "SELECT abs(sum(price * _sf) / (SELECT sum(price) FROM sales) - 1) < 0.01 FROM approx_"+name, "true")
		expect(t, db, "SELECT (min(_m1_min), max(_m1_max)) FROM "+s.Object("strata")+" WHERE _sf > 1", "(0,99)")
	}
}

func TestNoOutliersWhereTheyAreNotWantedOrWouldNotHelp(t *testing.T) {
	db := withWhales(t)
	for name, change := range map[string]func(*catalog.Spec){
		"named":       func(s *catalog.Spec) { s.Strategy = catalog.Congress },
		"off":         func(s *catalog.Spec) { s.Outliers = "off" },
		"unstored":    func(s *catalog.Spec) { s.Columns = []string{"sold"} },
		"only_floors": func(s *catalog.Spec) { s.Size = "8" },
		"everything":  func(s *catalog.Spec) { s.Size = "100%" },
	} {
		spec := salesSpec(change)
		spec.Name = name
		if s := create(t, db, spec); s.Design.Band != nil || s.Design.Limits != nil {
			t.Errorf("%s has the band %v", name, s.Design.Band)
		}
	}
	create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Size = "12"
		s.Outliers = "90%"
	}))
	expect(t, db, "SELECT (count(*), round(sum(_sf))) FROM approx_sales", "(12,10000)")
}

func TestAMildTableIsReadNoMoreOften(t *testing.T) {
	db := withSales(t)
	db.Exec("ALTER TABLE sales RENAME TO events")
	s := create(t, db, salesSpec(func(s *catalog.Spec) { s.Table = "events" }))
	if got := scansOfBuild(t, db, s); got != 2 || s.Design.Band != nil {
		t.Errorf("the table is read %d times, and has the band %v", got, s.Design.Band)
	}
}

func TestAShareIsFilledAndSplitBetweenColumns(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE t AS
		SELECT i AS id, i % 5 AS g, u ^ (-1 / 1.2) AS wild, nullif((-ln(v))::numeric(9, 4), 0.5) AS tame, (v < 0.3)::int AS flag,
		       CASE WHEN i % 3 = 0 THEN 'NaN'::real ELSE 1 END AS gaps, CASE i WHEN 9 THEN 1e300 ELSE i END::float8 AS vast
		FROM generate_series(1, 10000) i,
		     LATERAL (SELECT ((hashint4(i) & 1048575) + 1) / 1048576::float8, ((hashint4(-i) & 1048575) + 1) / 1048576::float8) AS r (u, v);
		ALTER TABLE t ADD PRIMARY KEY (id)`)
	s := create(t, db, catalog.Spec{Table: "t", GroupBy: []string{"g"}, Size: "1000", Outliers: "30%", Maintenance: catalog.Manual})
	limits := s.Design.Limits
	if len(limits) != 2 || limits[0].Column != "wild" || limits[1].Column != "tame" {
		t.Fatalf("the limits are %s", limits)
	}
	expect(t, db, "SELECT (count(*), count(*) FILTER (WHERE _sf = 1) BETWEEN 295 AND 300) FROM approx_t", "(1000,t)")
	expect(t, db, fmt.Sprintf("SELECT count(*) FILTER (WHERE wild > %v) > count(*) FILTER (WHERE tame > %v) FROM t", *limits[0].High, *limits[1].High), "true")
}

func TestOptimalKeepsExtremeRowsWithOrWithoutRoomForBands(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE claims AS
		SELECT i AS id, i % 20 AS shop, CASE WHEN i % 2001 = 7 THEN 1000000 ELSE nullif(hashint4(-i) & 15, 3) END AS cost,
		       CASE WHEN i % 1999 = 0 THEN 1e7 ELSE 1 END AS fee
		FROM generate_series(1, 20000) i; ALTER TABLE claims ADD PRIMARY KEY (id)`)
	for _, size := range []string{"200", "1000"} {
		create(t, db, catalog.Spec{
			Table: "claims", Name: "c" + size, GroupBy: []string{"shop"}, Size: size,
			Strategy: catalog.Optimal, Measures: []string{"cost"}, Maintenance: catalog.Manual,
		})
		expect(t, db, "SELECT (count(*), count(*) FILTER (WHERE cost = 1000000), count(*) FILTER (WHERE fee > 1)) FROM approx_c"+size, "("+size+",10,10)")
	}
}

func TestARebuildChoosesLimitsAnew(t *testing.T) {
	db := withSales(t)
	s := create(t, db, salesSpec(nil))
	db.Exec("CREATE VIEW mine AS SELECT sum(price * _sf) FROM approx_sales; UPDATE sales SET price = 1000000 WHERE id % 1000 = 0")
	s = mustRebuild(t, db, s, nil)
	mustVerify(t, db, s)
	expect(t, db, whalesIn("approx_sales"), "(100,10,1,10000)")
	db.Exec("UPDATE sales SET price = 1 WHERE id % 1000 = 0")
	if s = mustRebuild(t, db, s, nil); s.Design.Band != nil {
		t.Errorf("the band %v is left", s.Design.Band)
	}
	mustVerify(t, db, s)
	expect(t, db, "SELECT count(*) FROM mine", "1")
}

func TestADryRunFindsTheOutliersOfABuild(t *testing.T) {
	db := withWhales(t)
	for _, strategy := range []catalog.Strategy{catalog.Congress, catalog.House} {
		s := create(t, db, salesSpec(func(s *catalog.Spec) {
			s.Name = string(strategy)
			s.Strategy = strategy
			s.Outliers = "25%"
		}))
		preview, err := sample.DryRun(t.Context(), db.Conn, s)
		check(t, err)
		if got := preview.Outliers; *got.Rows != 25 || got.Limits.String() != s.Design.Limits.String() {
			t.Errorf("a dry run %s; the build has %s", got, s.Design.Limits)
		}
	}
}

func TestOnePassFindsTheOutliersOfTwo(t *testing.T) {
	db := withEvents(t, "x, id")
	// The largest values come last, so the edges of the tails keep moving.
	db.Exec("ALTER TABLE events ALTER x TYPE float8 USING (x + 1) / (((hashint4(id + 7) & 1048575) + 1) / 1048576.0)")
	s := create(t, db, catalog.Spec{Table: "events", GroupBy: []string{"a"}, Size: "2%", Maintenance: catalog.Manual})
	twoPasses := s.Design.Limits.String() + contents(db, s)
	s = mustRebuild(t, db, s, func(spec *catalog.Spec) { spec.OnePass = true })
	mustVerify(t, db, s)
	if onePass := s.Design.Limits.String() + contents(db, s); onePass != twoPasses || s.Design.Limits == nil {
		t.Errorf("one pass gives %s, two give %s", onePass, twoPasses)
	}
	if got := scansOfBuild(t, db, s); got != 1 {
		t.Errorf("the table is read %d times", got)
	}
}

package sample_test

import (
	"fmt"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

// withEvents makes a skewed table of several batches, stored in the given order. Its 300 groups
// include NULLs, and range from a handful of rows to thousands.
func withEvents(t *testing.T, order string) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE events AS
		SELECT * FROM (
			SELECT id, nullif(floor(30 * ((hashint4(id) & 65535) / 65536.0) ^ 0.4)::int, 7) AS a,
			       nullif(floor(10 * ((hashint4(-id) & 65535) / 65536.0) ^ 2)::text, '3') AS b, id % 97 AS x
			FROM generate_series(1, 110000) AS id) AS generated
		ORDER BY ` + order + `;
		ALTER TABLE events ADD PRIMARY KEY (id);
		ANALYZE events`)
	return db
}

// scansOfBuild returns how often a build reads the table events. It then undoes the build.
func scansOfBuild(t *testing.T, db *testdb.DB, s *catalog.Sample) int64 {
	t.Helper()
	const scans = "SELECT seq_scan + coalesce(idx_scan, 0) FROM pg_stat_xact_user_tables WHERE relname = 'events'"
	tx, err := sample.Begin(t.Context(), db.Conn, s)
	check(t, err)
	defer pgsql.Rollback(t.Context(), tx)
	db.Exec("SET LOCAL max_parallel_workers_per_gather = 0")
	before := testdb.Value[int64](db, scans)
	_, err = sample.Build(t.Context(), tx, s, sample.Options{})
	check(t, err)
	return testdb.Value[int64](db, scans) - before
}

// contents sums up a sample's rows, reserve and strata, without the sample's ID.
func contents(db *testdb.DB, s *catalog.Sample) string {
	return value(db, fmt.Sprintf(`SELECT concat_ws(' ',
		(SELECT count(*) || ':' || sum(hashint8(id * (_gid - %[1]d))) FROM %[2]s),
		(SELECT count(*) || ':' || sum(hashint8(id * (_gid - %[1]d))) FROM %[3]s),
		(SELECT md5(string_agg((population, sampled, threshold)::text, '' ORDER BY gid)) FROM congress.aux WHERE sample_id = %[4]d))`,
		s.FirstGID(), s.Object("rows"), s.Object("reserve"), s.ID))
}

func TestOnePassGivesTheSampleOfTwo(t *testing.T) {
	testdb.Long(t)
	for name, c := range map[string]struct {
		order string
		specs []catalog.Spec
	}{
		"unsorted": {"id", []catalog.Spec{
			{Strategy: catalog.Congress, Size: "2%", Measures: []string{"x"}, Layout: catalog.Integrated},
			{Strategy: catalog.House, Size: "2000"},
		}},
		"small groups first": {"a, b", []catalog.Spec{
			{Strategy: catalog.Congress, Size: "2%"},
			{Strategy: catalog.Senate, Size: "3%"},
			{Strategy: catalog.Congress, Size: "2000", Weights: []string{"(a = 29)::int"}},
		}},
		"large groups first": {"a DESC, b", []catalog.Spec{
			{Strategy: catalog.BasicCongress, Size: "2000"},
			{Strategy: catalog.House, Size: "2%"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			db := withEvents(t, c.order)
			for i, spec := range c.specs {
				spec.Name = fmt.Sprint("s", i)
				spec.Table = "events"
				spec.GroupBy = []string{"a, b"}
				spec.Maintenance = catalog.Manual
				s := create(t, db, spec)
				twoPasses := contents(db, s)
				s = mustRebuild(t, db, s, func(spec *catalog.Spec) { spec.OnePass = true })
				mustVerify(t, db, s)
				if onePass := contents(db, s); onePass != twoPasses {
					t.Errorf("%+v: one pass gives %s, two give %s", spec, onePass, twoPasses)
				}
			}
		})
	}
}

func TestOnePassReadsEachRowOnce(t *testing.T) {
	testdb.Long(t)
	db := withEvents(t, "a, b")
	spec := catalog.Spec{Table: "events", GroupBy: []string{"a, b"}, Size: "1%", Maintenance: catalog.Manual}
	s := create(t, db, spec)
	for onePass, want := range map[bool]int64{true: 1, false: 2} {
		s.Spec.OnePass = onePass
		if got := scansOfBuild(t, db, s); got != want {
			t.Errorf("with OnePass = %v the table is read %d times", onePass, got)
		}
	}
}

// The planner takes this view for a few rows, so the early strata keep less than their final share.
func TestOnePassStaysRightWhenTheSizeIsMisjudged(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE VIEW stream AS
		SELECT id, CASE WHEN id < 66000 THEN id / 22000 ELSE 4 END AS a FROM generate_series(1, (SELECT 300000)) AS id`)
	s := create(t, db, catalog.Spec{Table: "stream", GroupBy: []string{"a"}, Key: []string{"id"}, Size: "1%", Strategy: catalog.Senate, OnePass: true})
	expect(t, db, fmt.Sprintf("SELECT bool_or(sampled < target) AND min(sampled) > 1 FROM congress.aux WHERE sample_id = %d", s.ID), "true")
	expect(t, db, "SELECT round(sum(_sf)) || ' ' || count(DISTINCT a) FROM approx_stream", "300000 4")
}

func TestOnePassOfSmallAndKeylessTables(t *testing.T) {
	db := withSales(t)
	db.Exec("CREATE TABLE empty (LIKE sales); CREATE TABLE keyless AS SELECT a, b FROM sales, generate_series(1, 4)")
	for table, want := range map[string]string{"empty": "NULL", "keyless": "24 23 18 35", "sales": "24 23 18 35"} {
		create(t, db, salesSpec(func(spec *catalog.Spec) {
			spec.Table = table
			spec.OnePass = true
		}))
		expect(t, db, sizes("approx_"+table, "a, b"), want)
	}
}

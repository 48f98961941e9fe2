package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

const (
	meanByStation = "SELECT station, count(*) AS trips, avg(minutes) AS mean FROM trips GROUP BY 1"
	meanByCity    = "SELECT city, avg(minutes) AS mean FROM trips JOIN stations USING (station) GROUP BY 1"
)

func viewColumns(db *testdb.DB, name string) []string {
	return testdb.Values[string](db, "SELECT attname::text FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 ORDER BY attnum", name)
}

func TestNamedViewFollowsItsSample(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.MustRun("view", "create", "Means", meanByStation+"; -- for the dashboard")
	if got := viewColumns(db, "approx_means"); !slices.Equal(got, []string{"station", "trips", "trips_error", "mean", "mean_error"}) {
		t.Errorf("the columns are %q", got)
	}
	if listed := db.MustRun("view", "list", "--json"); !strings.Contains(listed, `{"name":"means","view":"public.approx_means","samples":["trips"]`) {
		t.Errorf("listed: %s", listed)
	}

	const width = "SELECT mean_error FROM approx_means WHERE station = 'a'"
	usual := testdb.Value[float64](db, width)
	db.Exec("SET congress.confidence = 0.999")
	if wider := testdb.Value[float64](db, width); usual <= 0 || wider < 1.5*usual {
		t.Errorf("the error is %v at 95%% and %v at 99.9%%", usual, wider)
	}

	db.Exec("CREATE VIEW mine AS SELECT station, trips FROM approx_means")
	for i, refresh := range [][]string{{"refresh"}, {"refresh", "--full"}} {
		db.Exec("INSERT INTO trips VALUES ($1, 'd', 1)", -i)
		db.MustRun(refresh...)
		if n := testdb.Value[int](db, "SELECT trips FROM mine WHERE station = 'd'"); n != i+1 {
			t.Errorf("after %q the view counts %d", refresh, n)
		}
	}

	// An upgrade makes the view again, under the objects built on it.
	db.Exec("UPDATE congress.views SET format = 0; COMMENT ON VIEW approx_means IS NULL")
	db.MustRun("migrate", "up")
	if !testdb.Value[bool](db, "SELECT obj_description('approx_means'::regclass) IS NOT NULL AND EXISTS (TABLE mine)") {
		t.Error("the view was not made again")
	}
	for _, args := range [][]string{{"view", "drop", "means"}, {"view", "create", "--replace", "means", meanByCity}, {"drop", "trips"}} {
		if got := db.Run(args...); got.Code != 1 || !strings.Contains(got.Stderr, "mine") {
			t.Errorf("%q, with a user's view on top: %+v", args, got)
		}
	}
	db.Exec("ALTER TABLE trips ALTER minutes TYPE float8")
	db.MustRun("refresh", "--full")
	if got := testdb.Value[string](db, "SELECT pg_typeof(mean)::text FROM approx_means JOIN mine USING (station) LIMIT 1"); got != "double precision" {
		t.Errorf("after a change of type the mean is %s", got)
	}
	db.Exec("DROP VIEW mine; ALTER TABLE trips RENAME minutes TO duration")
	if got := db.Run("refresh", "--full"); got.Code != 1 || !strings.Contains(got.Stderr, "view create --replace") {
		t.Errorf("with a view that names a column that is gone: %+v", got)
	}
	if err := db.Fails("TABLE approx_means"); !strings.Contains(err.Message, "no longer fits") {
		t.Errorf("reading that view gives %v", err)
	}
	db.Exec("ALTER TABLE trips RENAME duration TO minutes")
	db.MustRun("refresh", "--full")

	db.MustRun("view", "create", "--replace", "means", meanByCity)
	db.MustRun("view", "create", "other", meanByCity)
	db.MustRun("view", "drop", "other")
	if len(viewColumns(db, "approx_means")) != 3 || len(viewColumns(db, "approx_other")) != 0 {
		t.Error("the views were not replaced and dropped")
	}
	db.MustRun("drop", "trips")
	if len(viewColumns(db, "approx_means")) != 0 || db.MustRun("view", "list", "--json") != "[]\n" {
		t.Error("the view outlived its sample")
	}
}

func TestNamedViewIsReadableByThoseWhoMayReadItsTables(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.MustRun("view", "create", "cities", meanByCity)
	db.MustRun("view", "create", "whole", "SELECT s::text, count(*) FROM trips JOIN stations s USING (station) GROUP BY 1")
	reader := db.NewRole()
	// Where a guard ends up in an outer join differs between majors.
	reader.Exec("CREATE FUNCTION pg_temp.peek(text) RETURNS boolean COST 0.0001 LANGUAGE plpgsql AS 'BEGIN RAISE ''saw %'', $1; END'")
	const peeking = "SELECT FROM (VALUES (1)) one LEFT JOIN (SELECT mean FROM approx_cities WHERE pg_temp.peek(city)) AS v ON mean > column1"
	for _, step := range []struct {
		change        string
		cities, whole bool
	}{
		{"", false, false},
		{"GRANT SELECT ON trips TO reader", false, false},
		{"GRANT SELECT (station) ON stations TO reader", false, false},
		{"GRANT SELECT (city) ON stations TO reader", true, false},
		{"GRANT SELECT ON stations TO reader", true, true},
		{"ALTER TABLE stations ENABLE ROW LEVEL SECURITY", false, false},
		{"ALTER TABLE stations DISABLE ROW LEVEL SECURITY; ALTER TABLE stations RENAME TO stops", true, true},
		{"REVOKE SELECT ON trips FROM reader", false, false},
	} {
		db.Exec(strings.ReplaceAll(step.change, "reader", reader.Role))
		for view, readable := range map[string]bool{"approx_cities": step.cities, "approx_whole": step.whole} {
			if _, err := reader.Conn.Exec(t.Context(), "TABLE "+view); readable && err != nil || !readable && pgsql.Code(err) != pgerrcode.InsufficientPrivilege {
				t.Errorf("after %q, reading %s gives %v", step.change, view, err)
			}
		}
		if err := reader.Fails(peeking); step.cities != (err.Code == pgerrcode.RaiseException) {
			t.Errorf("after %q, the reader's own function gives %v", step.change, err)
		}
	}

	db.Exec("GRANT SELECT ON trips TO " + reader.Role)
	if got := reader.Run("view", "create", "own", meanByStation); got.Code != 1 || !strings.Contains(got.Stderr, "who owns the sample") {
		t.Errorf("a reader made a view: %+v", got)
	}
	if reader.Run("view", "drop", "cities").Code != 1 || testdb.Value[int](reader, "SELECT count(*) FROM congress.views") != 0 {
		t.Error("a reader reached another role's views")
	}
	db.MustRun("uninstall")
	if len(viewColumns(db, "approx_cities")) != 0 {
		t.Error("uninstall left a view")
	}
}

func TestNamedViewIsRefusedWithTheReason(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.Exec("CREATE VIEW approx_mine AS SELECT 1 AS one")
	db.MustRun("view", "create", `"Taken ""it's"""`, meanByStation)
	for _, c := range [][3]string{
		{"v", "SELECT max(minutes) FROM trips", "max"},
		{"v", "SELECT count(*) FROM stations", "has no sample"},
		{"v", "SELECT count(*) FROM trip", `"trip" does not exist`},
		{"v", "SELECT count(*) FROM trips WHERE id > $1", "cannot take parameters"},
		{"v", "SELECT sum(id), sum(minutes) FROM trips", "with AS"},
		{"v", meanByStation + "; DROP TABLE stations", "statements"},
		{"v", "SELECT count( FROM trips", "column 15"},
		{"trips", meanByStation, "is taken"},
		{"mine", meanByStation, "is taken"},
		{`"Taken ""it's"""`, meanByStation, "--replace"},
		{strings.Repeat("v", 57), meanByStation, "63 bytes"},
	} {
		if got := db.Run("view", "create", c[0], c[1]); got.Code != 1 || !strings.Contains(strings.ToLower(got.Stderr), strings.ToLower(c[2])) {
			t.Errorf("%s: want %q, got %+v", c[1], c[2], got)
		}
	}
	if n := testdb.Value[int](db, "SELECT count(*) FROM pg_views WHERE schemaname = 'public'"); n != 3 || testdb.Value[int](db, "TABLE approx_mine") != 1 {
		t.Errorf("the refusals left %d views", n)
	}
}

package main

import (
	"bytes"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

const (
	meanByStation = "SELECT station, count(*) AS trips, avg(abs(minutes)) AS mean FROM trips GROUP BY 1" // Totals have no abs(minutes).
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

func TestNamedViewOfTotalsStaysWithItsColumn(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(tripsSQL + "; ALTER TABLE trips ADD stops int; UPDATE trips SET stops = id % 7")
	db.MustRun("create", "trips", "--group-by", "station", "--size", "5%")
	db.MustRun("view", "create", "stops", "SELECT station, sum(stops) AS total FROM trips GROUP BY 1")
	const exact = `count(*) = 3 FROM approx_stops
		JOIN (SELECT station, sum(stops) AS total FROM trips GROUP BY 1) AS truth USING (station, total) WHERE total_error = 0`
	for _, change := range []string{
		"",
		// The sample's columns stay as they are, but minutes becomes a key and loses its totals.
		"CREATE TABLE durations AS SELECT DISTINCT minutes FROM trips; ALTER TABLE durations ADD PRIMARY KEY (minutes);" +
			"ALTER TABLE trips ADD FOREIGN KEY (minutes) REFERENCES durations",
		"DROP TABLE durations CASCADE",
	} {
		db.Exec(change)
		db.MustRun("refresh", "--full")
		if !testdb.Value[bool](db, "SELECT "+exact) {
			t.Errorf("after %q the view is not exact", change)
		}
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

const (
	tripViewsSQL = `
		CREATE VIEW stg_trips AS WITH source AS (SELECT * FROM trips) SELECT id, station, minutes AS duration FROM source;
		CREATE VIEW stg_stations AS SELECT station, city FROM stations;
		CREATE VIEW by_city AS SELECT city, count(*) AS n FROM stg_trips LEFT JOIN stg_stations USING (station) GROUP BY 1`
	dropTripViews = "DROP VIEW by_city, stg_stations, stg_trips"
	allTrips      = "SELECT sum(n)::int FROM approx_cities"
)

func wantOutOfDate(t *testing.T, db *testdb.DB, part string) {
	t.Helper()
	if err := db.Fails(allTrips); !strings.Contains(err.Message, part) || !strings.Contains(err.Hint, "congressd refresh") {
		t.Errorf("want %q and a remedy, got %+v", part, err)
	}
}

func TestNamedViewFollowsTheViewsThatItWasMadeFrom(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.Exec(tripViewsSQL)
	db.MustRun("view", "create", "cities", "TABLE by_city; -- for the dashboard")
	db.Exec("CREATE VIEW mine AS SELECT city, n FROM approx_cities")

	// A reader holds up no change to the views.
	reader := db.Session()
	reader.Exec("BEGIN; TABLE mine")
	db.Exec("SET lock_timeout = '10s';" + dropTripViews)
	reader.Exec("COMMIT")
	wantOutOfDate(t, db, "is gone")
	if got := db.Run("refresh"); got.Code != 1 || !strings.Contains(got.Stderr, `"by_city" does not exist`) {
		t.Errorf("without the views: %+v", got)
	}
	db.Exec(strings.Replace(tripViewsSQL, "FROM source", "FROM source WHERE station = 'c'", 1))
	wantOutOfDate(t, db, "has changed")
	db.MustRun("refresh")
	if n := testdb.Value[int](db, "SELECT sum(n)::int FROM mine"); n != 200 {
		t.Errorf("the view counts %d", n)
	}

	// The sample goes with the table's name, and the user's view stays with the table.
	db.Exec("ALTER TABLE trips RENAME TO backup; CREATE TABLE trips (LIKE backup INCLUDING ALL); INSERT INTO trips VALUES (1, 'c', 1)")
	db.Run("refresh")
	if _, err := db.Conn.Exec(t.Context(), allTrips); pgsql.Code(err) != pgerrcode.ObjectNotInPrerequisiteState {
		t.Errorf("with the sample on another table, reading gives %v", err)
	}
	db.Exec("DROP TABLE backup CASCADE;" + strings.Replace(tripViewsSQL, "VIEW stg_stations", "OR REPLACE VIEW stg_stations", 1))
	db.Start("run")
	testdb.Eventually(t, "the daemon has made the view again", func() bool {
		var n int
		return db.Conn.QueryRow(t.Context(), allTrips).Scan(&n) == nil && n == 1
	})
}

func TestNamedViewOnViewsSurvivesRestoreAndUpgrade(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t)
	db.Exec(tripsSQL + ";" + tripViewsSQL)
	db.MustRun("create", "trips", "--group-by", "station", "--size", "5%")
	db.MustRun("view", "create", "cities", "TABLE by_city")
	check := func(t *testing.T, db *testdb.DB) {
		t.Helper()
		db.MustRun("refresh")
		if n := testdb.Value[int](db, allTrips); n != 10000 {
			t.Errorf("the view counts %d", n)
		}
		db.Exec(dropTripViews)
		wantOutOfDate(t, db, "is gone")
	}

	t.Run("restore", func(t *testing.T) {
		restored := db.With(t).Sibling()
		dump, err := exec.CommandContext(t.Context(), db.PgDump(), "--no-comments", db.AdminURL).Output()
		if err != nil {
			t.Fatal(err)
		}
		psql := exec.CommandContext(t.Context(), testdb.Tool(t, "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", restored.AdminURL)
		psql.Stdin = bytes.NewReader(dump)
		if result := testdb.Start(t, psql).Wait(); result.Code != 0 {
			t.Fatal(result.Stderr)
		}
		if !testdb.Value[bool](restored, `SELECT pg_get_viewdef('approx_cities') ~ 'estimates\s+WHERE \(*congress.guard_table'`) {
			t.Error("the view lacks the shape that it is known by without its comment")
		}
		check(t, restored)
	})
	check(t, db.PgUpgrade())
}

func TestNamedViewMayJoinAViewThatNoSampleAnswers(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.Exec("CREATE VIEW longest AS SELECT station, max(minutes) AS most FROM trips GROUP BY 1")
	db.MustRun("view", "create", "cities", "SELECT most, count(*) AS n FROM trips JOIN longest USING (station) GROUP BY 1")
	if n := testdb.Value[int](db, allTrips); n != 10000 {
		t.Errorf("the view counts %d", n)
	}
}

func TestNamedViewNeverTakesAnotherOperator(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.Exec(`CREATE FUNCTION alike(text, varchar) RETURNS boolean IMMUTABLE RETURN lower($1) = lower($2);
		CREATE OPERATOR = (LEFTARG = text, RIGHTARG = varchar, FUNCTION = alike);
		CREATE VIEW implied AS SELECT count(*) AS n FROM trips WHERE station IS NOT DISTINCT FROM 'C'::varchar;
		CREATE VIEW written AS SELECT count(*) AS n FROM trips WHERE station = 'C'::varchar`)
	if got := db.Run("view", "create", "cities", "TABLE implied"); got.Code != 1 || !strings.Contains(got.Stderr, "cannot keep the operator") {
		t.Errorf("got %+v", got)
	}
	db.MustRun("view", "create", "cities", "TABLE written")
	if n := testdb.Value[int](db, allTrips); n != 200 {
		t.Errorf("the view counts %d", n)
	}
}

func TestNamedViewOfATableLeavesADimensionsViewItsRights(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	reader := db.NewRole()
	db.Exec(tripViewsSQL + "; GRANT SELECT ON trips, stg_stations TO " + reader.Role)
	db.MustRun("view", "create", "cities", "SELECT city, count(*) AS n FROM trips JOIN stg_stations USING (station) GROUP BY 1")
	if n := testdb.Value[int](reader, allTrips); n != 10000 {
		t.Errorf("the view counts %d", n)
	}
}

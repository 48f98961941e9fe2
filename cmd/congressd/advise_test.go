package main_test

import (
	"reflect"
	"strconv"
	"strings"
	"testing"

	"congressd/internal/cli/config"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

const visitsSQL = `
	CREATE TABLE countries (code int PRIMARY KEY, continent text);
	CREATE TABLE cities (id int PRIMARY KEY, country_id int, name text);
	CREATE TABLE visits (id int PRIMARY KEY, city_id int, "order" int, day date, "Cost $" numeric, noise int);
	INSERT INTO countries SELECT i, 'c' || i % 2 FROM generate_series(0, 4) i;
	INSERT INTO cities SELECT i, i % 5, 'city' || i FROM generate_series(0, 19) i;
	INSERT INTO visits
	SELECT i, floor(20 * ((hashint4(i) & 65535) / 65536.0) ^ 2), i % 3, date '2020-01-01' + i % 90,
	       50 + (hashint4(-i) & 63), hashint4(7 * i) & 1023
	FROM generate_series(1, 40000) i;
	ANALYZE`

func withVisits(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsSQL)
	return db
}

// advised returns the one sample that a config file lists.
func advised(t *testing.T, result testdb.Result) catalog.Spec {
	t.Helper()
	file, err := config.Parse("advice.yaml", result.Stdout)
	if err != nil || len(file.Samples) != 1 {
		t.Fatalf("%v in %+v", err, result)
	}
	return file.Samples[0].Spec
}

func TestAdviseReadsAWorkload(t *testing.T) {
	db := withVisits(t)
	result := db.Run("advise", savedAs(t, "q.sql", "\ufeff"+strings.Repeat("SELECT v.city_id, avg(\"Cost $\") FROM visits v GROUP BY 1;\r\n", 4)+`
		-- a snowflake; with a comment
		WITH totals AS (
			SELECT k.continent AS place, sum(v."Cost $" * 2) AS total
			FROM countries k, cities c JOIN visits v ON v.city_id = c.id
			WHERE k.code = c.country_id AND "order" IN (1, 2) GROUP BY ROLLUP (place))
		SELECT * FROM totals ORDER BY total;
		SELECT id, count(*) FROM visits GROUP BY id;
		SELECT count(*) FROM visits GROUP BY day::text;
		SELECT min(day), count(*) FROM visits;
		SELEC 1;
		SELECT count(*) FROM missing;
		DELETE FROM visits;
		SELECT avg(n) FROM (SELECT count(*) AS n FROM visits GROUP BY day) AS daily`))
	got := advised(t, result)
	want := catalog.Spec{
		Table: "visits", Size: got.Size,
		Joins:     []string{"cities AS city ON city.id = city_id", "countries AS country ON country.code = city.country_id"},
		GroupBy:   []string{"city_id", "country.continent", `"order"`},
		Groupings: []string{"(): 0.71", "city_id: 1", `"order": 0.5`, `country.continent, "order": 0.5`},
		Measures:  []string{`"Cost $"`, `"Cost $" * 2`},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	for _, part := range []string{
		"Left out id: it would make 40,000 strata", "Left out day::text: ", "q.sql:14: min needs every row",
		"q.sql:15: syntax error", `q.sql:16: there is no table "missing"`, "q.sql:17: the statement is not a SELECT",
		"q.sql:18: the query aggregates the aggregates of visits",
	} {
		if !strings.Contains(result.Stdout+result.Stderr, part) {
			t.Errorf("%q is missing from %+v", part, result)
		}
	}
	holds(t, db, "to_regnamespace('congress') IS NULL AND count(*) = 40000 FROM visits")
	applies(t, db, result.Stdout, "Created sample visits.\n")
}

func TestAdvisedUniformSampleTakesOutliers(t *testing.T) {
	db := withVisits(t)
	db.Exec(`UPDATE visits SET "Cost $" = 1e6 WHERE id % 4000 = 0`)
	result := db.Run("advise", savedAs(t, "q.sql", `SELECT sum("Cost $") FROM visits WHERE noise < 512`))
	if got := advised(t, result); got.Strategy != catalog.House {
		t.Fatalf("it advised %+v", got)
	}
	db.MustRun("apply", "--config", savedAs(t, "c.yaml", result.Stdout))
	holds(t, db, `count(*) = 10 FROM approx_visits WHERE "Cost $" = 1e6 AND _sf = 1`)
}

func TestAdvisedSizeMeetsTheTargetAndHalfOfItDoesNot(t *testing.T) {
	db := withVisits(t)
	workload := savedAs(t, "q.sql", `SELECT city_id, avg("Cost $") FROM visits WHERE noise < 512 GROUP BY city_id`)
	advice := db.Run("advise", "-f", workload, "--max-error", "5%")
	size, err := strconv.Atoi(advised(t, advice).Size)
	if err != nil {
		t.Fatal(err)
	}
	const withinTarget = `SELECT count(*) FROM (
		SELECT FROM approx_visits WHERE noise < 512 GROUP BY city_id
		HAVING congress.avg_error(("Cost $", _gid)) <= 0.05 * sum("Cost $" * _sf) / sum(_sf)) AS met`
	for rows, enough := range map[int]bool{size: true, size / 2: false} {
		db.MustRun("apply", "--config", savedAs(t, "c.yaml", strings.Replace(advice.Stdout, "size: "+strconv.Itoa(size), "size: "+strconv.Itoa(rows), 1)))
		if met := testdb.Value[int](db, withinTarget); (met >= 18) != enough {
			t.Errorf("%d rows are advised, and with %d, %d groups of 20 meet the target", size, rows, met)
		}
	}
	capped := db.Run("advise", workload, "--max-error", "0.5%", "--max-size", "3000")
	if advised(t, capped).Size != "3000" || !strings.Contains(capped.Stdout, "the target needs") {
		t.Errorf("past the largest size: %+v", capped)
	}
}

func TestAdviseFromRecordedStatements(t *testing.T) {
	t.Parallel()
	db := testdb.Private(t, "shared_preload_libraries=pg_stat_statements")
	if got := db.Run("advise"); got.Code != 1 || !strings.Contains(got.Stderr, "CREATE EXTENSION") {
		t.Errorf("without the extension: %+v", got)
	}
	db.Exec(visitsSQL)
	db.Admin().Exec("CREATE EXTENSION pg_stat_statements; SELECT pg_stat_statements_reset()")
	for i := range 4 {
		db.Exec(`SELECT city_id, sum("Cost $") FROM visits WHERE "order" = ` + strconv.Itoa(i) + " AND day > date '2020-01-05' GROUP BY 1")
	}
	db.Exec("SELECT date_trunc('month', day::timestamp), count(*) FROM visits GROUP BY 1")
	result := db.Run("advise")
	got := advised(t, result)
	if !reflect.DeepEqual(got.Groupings, []string{"(): 0.5", `city_id, "order": 1`}) || !strings.Contains(result.Stdout, "parameter is not known") {
		t.Errorf("got %+v", result)
	}
	db.MustRun("apply", "--config", savedAs(t, "c.yaml", result.Stdout))
	if again := db.Run("advise"); again.Stdout != result.Stdout || strings.Contains(again.Stderr, "/* congressd */") {
		t.Errorf("congressd's own statements changed the advice to\n%+v", again)
	}
}

func TestAdviseRefusesBadInput(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE empty (a int)")
	for sql, want := range map[string]string{
		"":                           "none of these queries",
		"SELECT count(*) FROM empty": "the table is empty",
		"SELECT 'open":               "unterminated",
		"SELECT sum(" + strings.Repeat("a+", 100_000) + "a) FROM empty": "q.sql:1: ",
	} {
		if got := db.Run("advise", savedAs(t, "q.sql", sql)); got.Code != 1 || !strings.Contains(got.Stderr, want) || got.Stdout != "" {
			t.Errorf("%.40q: %+v", sql, got)
		}
	}
	for _, flag := range []string{"--max-error=5", "--groups=150%", "--max-size=0", "--confidence=1"} {
		if got := db.Run("advise", flag); got.Code != 2 {
			t.Errorf("%s: %+v", flag, got)
		}
	}
}

func TestAdviseGivesWayToDDL(t *testing.T) {
	db := withVisits(t)
	// The view's read stalls for as long as this session holds the advisory lock.
	db.Exec(`CREATE VIEW slow AS SELECT city_id, noise FROM visits WHERE (SELECT pg_advisory_xact_lock_shared(1)::text) = '';
		SELECT pg_advisory_lock(1)`)
	advise := db.Start("advise", savedAs(t, "q.sql", "SELECT city_id, avg(noise) FROM slow GROUP BY 1"))
	testdb.Eventually(t, "advise reads the table", func() bool {
		return !advise.Running() || testdb.Value[bool](db, "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'")
	})
	if !advise.Running() {
		t.Fatalf("it ended early: %+v", advise.Wait())
	}
	db.Exec("SET lock_timeout = '30s'; ALTER TABLE visits ADD COLUMN note text; SELECT pg_advisory_unlock(1)")
	if spec := advised(t, advise.Wait()); spec.Table != "slow" {
		t.Errorf("it advised %+v", spec)
	}
}

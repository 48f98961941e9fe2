package main_test

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"congressd/internal/cli/advise"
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
	FROM generate_series(1, 30000) i;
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
	result := db.Run("advise", "--max-error", "3%", "--max-size", "100%", savedAs(t, "q.sql", "\ufeff"+strings.Repeat("SELECT v.city_id, avg(\"Cost $\") FROM visits v GROUP BY 1;\r\n", 4)+`
		-- a snowflake; with a comment
		WITH totals AS (
			SELECT k.continent AS place, percentile_cont(0.5) WITHIN GROUP (ORDER BY v."Cost $" * 2) AS middle
			FROM countries k, cities c JOIN visits v ON v.city_id = c.id
			WHERE k.code = c.country_id AND k.code = 4 GROUP BY ROLLUP (place))
		SELECT * FROM totals ORDER BY middle;
		SELECT id, count(*) FROM visits GROUP BY id;
		SELECT count(*) FROM visits WHERE noise + id > 9 GROUP BY day::text;
		SELECT min(day), string_agg(day::text, '') FROM visits;
		SELEC 1;
		SELECT count(*) FROM missing;
		DELETE FROM visits;
		SELECT avg(n) FROM (SELECT count(*) AS n FROM visits GROUP BY day) AS daily`))
	got := advised(t, result)
	if len(got.Joins) != 2 || !slices.Contains(got.GroupBy, "country.code") || !slices.Contains(got.Moments, `"Cost $"`) {
		t.Errorf("got %+v", got)
	}
	printed := strings.Join(strings.Fields(strings.ReplaceAll(result.Stdout+result.Stderr, "#", "")), " ")
	for _, part := range []string{
		"Left out id: it would make about 30,000 strata", "Left out day::text: it is not immutable", "q.sql:14: min needs every row",
		"q.sql:15: syntax error", `q.sql:16: there is no table "missing"`, "q.sql:17: the statement is not a SELECT",
		"exact, from the totals of visits (city_id)", "exact, from the totals of visits (day by day)",
		"congressd: asking the planner about 9 statements congressd: looking at visits, table 1 of 1 Skipped",
	} {
		if !strings.Contains(printed, part) {
			t.Errorf("%q is missing from %+v", part, result)
		}
	}
	holds(t, db, "NOT EXISTS (SELECT FROM pg_namespace WHERE nspname ~ '^congress') AND count(*) = 30000 FROM visits")
	applies(t, db, result.Stdout, "Created sample visits.\n")
}

func TestThePlannerDoesAsAdvised(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := testdb.New(t)
	// ANALYZE reads every row at this target.
	db.Exec(`CREATE TABLE sales AS
		SELECT i AS id, timestamptz '2024-01-01 00:00+00' + i * interval '41 s' AS at, 'shop' || (hashint4(i) & 7) AS shop,
		       20 + (hashint4(-i) & 31) AS price, 1 + (hashint4(3 * i) & 255) AS qty, (hashint4(5 * i) & 1048575) / 1e3::float8 AS weight,
		       hashint4(7 * i) & 16383 AS buyer, repeat('x', 100) AS note
		FROM generate_series(1, 120000) i;
		ALTER TABLE sales ADD PRIMARY KEY (id); CREATE VIEW big AS SELECT * FROM sales WHERE weight > 500;
		SET default_statistics_target = 400; ANALYZE sales (id, at, shop, price, qty, weight, buyer)`)
	cases := []struct{ sql, source string }{
		{"SELECT (at AT TIME ZONE 'Asia/Tokyo')::date, count(*) FROM sales GROUP BY 1", "totals"},
		{"WITH s AS (SELECT shop, sum(price * qty) AS total FROM sales GROUP BY 1) SELECT max(total) FROM s", "totals"},
		{"SELECT count(*) FROM (SELECT id FROM sales WHERE qty > 250 OFFSET 0) AS s", "totals"},
		{"SELECT shop, avg(price) FROM big GROUP BY 1", "sample"},
		{"SELECT shop, sum(qty) FROM big GROUP BY 1", "sample"},
		{"SELECT shop, count(*) FROM sales WHERE weight > 1040 GROUP BY 1", "exact"},
		{"SELECT sum(qty) FROM sales WHERE id = 7", "exact"},
		{"SELECT count(DISTINCT buyer) FROM sales", "sample"},
		{"SELECT avg(n) FROM (SELECT buyer, count(*) AS n FROM sales GROUP BY 1) AS buyers", "sample"},
		{"SELECT buyer, sum(price) FROM sales GROUP BY 1 ORDER BY 2 DESC LIMIT 3", "exact"},
		{"SELECT shop, max(qty), percentile_cont(0.5) WITHIN GROUP (ORDER BY price) FROM sales GROUP BY 1", "sample"},
	}
	var workload strings.Builder
	for _, c := range cases {
		workload.WriteString(c.sql + ";\n")
	}
	file := savedAs(t, "q.sql", workload.String())
	var advice advise.Advice
	if result := db.Run("advise", "--json", "--max-disk", "20%", file); json.Unmarshal([]byte(result.Stdout), &advice) != nil {
		t.Fatalf("%+v", result)
	}
	specs, err := json.Marshal(map[string][]catalog.Spec{"samples": {advice.Proposals[0].Spec}})
	if err != nil {
		t.Fatal(err)
	}
	db.MustRun("apply", "--config", savedAs(t, "c.yaml", string(specs)))
	var shares, saved, ofChoices float64
	for i, c := range cases {
		o := advice.Outcomes[i]
		planned := db.MustRun("explain", "--json", c.sql)
		if string(o.Source) != c.source || !strings.HasPrefix(planned, `{"source":"`+c.source) || (o.Reason == "") == (c.source == "exact") {
			t.Errorf("%s\nadvice: %+v\nplanner: %s", c.sql, o, planned)
		}
		shares += o.Share
		saved += o.Saved
	}
	for _, c := range advice.Proposals[0].Choices {
		ofChoices += c.Saved
	}
	if math.Abs(shares-1)+math.Abs(saved-advice.Saved)+math.Abs(ofChoices-advice.Saved) > 1e-9 || saved < 0.5 || saved > 1-advice.Outcomes[5].Share {
		t.Errorf("the shares add up to %g, and the savings to %g and %g: %+v", shares, saved, ofChoices, advice)
	}
	holds(t, db, `sum(pg_total_relation_size(c.oid)) < 0.2 * pg_table_size('sales')
		FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE n.nspname ~ '^congress' AND c.relkind = 'r'`)
}

func TestAdvisedUniformSampleTakesOutliers(t *testing.T) {
	db := withVisits(t)
	db.Exec(`UPDATE visits SET "Cost $" = 1e6 WHERE id % 3000 = 0`)
	result := db.Run("advise", savedAs(t, "q.sql", `SELECT sum("Cost $") FROM visits WHERE noise + id > 512`))
	// Without its outliers, this sum would need nearly every row.
	if got := advised(t, result); got.Strategy != catalog.House || !strings.Contains(result.Stdout, "from the sample of visits\n") {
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
	if byGroups := db.Run("advise", workload, "--groups", "90%"); byGroups.Stdout != advice.Stdout {
		t.Errorf("--groups alone gives %+v", byGroups)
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
	db.Exec("SELECT * FROM visits WHERE id = 1")
	db.Exec("SELECT date_trunc('month', day::timestamp), count(*) FROM visits GROUP BY 1")
	result := db.Run("advise")
	got := advised(t, result)
	if !slices.Contains(got.Totals, "day by day") || !strings.Contains(result.Stdout, "of 2 queries") || !strings.Contains(result.Stdout, "pg_stat_statements") {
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
	for _, flag := range []string{
		"--max-error=5", "--max-error=off", "--groups=150%", "--groups=90% --max-error=auto", "--max-size=0", "--confidence=1", "--max-disk=5", "--max-disk=0%",
	} {
		if got := db.Run(append([]string{"advise"}, strings.Fields(flag)...)...); got.Code != 2 {
			t.Errorf("%s: %+v", flag, got)
		}
	}
}

func TestAdviseGivesWayToDDL(t *testing.T) {
	db := withVisits(t)
	// The view's read stalls for as long as this session holds the advisory lock.
	db.Exec(`CREATE VIEW slow AS SELECT city_id, noise FROM visits WHERE (SELECT pg_advisory_xact_lock_shared(1)::text) = '';
		SELECT pg_advisory_lock(1)`)
	running := db.Start("advise", savedAs(t, "q.sql", "SELECT city_id, avg(noise) FROM slow GROUP BY 1"))
	testdb.Eventually(t, "advise reads the table", func() bool {
		return !running.Running() || testdb.Value[bool](db, "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'")
	})
	if !running.Running() {
		t.Fatalf("it ended early: %+v", running.Wait())
	}
	db.Exec("SET lock_timeout = '30s'; ALTER TABLE visits ADD COLUMN note text; SELECT pg_advisory_unlock(1)")
	if spec := advised(t, running.Wait()); spec.Table != "slow" {
		t.Errorf("it advised %+v", spec)
	}
}

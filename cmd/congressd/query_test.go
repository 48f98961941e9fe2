package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"congressd/internal/testdb"
)

const (
	tripsSQL = `
		CREATE TABLE stations (station text PRIMARY KEY, city text, secret text);
		INSERT INTO stations VALUES ('a', 'Oslo', 's'), ('b', 'Oslo', 's'), ('c', 'Bergen', 's');
		CREATE TABLE trips AS
		SELECT n AS id, CASE WHEN n % 50 = 0 THEN 'c' WHEN n % 5 = 0 THEN 'b' ELSE 'a' END AS station, n * 7919 % 1000 AS minutes
		FROM generate_series(1, 10000) AS n;
		ALTER TABLE trips ADD PRIMARY KEY (id)`
	tripsByStation = "SELECT station, sum(minutes) AS minutes FROM trips GROUP BY 1 ORDER BY 1"
	// The filter passes every row, but keeps exact totals from answering.
	estimateByStation = "SELECT station, sum(minutes) AS minutes FROM trips WHERE id > 0 GROUP BY 1 ORDER BY 1"
)

func sampledTrips(t *testing.T, flags ...string) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec(tripsSQL)
	db.MustRun(append([]string{"create", "trips", "--group-by", "station", "--size", "5%"}, flags...)...)
	return db
}

type queryAnswer struct {
	Source, Sample, Reason string
	Confidence             float64
	Columns, Warnings      []string
	Rows                   [][]json.RawMessage
	Compare                struct {
		Speedup   float64
		Intervals int
		Missing   int `json:"missing_rows"`
	}
}

func queryJSON(t *testing.T, db *testdb.DB, args ...string) queryAnswer {
	t.Helper()
	var answer queryAnswer
	if err := json.Unmarshal([]byte(db.MustRun(append([]string{"query", "--format", "json"}, args...)...)), &answer); err != nil {
		t.Fatal(err)
	}
	return answer
}

func TestQueryOutput(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)

	table := db.MustRun("query", estimateByStation)
	if !regexp.MustCompile(`(?s)\na +\d,\d{3},\d{3} ± \d{3},000\n.*3 rows in .* estimated from sample trips at 95% confidence\n$`).MatchString(table) {
		t.Errorf("table:\n%s", table)
	}
	csv := db.Run("query", "--format", "csv", estimateByStation)
	if !regexp.MustCompile(`^station,minutes,minutes_error\n([abc],\d+,[\d.]+\n){3}$`).MatchString(csv.Stdout) || !strings.Contains(csv.Stderr, "sample trips") {
		t.Errorf("csv: %+v", csv)
	}
	got := queryJSON(t, db, "--confidence", "99%", estimateByStation)
	if got.Source != "sample" || got.Sample != "trips" || got.Reason != "" || got.Confidence != 0.99 || len(got.Rows) != 3 ||
		!slices.Equal(got.Columns, []string{"station", "minutes", "minutes_error"}) {
		t.Errorf("json: %+v", got)
	}
	for _, args := range [][]string{{"--exact", estimateByStation}, {"--max-error", "0.01%", estimateByStation}, {"SELECT station, max(minutes) FROM trips GROUP BY 1"}} {
		if got := queryJSON(t, db, args...); got.Source != "exact" || got.Reason == "" || len(got.Columns) != 2 || len(got.Rows) != 3 {
			t.Errorf("%q: %+v", args, got)
		}
	}
	got = queryJSON(t, db, "--param", "c", "--param", `\N`, "SELECT count(*) FROM trips WHERE station = coalesce($2, $1)")
	if got.Source == "exact" || string(got.Rows[0][0]) != "200" {
		t.Errorf("with parameters: %+v", got)
	}

	exact := queryJSON(t, db, "--exact", estimateByStation)
	compared := queryJSON(t, db, "--compare", estimateByStation)
	if !slices.Equal(compared.Columns[3:], []string{"minutes_exact", "minutes_off"}) || compared.Compare.Intervals != 3 ||
		compared.Compare.Speedup <= 0 || string(compared.Rows[2][3]) != string(exact.Rows[2][1]) {
		t.Errorf("compared: %+v", compared)
	}
	compared = queryJSON(t, db, "--compare", "SELECT id, count(*) FROM trips WHERE id <= 100 GROUP BY 1")
	if len(compared.Rows) != 100 || compared.Compare.Missing < 50 || len(compared.Warnings) == 0 {
		t.Errorf("compared, with groups missing: %+v", compared)
	}

	type estimate struct {
		Station string
		Minutes json.Number
		Error   float64
	}
	rewritten := testdb.Rows[estimate](db, db.MustRun("rewrite", estimateByStation))
	if want := queryJSON(t, db, estimateByStation).Rows[0][1]; string(rewritten[0].Minutes) != string(want) || rewritten[0].Error <= 0 {
		t.Errorf("the rewritten SQL gives %+v, want %s", rewritten[0], want)
	}
}

func TestQueryInput(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(tripsSQL)

	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("-- größe\r\nSELECT 'ü' AS u;\r\n")
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "query.sql")
	if err := os.WriteFile(file, []byte(utf16), 0o600); err != nil {
		t.Fatal(err)
	}
	piped := db.Command("query", "--format", "csv")
	piped.Stdin = strings.NewReader(utf16)
	for _, got := range []string{db.MustRun("query", "--format", "csv", "-f", file), testdb.Start(t, piped).Wait().Stdout} {
		if got != "u\nü\n" {
			t.Errorf("got %q", got)
		}
	}
	if got := db.MustRun("query", "--format", "csv", "-- a comment, not a flag\nSELECT 1 AS n"); got != "n\n1\n" {
		t.Errorf("got %q", got)
	}

	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{[]string{"SELECT 'é',\n\tsum(minutes FROM trips"}, 1, "line 2, column 14 (position 26):\n   sum(minutes FROM trips\n               ^"},
		{[]string{"SELECT sum(minute) FROM trips"}, 1, `Perhaps you meant to reference the column "trips.minutes"`},
		{[]string{"SELECT " + strings.Repeat("(", 30000) + "1" + strings.Repeat(")", 30000)}, 1, "nests past the limit"},
		{[]string{"DELETE FROM trips"}, 1, "read-only"},
		{[]string{"WITH gone AS (DELETE FROM trips RETURNING 1) SELECT count(*) FROM gone"}, 1, "read-only"},
		{[]string{"COMMIT; DELETE FROM trips"}, 1, "2 statements"},
		{[]string{"SELECT $1::int"}, 1, "--param"},
		{[]string{"-f", file + ".gone"}, 1, "query.sql.gone"},
		{[]string{}, 2, "there is no SQL"},
		{[]string{"SELECT", "1"}, 2, "put it in quotes"},
		{[]string{"--confidence", "95", "SELECT 1"}, 2, "0.95"},
		{[]string{"--format", "xml", "SELECT 1"}, 2, "table, csv, json or chart"},
		{[]string{"--on-miss", "warn", "SELECT 1"}, 2, "needs --max-error"},
	} {
		if got := db.Run(append([]string{"query"}, c.args...)...); got.Code != c.code || got.Stdout != "" || !strings.Contains(got.Stderr, c.says) {
			t.Errorf("want status %d and %q, got %+v", c.code, c.says, got)
		}
	}
	if n := testdb.Value[int](db, "SELECT count(*) FROM trips"); n != 10000 {
		t.Errorf("a query changed the table: %d rows are left", n)
	}
}

func TestQueryFromTotalsMentionsQueuedChanges(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.Exec("UPDATE trips SET minutes = minutes + 1 WHERE id < 10")
	if got := queryJSON(t, db, tripsByStation); got.Source != "totals" || !strings.Contains(strings.Join(got.Warnings, ""), "queued") {
		t.Errorf("before the refresh: %+v", got)
	}
	db.MustRun("refresh")
	got := queryJSON(t, db, tripsByStation)
	exact := queryJSON(t, db, "--exact", tripsByStation)
	if len(got.Warnings) > 0 || string(got.Rows[0][1]) != string(exact.Rows[0][1]) || string(got.Rows[0][2]) != "0" {
		t.Errorf("after the refresh: %+v", got)
	}
	if got := queryJSON(t, db, "--no-totals", tripsByStation); got.Source != "sample" {
		t.Errorf("with --no-totals: %+v", got)
	}
}

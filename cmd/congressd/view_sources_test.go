package main

import (
	"strconv"
	"testing"

	"congressd/internal/testdb"
)

func TestViewsAndRewriteTakeSeveralSourcesAsQueryDoes(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t)
	db.Exec(`CREATE TABLE planned AS SELECT 'z' AS station, 2.5 AS minutes;
		CREATE VIEW legs AS SELECT 'done' AS state, station, minutes FROM trips UNION ALL SELECT 'planned', * FROM planned`)
	for i, sql := range []string{
		"SELECT max(station) AS last, count(*) AS n, avg(abs(minutes)) AS mean FROM trips",
		"SELECT state, sum(minutes) AS total FROM legs GROUP BY 1 ORDER BY 1",
		"SELECT state, max(station) AS last, avg(abs(minutes)) AS mean FROM legs GROUP BY 1 ORDER BY 1",
	} {
		name := "sources_" + strconv.Itoa(i)
		db.MustRun("view", "create", name, sql)
		want := db.MustRun("query", "--max-error", "off", "--format", "csv", sql)
		for _, statement := range []string{"TABLE approx_" + name, db.MustRun("rewrite", sql)} {
			if got := db.MustRun("query", "--exact", "--format", "csv", statement); got != want {
				t.Errorf("%s\ngives\n%swant\n%s", statement, got, want)
			}
		}
	}
	if !testdb.Value[bool](db, "SELECT n_error = 0 AND mean_error > 0 FROM approx_sources_0") {
		t.Error("the count should be exact, and the mean an estimate")
	}
}

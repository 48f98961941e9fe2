package main

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"congressd/internal/testdb"
)

func serverClock(db *testdb.DB) time.Time {
	return testdb.Value[time.Time](db, "SELECT clock_timestamp()")
}

// wantAsOf checks a query's source, and that its as_of lies between two readings of the server's clock.
func wantAsOf(t *testing.T, db *testdb.DB, source string, from time.Time, until func() time.Time, args ...string) {
	t.Helper()
	var answer struct {
		Source string
		AsOf   time.Time `json:"as_of"`
	}
	if err := json.Unmarshal([]byte(db.MustRun(append([]string{"query", "--format", "json"}, args...)...)), &answer); err != nil {
		t.Fatal(err)
	}
	if last := until(); answer.Source != source || answer.AsOf.Before(from) || answer.AsOf.After(last) {
		t.Errorf("%q: got %+v, want %s from %v to %v", args, answer, source, from, last)
	}
}

func TestLiveAnswerIsAsOfItsOldestQueuedChange(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t, "--measure", "minutes")
	db.Exec("ALTER ROLE CURRENT_USER SET DateStyle = 'German'; ALTER ROLE CURRENT_USER SET TimeZone = 'Asia/Kolkata'")
	now := func() time.Time { return serverClock(db) }
	created := testdb.Value[time.Time](db, "SELECT built_at FROM congress.status")
	wantAsOf(t, db, "totals", now(), now, tripsByStation)
	if got := db.MustRun("query", tripsByStation); strings.Contains(got, "as of") {
		t.Errorf("with nothing queued:\n%s", got)
	}

	db.Exec("DELETE FROM trips WHERE id = 1")
	committed := now()
	db.Exec("DELETE FROM trips WHERE id = 2")
	wantAsOf(t, db, "totals", created, func() time.Time { return committed }, tripsByStation)
	wantAsOf(t, db, "sample", created, func() time.Time { return committed }, "--no-totals", "--compare", tripsByStation)
	wantAsOf(t, db, "exact", now(), now, "--exact", tripsByStation)
	wantAsOf(t, db, "exact", now(), now, "--no-totals", "--max-error", "0.01%", tripsByStation)
	wantPortText(t, db.MustRun("query", tripsByStation), "exact, from the totals of sample trips, as of 2")

	db.Exec("ALTER ROLE CURRENT_USER RESET ALL")
	db.MustRun("refresh")
	wantAsOf(t, db, "totals", now(), now, tripsByStation)
}

func TestManualAnswerIsAlwaysAsOfItsBuild(t *testing.T) {
	t.Parallel()
	db := sampledTrips(t, "--measure", "minutes", "--maintenance", "manual")
	built := testdb.Value[time.Time](db, "SELECT built_at FROM congress.status")
	wantAsOf(t, db, "totals", built, func() time.Time { return built }, tripsByStation)
	asOf := ", as of " + built.UTC().Format("2006-01-02T15:04:05.000Z") + "\n"
	wantPortText(t, db.MustRun("query", "--max-error", "1%", tripsByStation), "totals of sample trips"+asOf)
	wantPortText(t, db.Run("query", "--format", "csv", "--no-totals", tripsByStation).Stderr, "confidence"+asOf)
	wantPortText(t, db.Run("rewrite", tripsByStation).Stderr, "totals of sample trips"+asOf)

	// An answer from two samples is as old as the older.
	db.MustRun("create", "stations", "--group-by", "city", "--size", "100%")
	wantAsOf(t, db, "totals", built, func() time.Time { return built }, "SELECT (SELECT count(*) FROM stations), (SELECT count(*) FROM trips)")
}

package main

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/testdb"
)

func mustFailWith(t *testing.T, db *testdb.DB, words string, args ...string) {
	t.Helper()
	if result := db.Run(args...); result.Code != exitFailure || !strings.Contains(result.Stderr, words) {
		t.Errorf("%v: got %+v, want exit 1 and %q", args, result, words)
	}
}

func TestRefreshStatusAndVerify(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsTable + "; GRANT SELECT ON visits TO PUBLIC")
	if out := db.MustRun("status", "--json"); out != "[]\n" {
		t.Errorf("status with nothing installed printed %q", out)
	}
	mustFailWith(t, db, "not installed", "status", "--check")
	sampleVisits(db)
	addVisits(db)

	var statuses []maint.Status
	if err := json.Unmarshal([]byte(db.MustRun("status", "--json", "--check")), &statuses); err != nil {
		t.Fatal(err)
	}
	if s := statuses[0]; s.State != "ready" || s.Population != 1000 || s.Sampled != 100 || *s.Backlog != 100 || s.Lag() <= 0 {
		t.Errorf("status is %+v", s)
	}
	mustFailWith(t, db, "100 rows queued", "status", "--check", "--max-lag", "1ms")
	mustFailWith(t, db, "did you mean visits", "refresh", "visit")
	mustFailWith(t, db.NewRole(), "belongs to role", "refresh")

	overlapping := []*testdb.Process{db.Start("refresh"), db.Start("refresh", "--full"), db.Start("refresh")}
	for _, process := range overlapping {
		if result := process.Wait(); result != (testdb.Result{}) {
			t.Errorf("refresh was not quiet: %+v", result)
		}
	}
	db.MustRun("status", "--check", "--max-lag", "1ms")

	db.Exec("ALTER TABLE visits ALTER seconds TYPE bigint")
	mustFailWith(t, db, "stale", "status", "--check")
	mustFailWith(t, db, "stale", "verify")
	if out := db.MustRun("query", "--format", "json", "SELECT page, count(*) FROM visits GROUP BY page"); !strings.Contains(out, `"exact"`) || !strings.Contains(out, "retyped") {
		t.Errorf("a query on a stale sample printed %s", out)
	}
	if out := db.MustRun("refresh", "-v"); !strings.Contains(out, "rebuilt") {
		t.Errorf("refresh -v printed %q", out)
	}
	if out := db.MustRun("verify"); !strings.Contains(out, "110 sampled rows in 6 strata") {
		t.Errorf("verify printed %q", out)
	}
	db.Exec("UPDATE congress_1.rows SET seconds = -1 WHERE page = 1")
	mustFailWith(t, db, "refresh --full visits", "verify")
}

func TestRefreshGoesOnPastAFailure(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(visitsTable)
	db.MustRun("create", "visits", "--name", "broken", "--group-by", "seconds % 2", "--size", "10%")
	sampleVisits(db, "--name", "hourly", "--columns", "page", "--maintenance", "manual", "--refresh-every", "1h")
	sampleVisits(db, "--name", "unscheduled", "--columns", "page", "--maintenance", "manual")
	db.Exec("ALTER TABLE visits DROP seconds; INSERT INTO visits (page) VALUES (1)")

	mustFailWith(t, db, "cannot refresh sample broken", "refresh")
	db.MustRun("verify", "unscheduled")
	mustFailWith(t, db, "does not agree", "verify", "hourly")
	if out := db.MustRun("status"); !strings.Contains(out, "broken last failed with: ") {
		t.Errorf("status printed\n%s", out)
	}
	db.MustRun("status", "--check", "hourly")
	db.Exec("UPDATE congress.samples SET built_at = now() - interval '2 hours'")
	mustFailWith(t, db, "due a refresh", "status", "--check", "hourly")
	db.MustRun("refresh", "hourly")
	db.MustRun("verify", "hourly")
}

func TestRestoredDatabaseCarriesOn(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TYPE device AS ENUM ('phone', 'desk');
		CREATE TABLE pages (id int PRIMARY KEY, gone int, topic text); INSERT INTO pages SELECT i, 0, 't' || i % 2 FROM generate_series(0, 5) i;
		CREATE TABLE visits (gone int, id serial PRIMARY KEY, page int REFERENCES pages, seconds int, device device DEFAULT 'desk') PARTITION BY HASH (id);
		CREATE TABLE visits0 PARTITION OF visits FOR VALUES WITH (MODULUS 1, REMAINDER 0);
		ALTER TABLE visits DROP gone; ALTER TABLE pages DROP gone;
		CREATE TABLE tampered AS SELECT i AS page FROM generate_series(1, 10) i`)
	addVisits(db)
	db.MustRun("create", "visits", "--join", "page", "--group-by", "page.topic,device", "--size", "20%", "--measure", "seconds")
	db.MustRun("create", "tampered", "--group-by", "page", "--size", "100%")
	addVisits(db)
	db.Exec(`ALTER TABLE tampered DISABLE TRIGGER congress_capture_3_delete; DELETE FROM tampered WHERE page = 1;
		ALTER TABLE tampered ENABLE TRIGGER congress_capture_3_delete`)

	dump := filepath.Join(t.TempDir(), "dump.sql")
	restored := testdb.New(t)
	for _, command := range [][]string{
		{db.PgDump(), "--no-owner", "--file", dump, db.AdminURL},
		{testdb.Tool(t, "psql"), "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--file", dump, restored.URL},
	} {
		if out, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command[0], err, out)
		}
	}

	if got := testdb.Value[string](restored, "SELECT state || ' ' || backlog FROM congress.status WHERE name = 'visits'"); got != "ready 100" {
		t.Errorf("the restored sample shows %q", got)
	}
	addVisits(restored)
	restored.Exec("UPDATE pages SET topic = 'new' WHERE id = 1; DELETE FROM visits WHERE id % 3 = 0")
	restored.MustRun("refresh")
	restored.MustRun("verify")
	if got := testdb.Values[int](restored, "SELECT generation FROM congress.status ORDER BY id"); got[0] != 1 || got[1] != 2 {
		t.Errorf("the samples were built %v times, want a rebuild of the second alone", got)
	}
	restored.Exec("ALTER TABLE visits ALTER seconds TYPE int USING 0")
	mustFailWith(t, restored, "rewritten", "status", "--check")
	restored.Exec("ALTER TABLE visits RENAME device TO gadget")
	restored.MustRun("refresh")
	restored.Exec("SELECT gadget FROM approx_visits")
}

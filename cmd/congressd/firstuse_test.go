package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"

	"congressd/internal/testdb"
)

func TestWhatANewUserTriesFirst(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE "the readings of every meter" AS SELECT i AS id, i % 3 AS town, i % 2 AS kind, i % 97 AS "use" FROM generate_series(1, 3000) AS i`)
	const table = `"the readings of every meter"`
	want := func(got, part string) {
		t.Helper()
		if !strings.Contains(got, part) {
			t.Errorf("no %q in:\n%s", part, got)
		}
	}

	want(db.MustRun("--version"), db.MustRun("version"))
	want(db.Run("create", table, "--group-by", "town,", "kind", "--size", "300").Stderr, `write --group-by "town, kind"`)
	want(db.Run("create", "--group-by=town", ",", "kind", table).Stderr, `write --group-by "town , kind"`)

	_, suggested, _ := strings.Cut(db.MustRun("create", table, "--group-by", "town", "--size", "300", "--name", "meters"), "\nTry: congressd query ")
	suggested, _, _ = strings.Cut(suggested, "\n")
	sql, err := exec.CommandContext(t.Context(), "sh", "-c", "printf %s "+suggested).Output()
	if err != nil {
		t.Fatal(err)
	}
	want(db.MustRun("query", "--max-error", "off", "--json", string(sql)), `"source":"totals"`)
	want(db.MustRun("query", "--no-totals", "--format", "chart", string(sql)), "░ the interval")

	db.Exec("CREATE VIEW mine AS SELECT sum(_sf) FROM approx_meters")
	want(db.MustRun("query", "TABLE mine"), "not exact: the query reads a sample")
	want(db.MustRun("query", "--json", "SELECT count(*) FROM public.approx_meters"), `"source":"sample"`)
	want(db.MustRun("query", "--json", "SELECT count(*) FROM congress.status"), `"source":"exact"`)

	db.Exec("ALTER TABLE " + table + " DROP town CASCADE")
	status := db.MustRun("status")
	want(status, "meters is stale")
	for line := range strings.Lines(status) {
		if runewidth.StringWidth(line) > 80 {
			t.Errorf("wider than a terminal: %s", line)
		}
	}
}

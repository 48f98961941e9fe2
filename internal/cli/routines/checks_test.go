package routines_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"congressd/internal/testdb"
)

// question has an exact answer from a view, when the view's sample is current.
type question struct{ approx, exact string }

func rowCount(sample, table string) question {
	return question{
		approx: "SELECT coalesce(round(sum(_sf)), 0)::bigint FROM approx_" + sample,
		exact:  "SELECT count(*) FROM " + table,
	}
}

// questions cover the views that populate makes.
var questions = []question{
	rowCount("orders", "orders"),
	rowCount("events", "events"),
	rowCount("clicks", "clicks"),
	{"SELECT coalesce(sum(amount), 0)::bigint FROM approx_takings", "SELECT coalesce(sum(amount), 0)::bigint FROM orders"},
}

// answer is all that a client gets for a query.
type answer struct {
	value   int64
	warning string
	err     error
}

func ask(t *testing.T, db *testdb.DB, query string) answer {
	t.Helper()
	var got answer
	db.TakeWarning()
	got.err = db.Conn.QueryRow(t.Context(), query, pgx.QueryExecModeSimpleProtocol).Scan(&got.value)
	got.warning = db.TakeWarning()
	return got
}

// checkExact wants the tables' own answers, with no warning.
func checkExact(t *testing.T, db *testdb.DB, questions ...question) {
	t.Helper()
	for _, q := range questions {
		want := answer{value: testdb.Value[int64](db, q.exact)}
		if got := ask(t, db, q.approx); got != want {
			t.Errorf("%s\ngave %d (warning %q, error %v), want %d", q.approx, got.value, got.warning, got.err, want.value)
		}
	}
}

// checkSound refreshes the role's samples, which must then be healthy and agree with their tables.
func checkSound(t *testing.T, db *testdb.DB) {
	t.Helper()
	db.MustRun("refresh")
	db.MustRun("verify")
	db.MustRun("status", "--check")
}

// checkFollows wants populate's samples to be sound after more writes.
func checkFollows(t *testing.T, db *testdb.DB) {
	t.Helper()
	change(db)
	checkSound(t, db)
	checkExact(t, db, questions...)
}

// checkBuiltOnce looks at the named samples, or at all that the role may read. A rebuild makes any
// sample agree with its table, so it would hide a lost change.
func checkBuiltOnce(t *testing.T, db *testdb.DB, names ...string) {
	t.Helper()
	generations := testdb.Value[map[string]int](db,
		"SELECT json_object_agg(name, generation) FROM congress.status WHERE $1::text[] IS NULL OR name = ANY ($1)", names)
	if len(generations) < max(1, len(names)) {
		t.Fatalf("congress.status has only %v", generations)
	}
	maps.DeleteFunc(generations, func(_ string, generation int) bool { return generation == 1 })
	if len(generations) > 0 {
		t.Errorf("samples were rebuilt; their generations are %v", generations)
	}
}

func checkReady(t *testing.T, db *testdb.DB, after string) {
	t.Helper()
	stale := testdb.Values[string](db, "SELECT concat(name, ': ', stale_reason) FROM congress.status WHERE state <> 'ready'")
	if len(stale) > 0 {
		t.Errorf("after %s, these are not ready: %q", after, stale)
	}
}

// checkQueued guards a test whose point is what becomes of queued changes.
func checkQueued(t *testing.T, db *testdb.DB) {
	t.Helper()
	if idle := testdb.Values[string](db, "SELECT name FROM congress.status WHERE backlog > 0 IS NOT TRUE"); len(idle) > 0 {
		t.Fatalf("nothing is queued for %v", idle)
	}
}

// awaitExact waits until a daemon has brought the views up to their tables.
func awaitExact(t *testing.T, db *testdb.DB, questions ...question) {
	t.Helper()
	for _, q := range questions {
		want := answer{value: testdb.Value[int64](db, q.exact)}
		testdb.Eventually(t, "this is exact: "+q.approx, func() bool { return ask(t, db, q.approx) == want })
	}
}

// startDaemon returns once the daemon's log has the words.
func startDaemon(t *testing.T, db *testdb.DB, words string) *testdb.Process {
	t.Helper()
	daemon := db.Start("run", "--poll-interval", "200ms")
	testdb.Eventually(t, "the daemon's log says "+words, func() bool { return strings.Contains(daemon.Stderr(), words) })
	return daemon
}

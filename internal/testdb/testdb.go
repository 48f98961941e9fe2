// Package testdb gives each test a database of its own on a real PostgreSQL.
//
// A package opts in with
//
//	func TestMain(m *testing.M) { testdb.Main(m) }
//
// and each test, parallel or not, calls [New]. The server is the one that
// CONGRESS_TEST_DB names (a superuser's URL), or else a private one started on
// first use. Helpers fail the test on any error, so call them only from the
// test's own goroutine.
package testdb

import (
	"context"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"congressd/internal/pg/localpg"
)

// Environment variables that the tests read.
const (
	serverVariable   = "CONGRESS_TEST_DB"
	binaryVariable   = "CONGRESS_TEST_BINARY"
	releasedVariable = "CONGRESS_TEST_RELEASED"
)

// patience bounds every wait. It is generous because it only matters on failure.
const patience = time.Minute

// noAutovacuum keeps a table's statistics and size as the test left them. Autovacuum comes round at
// any moment, and analyses rows that it picks at random.
const noAutovacuum = "autovacuum=off"

// shared is what the tests of one package have in common.
var shared struct {
	scratch string // Set by Main.
	server  *localpg.Server
}

var sharedURL = sync.OnceValues(func() (string, error) {
	if url := os.Getenv(serverVariable); url != "" {
		return url, nil
	}
	server, err := localpg.Start(context.Background(), localpg.Options{
		Settings: []string{"max_connections=200", noAutovacuum},
		Notices:  os.Stderr,
	})
	if err != nil {
		return "", err
	}
	shared.server = server
	return server.URL(), nil
})

// Main runs a package's tests, removes what they shared, and exits.
func Main(m *testing.M) {
	scratch, err := os.MkdirTemp("", "congress-test-")
	if err != nil {
		fmt.Fprintln(os.Stderr, "testdb:", err)
		os.Exit(1)
	}
	shared.scratch = scratch
	code := m.Run()
	_ = os.RemoveAll(scratch) // A leftover temporary file fails no test.
	if shared.server != nil {
		_ = shared.server.Close()
	}
	os.Exit(code)
}

// New returns a fresh, empty database owned by a fresh role without any special
// attribute. Both are dropped when the test ends.
func New(tb testing.TB) *DB {
	tb.Helper()
	requireMain(tb)
	url, err := sharedURL()
	must(tb, err)
	return On(tb, url)
}

// Private is like [New] on a server of the test's own, in DB.Server, which the
// test may crash, restart or replicate. Settings are "name=value" pairs.
func Private(tb testing.TB, settings ...string) *DB {
	tb.Helper()
	server, err := localpg.Start(tb.Context(), localpg.Options{Settings: append([]string{noAutovacuum}, settings...)})
	must(tb, err)
	tb.Cleanup(func() { must(tb, server.Close()) })
	database := newDatabase(tb, server.URL())
	database.server = server
	return database.create()
}

// On is like [New] on the server that a superuser's URL names.
func On(tb testing.TB, adminURL string) *DB {
	tb.Helper()
	database := newDatabase(tb, adminURL)
	tb.Cleanup(database.drop)
	return database.create()
}

// Eventually waits until the condition holds, and fails the test after a
// minute. what completes the sentence "timed out waiting until ...".
func Eventually(tb testing.TB, what string, condition func() bool) {
	tb.Helper()
	deadline := time.Now().Add(patience)
	for pause := 5 * time.Millisecond; !condition(); pause = min(2*pause, 100*time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("timed out waiting until %s", what)
		}
		time.Sleep(pause)
	}
}

// Tool returns the path of a program such as psql, pg_dump, pgbench or
// pgbouncer. Without it the test is skipped, except in CI, where it fails.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := localpg.Tool(name)
	if err != nil {
		skipUnlessCI(tb, err)
	}
	return path
}

// skipUnlessCI ends a test for want of something that CI provides.
func skipUnlessCI(tb testing.TB, err error) {
	tb.Helper()
	if os.Getenv("CI") == "" {
		tb.Skip(err)
	}
	tb.Fatal(err)
}

// Long skips a slow test under -short, which keeps to the core paths.
func Long(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("not a core path")
	}
}

func requireMain(tb testing.TB) {
	tb.Helper()
	if shared.scratch == "" {
		tb.Fatal("this package needs: func TestMain(m *testing.M) { testdb.Main(m) }")
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

package routines_test

import (
	"os/exec"
	"path/filepath"
	"testing"

	"congressd/internal/testdb"
)

// dump runs pg_dump -Fc as the database's role, and returns the archive's path.
func dump(t *testing.T, db *testdb.DB, options ...string) string {
	t.Helper()
	archive := filepath.Join(t.TempDir(), "archive")
	args := append([]string{"--format=custom", "--no-sync", "--file", archive, "--dbname", db.URL}, options...)
	mustRun(t, exec.CommandContext(t.Context(), db.PgDump(), args...))
	return archive
}

// restore runs pg_restore as the database's role. It exits 1 if any statement failed.
func restore(t *testing.T, db *testdb.DB, archive string, options ...string) {
	t.Helper()
	args := append([]string{"--dbname", db.URL}, options...)
	mustRun(t, exec.CommandContext(t.Context(), testdb.Tool(t, "pg_restore"), append(args, archive)...))
}

// restoreBeside restores as an administrator, who keeps every owner, into a new database of the same role.
func restoreBeside(t *testing.T, db *testdb.DB, archive string, options ...string) *testdb.DB {
	t.Helper()
	restored := db.Sibling()
	restore(t, restored.Admin(), archive, options...)
	return restored
}

// newDumpable returns an empty database, or skips the test at once if it could not be dumped.
func newDumpable(t *testing.T) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.PgDump()
	return db
}

// Package routines_test puts congressd through a DBA's routines: backups, restores, upgrades,
// changes of owner, table rewrites, partition managers and failover.
//
// The tests judge only what a user sees: the binary, the approx_ views, congress.status and
// PostgreSQL's own catalogs.
package routines_test

import (
	"os/exec"
	"testing"

	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

// mustRun runs a program, which must succeed.
func mustRun(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	result := testdb.Start(t, cmd).Wait()
	if result.Code != 0 {
		t.Fatalf("%s: exit status %d\n%s", cmd.Path, result.Code, result.Stderr)
	}
}

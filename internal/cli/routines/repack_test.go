package routines_test

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"congressd/internal/testdb"
)

// pg_repack puts a trigger of its own on a table, copies the rows, and swaps the files in the system
// catalogs. Given no table it does so to every one that has a key, ours included.
func TestPgRepackCostsNoRebuild(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.NeedExtension("pg_repack")
	db.Admin().Exec("CREATE EXTENSION pg_repack")
	populate(db)
	startDaemon(t, db, "maintaining")
	writer := startWriter(t, db, tables...)
	for _, options := range [][]string{{"--table=orders", "--parent-table=events"}, nil} {
		const files = "SELECT ARRAY[pg_relation_filenode('orders'), pg_relation_filenode('events_3')]"
		before := testdb.Value[[]uint32](db, files)
		repack(t, db.Admin(), options...)
		if after := testdb.Value[[]uint32](db, files); after[0] == before[0] || after[1] == before[1] {
			t.Fatalf("pg_repack %v skipped a table: the files were %v and are %v", options, before, after)
		}
		checkReady(t, db, fmt.Sprint("pg_repack ", options))
		writer.awaitRound()
	}
	writer.stop()
	awaitExact(t, db, questions...)
	checkFollows(t, db)
	checkBuiltOnce(t, db)
}

func repack(t *testing.T, db *testdb.DB, options ...string) {
	t.Helper()
	config := db.Conn.Config()
	cmd := exec.CommandContext(t.Context(), testdb.Tool(t, "pg_repack"), "--no-kill-backend",
		"--host", config.Host, "--port", strconv.Itoa(int(config.Port)), "--username", db.Role, "--dbname", db.Name)
	cmd.Args = append(cmd.Args, options...)
	cmd.Env = append(os.Environ(), "PGPASSWORD="+config.Password)
	mustRun(t, cmd)
}

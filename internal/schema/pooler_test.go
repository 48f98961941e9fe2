package schema_test

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"congressd/internal/localpg"
	"congressd/internal/schema"
	"congressd/internal/testdb"
)

// pooled returns the database as seen through a PgBouncer in transaction mode.
func pooled(t *testing.T, db *testdb.DB) *testdb.DB {
	t.Helper()
	port, err := localpg.FreePort(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	server := db.Conn.Config()
	settings := fmt.Sprintf("[databases]\n%s = host=%s port=%d user=%s", db.Name, server.Host, server.Port, server.User)
	if server.Password != "" {
		settings += " password=" + server.Password
	}
	settings += fmt.Sprintf("\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\n"+
		"auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n", port)
	if os.Geteuid() == 0 {
		settings += "user = nobody\n" // It refuses to run as root.
	}
	path := filepath.Join(t.TempDir(), "pgbouncer.ini")
	if err := os.WriteFile(path, []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	pooler := testdb.Start(t, exec.CommandContext(t.Context(), testdb.Tool(t, "pgbouncer"), path))
	testdb.Eventually(t, "PgBouncer listens", func() bool { return strings.Contains(pooler.Stderr(), "process up") })
	through := *db
	through.URL = (&url.URL{Scheme: "postgres", User: url.User(db.Role), Host: fmt.Sprint("127.0.0.1:", port), Path: db.Name}).String()
	return &through
}

func TestInstallsThroughATransactionPooler(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	through := pooled(t, db)
	var installs errgroup.Group
	for range 5 {
		installs.Go(func() error { return up(t.Context(), through) })
	}
	if err := installs.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := schema.Check(t.Context(), db.Conn); err != nil {
		t.Fatal(err)
	}
	if held := testdb.Value[int](db, `SELECT count(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database
		WHERE locktype = 'advisory' AND datname = current_database()`); held > 0 {
		t.Errorf("the pooler's connections still hold %d locks", held)
	}
}

package testdb

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"congressd/internal/pg/localpg"
)

// ThroughPooler returns the database as seen through a new PgBouncer in transaction mode, which
// keeps at most poolSize server connections. Only URL, and so Connect and Session, go through it.
func (db *DB) ThroughPooler(poolSize int) *DB {
	db.tb.Helper()
	port, err := localpg.FreePort(db.tb.Context())
	must(db.tb, err)
	server := db.Conn.Config()
	settings := fmt.Sprintf("[databases]\n%s = host=%s port=%d user=%s", db.Name, server.Host, server.Port, server.User)
	if server.Password != "" {
		settings += " password=" + server.Password
	}
	settings += fmt.Sprintf("\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\n"+
		"auth_type = any\npool_mode = transaction\ndefault_pool_size = %d\nserver_round_robin = 1\n", port, poolSize)
	if os.Geteuid() == 0 {
		settings += "user = nobody\n" // It refuses to run as root.
	}
	path := filepath.Join(db.tb.TempDir(), "pgbouncer.ini")
	must(db.tb, os.WriteFile(path, []byte(settings), 0o600))
	pooler := Start(db.tb, exec.CommandContext(db.tb.Context(), Tool(db.tb, "pgbouncer"), path))
	Eventually(db.tb, "PgBouncer listens", func() bool { return strings.Contains(pooler.Stderr(), "process up") })
	through := *db
	through.URL = (&url.URL{Scheme: "postgres", User: url.User(db.Role), Host: fmt.Sprint("127.0.0.1:", port), Path: db.Name}).String()
	return &through
}

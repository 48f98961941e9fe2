package wire

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"golang.org/x/sync/errgroup"

	"congressd/internal/pg/localpg"
	"congressd/internal/testdb"
)

// openPooledPort opens a port in front of a PgBouncer in transaction mode, which hands out so many
// server connections in turn.
func openPooledPort(t *testing.T, db *testdb.DB, connections int) *port {
	t.Helper()
	number, err := localpg.FreePort(t.Context())
	must(t, err)
	server := db.Conn.Config()
	settings := fmt.Sprintf("[databases]\n%s = host=%s port=%d user=%s password=%s\n", db.Name, server.Host, server.Port, server.User, server.Password)
	settings += fmt.Sprintf("[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\nunix_socket_dir =\nauth_type = any\n"+
		"pool_mode = transaction\ndefault_pool_size = %d\nserver_round_robin = 1\n", number, connections)
	if os.Geteuid() == 0 {
		settings += "user = nobody\n" // It refuses to run as root.
	}
	path := filepath.Join(t.TempDir(), "pgbouncer.ini")
	must(t, os.WriteFile(path, []byte(settings), 0o600))
	pooler := testdb.Start(t, exec.CommandContext(t.Context(), testdb.Tool(t, "pgbouncer"), path))
	testdb.Eventually(t, "PgBouncer listens", func() bool { return strings.Contains(pooler.Stderr(), "process up") })
	p := openPortTo(t, db, fmt.Sprintf("host=127.0.0.1 port=%d sslmode=disable", number), Config{})

	// Open transactions make it start all its connections.
	for range connections {
		c := p.connect(t)
		c.exec("BEGIN")
		defer c.exec("COMMIT")
	}
	return p
}

// askInEachWay runs a query as a string and as a pipeline, alone and after another statement.
func askInEachWay(t *testing.T, conn *pgconn.PgConn, sql, want string) error {
	t.Helper()
	for _, statements := range [][]string{{sql}, {"SELECT WHERE false", sql}, {"BEGIN", sql, "COMMIT"}} {
		batch := &pgconn.Batch{}
		for _, statement := range statements {
			batch.ExecParams(statement, nil, nil, nil, nil)
		}
		for _, run := range []func() *pgconn.MultiResultReader{
			func() *pgconn.MultiResultReader { return conn.Exec(t.Context(), strings.Join(statements, "; ")) },
			func() *pgconn.MultiResultReader { return conn.ExecBatch(t.Context(), batch) },
		} {
			results, err := run().ReadAll()
			if got := render(results...); err != nil || got != want {
				return fmt.Errorf("%q gave %q, want %q: %w", statements, got, want, err)
			}
		}
	}
	return nil
}

func TestClientsBehindAPoolerGetTheirOwnAnswers(t *testing.T) {
	t.Parallel()
	db := sampledSales(t, "5%")
	unpooled := openPort(t, db, Config{})
	p := openPooledPort(t, db, 3)
	var clients errgroup.Group
	for _, sql := range []string{
		"SELECT sum(amount) FROM sales WHERE region = 'north'", "SELECT sum(abs(amount)) FROM sales WHERE region = 'south'",
		"SELECT sum(amount) FROM sales WHERE id > 100", failsOnSample(t, unpooled),
	} {
		want := unpooled.connect(t).simple(sql)
		c := p.connect(t)
		clients.Go(func() (err error) {
			for round := 0; round < 4 && err == nil; round++ {
				err = askInEachWay(t, c.PgConn(), sql, want)
			}
			return err
		})
	}
	must(t, clients.Wait())
}

func TestSharedStatementsKeepTheirMeaningAndTheirBound(t *testing.T) {
	t.Parallel()
	p := openPooledPort(t, sampledSales(t, "100%"), 1)
	const zoned = "SELECT count(*) FROM sales WHERE to_timestamp(id) <= '1970-01-01 02:00'"
	utc, east := p.connect(t, "TimeZone=UTC"), p.connect(t, "TimeZone=Etc/GMT-1")
	for range 4 {
		wantEqual(t, utc.simple(zoned), "count;\n7200|")
		wantEqual(t, east.simple(zoned), "count;\n3600|")
	}
	east.exec("DEALLOCATE ALL")
	wantEqual(t, utc.simple(zoned), "count;\n7200|")
	utc.wantNotice("sample sales")

	for low := range maxShared + 10 {
		c := p.connect(t)
		for range 2 {
			wantEqual(t, c.simple(fmt.Sprint("SELECT count(*) FROM sales WHERE id > ", low)), fmt.Sprintf("count;\n%d|", 8000-low))
		}
		must(t, c.Close(t.Context()))
	}
	wantEqual(t, utc.simple(fmt.Sprint("SELECT count(*) - 1 <= ", maxShared, " AS few FROM pg_prepared_statements")), "few;\nt|")
}

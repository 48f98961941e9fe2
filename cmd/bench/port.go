package main

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/bench"
	"congressd/internal/guard"
	"congressd/internal/pg/localpg"
)

const (
	portQuery    = "SELECT origin, count(*), sum(delay), avg(delay) FROM %s %s GROUP BY origin"
	portClients  = 200
	portMemoryMB = 150
)

func init() { register("port", "The PostgreSQL port", runPort) }

func runPort(b *bench.B) {
	portPassThrough(b)
	portMemory(b)
	portQueries(b)
}

// portOpen starts the daemon and returns it with the URL that reaches db through it.
func portOpen(b *bench.B, db *bench.DB) (*bench.Process, *url.URL) {
	through := portFreeAddress(b, db)
	daemon := db.Start("run", "--listen", through.Host)
	portAwait(b, through)
	return daemon, through
}

func portFreeAddress(b *bench.B, db *bench.DB) *url.URL {
	port, err := localpg.FreePort(b.Ctx)
	b.Check(err)
	through, err := url.Parse(db.URL)
	b.Check(err)
	through.Host = net.JoinHostPort("127.0.0.1", strconv.Itoa(port))
	return through
}

func portAwait(b *bench.B, address *url.URL) {
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		conn, err := pgconn.Connect(b.Ctx, address.String())
		if err == nil {
			b.Check(conn.Close(b.Ctx))
			return
		}
		if time.Now().After(deadline) {
			b.Check(err)
		}
	}
}

func portQueries(b *bench.B) {
	db := b.Flights()
	db.Run("create", "flights", "--group-by", "origin,destination", "--size", "1%")
	daemon, through := portOpen(b, db)
	defer daemon.Stop(syscall.SIGTERM)
	conn := b.Connect(through.String())
	_, err := conn.Exec(b.Ctx, "SET congress.totals = off; SET congress.max_error = off")
	b.Check(err)

	table := b.Table("Count, sum and avg by origin, on a 1% sample of flights", "query", "exact", "through the port", "speed-up", "target")
	for _, filter := range []string{"", "WHERE distance > 500"} {
		sql := fmt.Sprintf(portQuery, "flights", filter)
		times := b.TimeInTurns(b.Query(db.Conn, sql), b.Query(conn, sql))
		exact, approximate := times[0], times[1]
		ratio := bench.Ratio(exact, approximate)
		table.Row(portLabel(filter), bench.Duration(exact), bench.Duration(approximate), bench.Times(ratio), b.AtLeast(ratio, 25, "×"))
	}

	// The server keeps the plan of a query that recurs. A new constant each time forgoes that.
	distance := 480
	fresh := func(conn *pgx.Conn) time.Duration {
		return b.Time(func() {
			distance++
			b.Check(conn.PgConn().Exec(b.Ctx, fmt.Sprintf(portQuery, "flights", "WHERE distance > "+strconv.Itoa(distance))).Close())
		})
	}
	first := fresh(conn)
	firstExact := fresh(db.Conn)
	table.Row("a new filter each time", bench.Duration(firstExact), bench.Duration(first), bench.Times(bench.Ratio(firstExact, first)), "")

	admin := db.Admin()
	admin.Run("fdw", "--install", "--port", through.Port())
	admin.Exec("ALTER SERVER congressd OPTIONS (SET options '-c congress.totals=off -c congress.max_error=off -c client_min_messages=warning')")
	exact := db.Time(fmt.Sprintf(portQuery, "flights", ""))
	foreign := admin.Time(fmt.Sprintf(portQuery, "approx.flights", ""))
	table.Row("all rows, by postgres_fdw", bench.Duration(exact), bench.Duration(foreign), bench.Times(bench.Ratio(exact, foreign)), "")
}

func portLabel(filter string) string {
	if filter == "" {
		return "all rows"
	}
	return "`" + filter + "`"
}

func portPassThrough(b *bench.B) {
	db := b.Empty()
	b.RunTool("pgbench", "--initialize", "--quiet", "--scale", bench.Pick(b, "10", "1"), db.URL)
	db.Run("migrate")
	daemon, through := portOpen(b, db)
	defer daemon.Stop(syscall.SIGTERM)
	bouncer, bounced := portBouncer(b, db)
	defer bouncer.Stop(syscall.SIGTERM)

	table := b.Table("Pass-through: `pgbench -S`, transactions a second", "clients", "protocol", "direct", "PgBouncer", "port", "port ÷ PgBouncer", "target")
	for _, load := range [][2]string{{"1", "simple"}, {"8", "simple"}, {"8", "prepared"}} {
		// The three take turns, so that a change in the machine's speed falls on all alike.
		var rates [3][]float64
		for range bench.Pick(b, 3, 1) {
			for i, address := range []string{db.URL, bounced.String(), through.String()} {
				rates[i] = append(rates[i], b.Pgbench(address, bench.Load{Args: []string{"-S", "-c", load[0], "-M", load[1]}, WarmUp: 5, Measured: 4}))
			}
		}
		direct, peer, port := bench.Median(rates[0]), bench.Median(rates[1]), bench.Median(rates[2])
		table.Row(load[0], load[1], bench.Number(direct), bench.Number(peer), bench.Number(port), bench.Times(port/peer), b.AtLeast(port/peer, 0.9, "×"))
	}
	b.Note("Each run counts four seconds after five of warm-up. A new backend is slower until it has mapped its buffers, " +
		"so PgBouncer is set to start one for each client, as the port and a direct connection do. Left to reuse its " +
		"backends, it has that advantage on short connections.")
}

// portBouncer starts PgBouncer in session mode in front of db.
func portBouncer(b *bench.B, db *bench.DB) (*bench.Process, *url.URL) {
	server, err := pgconn.ParseConfig(db.URL)
	b.Check(err)
	through := portFreeAddress(b, db)
	settings := fmt.Sprintf("[databases]\n%s = host=%s port=%d user=%s", db.Name, server.Host, server.Port, server.User)
	if server.Password != "" {
		settings += " password=" + server.Password
	}
	settings += "\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = " + through.Port() +
		"\nunix_socket_dir =\nauth_type = any\npool_mode = session\nserver_lifetime = 0\nlog_connections = 0\nlog_disconnections = 0\n"
	if os.Geteuid() == 0 {
		settings += "user = nobody\n" // It refuses to run as root.
	}
	path := filepath.Join(b.TempDir(), "pgbouncer.ini")
	b.Check(os.WriteFile(path, []byte(settings), 0o600))
	bouncer := b.Start(exec.CommandContext(b.Ctx, b.Tool("pgbouncer"), path))
	portAwait(b, through)
	return bouncer, through
}

func portMemory(b *bench.B) {
	db := b.Private("max_connections=" + strconv.Itoa(portClients+20))
	db.Exec("CREATE TABLE sales AS SELECT i AS id, i % 200 AS region, i % 977 AS amount FROM generate_series(1, 200000) i")
	db.Run("create", "sales", "--group-by", "region", "--size", "2%")
	table := b.Table("The daemon's peak memory", "load", "time", "peak", "target")
	measure := func(label string, load func(address string)) {
		daemon, through := portOpen(b, db)
		elapsed := bench.Elapsed(func() { load(through.String()) })
		peak := daemon.Stop(syscall.SIGTERM).PeakRSS
		table.Row(label, bench.Duration(elapsed), bench.Bytes(peak), b.AtMost(bench.MB(peak), portMemoryMB, " MB"))
	}

	megabytes := bench.Pick(b, 1024, 64)
	measure(fmt.Sprintf("a result of %d MB in rows of 1 kB", megabytes), func(address string) {
		sql := fmt.Sprintf("SELECT repeat('x', 1024), generate_series(1, %d)", megabytes<<10)
		b.Check(b.Connect(address).PgConn().Exec(b.Ctx, sql).Close())
	})
	measure(fmt.Sprintf("a COPY of %d MB in rows of 256 MB at most", megabytes), func(address string) {
		sql := fmt.Sprintf("COPY (SELECT repeat(repeat('x', 1024), %d), generate_series(1, 4)) TO STDOUT", megabytes<<10/4)
		_, err := b.Connect(address).PgConn().CopyTo(b.Ctx, io.Discard, sql)
		b.Check(err)
	})
	measure(fmt.Sprintf("%d clients at once, each with 3 approximate queries", portClients), func(address string) {
		conns := make([]*pgx.Conn, portClients)
		for i := range conns {
			conns[i] = b.Connect(address)
			b.Check(conns[i].PgConn().Exec(b.Ctx, "SET congress.max_error = off").Close())
		}
		var group guard.Group
		for _, conn := range conns {
			group.Go(func() (err error) {
				for i := 0; i < 3 && err == nil; i++ {
					_, err = conn.Exec(b.Ctx, "SELECT region, avg(amount) FROM sales WHERE amount > $1 GROUP BY 1", i)
				}
				return err
			})
		}
		b.Check(group.Wait())
	})
}

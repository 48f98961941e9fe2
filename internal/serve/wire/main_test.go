package wire

import (
	"context"
	"errors"
	"log/slog"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

const salesSQL = `
CREATE TABLE sales (id int PRIMARY KEY, region text, amount int, price numeric(8,2));
INSERT INTO sales
SELECT i, (ARRAY['north', 'south', 'Zürich', 'north'])[1 + i % 4], hashint4(i) & 1023, (i % 977) / 4.0
FROM generate_series(1, 8000) i`

// byRegion has an estimate that differs from the exact answer. No amount is negative: here and in other
// tests, abs keeps the column's exact totals from answering.
const byRegion = "SELECT region, sum(abs(amount)) AS total FROM sales GROUP BY region ORDER BY region"

// port is a port in front of a test's database.
type port struct {
	*Server
	tb   testing.TB
	db   *testdb.DB
	stop func()
}

// sampledSales returns a database whose table sales has a sample of the given size.
func sampledSales(tb testing.TB, size string) *testdb.DB {
	tb.Helper()
	db := testdb.New(tb)
	db.Exec(salesSQL)
	db.MustRun("create", "sales", "--group-by", "region", "--size", size)
	return db
}

func openPort(tb testing.TB, db *testdb.DB, config Config) *port {
	tb.Helper()
	return openPortTo(tb, db, db.URL, config)
}

func openPortTo(tb testing.TB, db *testdb.DB, upstream string, config Config) *port {
	tb.Helper()
	database, err := pgsql.ParseConfig(upstream)
	must(tb, err)
	config.Address = "127.0.0.1:0"
	ctx, cancel := context.WithCancel(context.Background())
	server, err := Listen(ctx, config, &database.Config, slog.New(panicWatch{slog.DiscardHandler, tb}))
	must(tb, err)
	var serving sync.WaitGroup
	serving.Go(func() { server.Serve(ctx) })
	p := &port{Server: server, tb: tb, db: db, stop: func() { cancel(); serving.Wait() }}
	tb.Cleanup(p.stop)
	return p
}

// panicWatch fails the test when the port logs a panic that it has contained.
type panicWatch struct {
	slog.Handler
	tb testing.TB
}

func (panicWatch) Enabled(context.Context, slog.Level) bool { return true }

func (w panicWatch) Handle(_ context.Context, record slog.Record) error {
	record.Attrs(func(attribute slog.Attr) bool {
		if strings.Contains(attribute.Value.String(), "internal error in congressd") {
			w.tb.Error(attribute.Value)
		}
		return true
	})
	return nil
}

// url returns the way to the port for the role of db, with further name=value parameters.
func (p *port) url(db *testdb.DB, parameters ...string) string {
	address, err := url.Parse(db.URL)
	must(p.tb, err)
	address.Host = p.Addr().String()
	values := url.Values{}
	for _, parameter := range parameters {
		name, value, _ := strings.Cut(parameter, "=")
		values.Set(name, value)
	}
	address.RawQuery = strings.ReplaceAll(values.Encode(), "+", "%20")
	return address.String()
}

// client is a connection through the port that collects its notices.
type client struct {
	*pgx.Conn
	tb      testing.TB
	notices []string
}

func (p *port) connect(tb testing.TB, parameters ...string) *client {
	tb.Helper()
	return connectTo(tb, p.url(p.db, parameters...))
}

func connectTo(tb testing.TB, url string) *client {
	tb.Helper()
	config, err := pgx.ParseConfig(url)
	must(tb, err)
	c := &client{tb: tb}
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) { c.notices = append(c.notices, notice.Message) }
	c.Conn, err = pgx.ConnectConfig(tb.Context(), config)
	must(tb, err)
	tb.Cleanup(func() { c.Close(context.Background()) })
	return c
}

func (c *client) exec(sql string) {
	c.tb.Helper()
	_, err := c.Exec(c.tb.Context(), sql)
	must(c.tb, err)
}

// simple runs a simple query and returns each result's header and rows as text.
func (c *client) simple(sql string) string {
	c.tb.Helper()
	c.notices = nil
	results, err := c.PgConn().Exec(c.tb.Context(), sql).ReadAll()
	must(c.tb, err)
	return render(results...)
}

// prepared runs a prepared statement and returns its header and rows as text.
func (c *client) prepared(name string, params ...[]byte) string {
	c.tb.Helper()
	c.notices = nil
	result := c.PgConn().ExecPrepared(c.tb.Context(), name, params, nil, nil).Read()
	must(c.tb, result.Err)
	return render(result)
}

func render(results ...*pgconn.Result) string {
	var text strings.Builder
	for _, result := range results {
		for _, field := range result.FieldDescriptions {
			text.WriteString(field.Name + ";")
		}
		for _, row := range result.Rows {
			text.WriteString("\n")
			for _, value := range row {
				text.WriteString(string(value) + "|")
			}
		}
	}
	return text.String()
}

func (c *client) fails(sql, code string) *pgconn.Notice {
	c.tb.Helper()
	_, err := c.PgConn().Exec(c.tb.Context(), sql).ReadAll()
	return wantCode(c.tb, err, code)
}

func (c *client) wantNotice(part string) {
	c.tb.Helper()
	wantText(c.tb, strings.Join(c.notices, "\n"), part)
}

// wantCode returns the fields of an error that must have the given SQLSTATE.
func wantCode(tb testing.TB, err error, code string) *pgconn.Notice {
	tb.Helper()
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || refusal.Code != code {
		tb.Fatalf("got %v, want SQLSTATE %s", err, code)
	}
	return (*pgconn.Notice)(refusal)
}

func wantText(tb testing.TB, text, part string) {
	tb.Helper()
	if !strings.Contains(text, part) {
		tb.Errorf("want %q in:\n%s", part, text)
	}
}

func wantEqual[T comparable](tb testing.TB, got, want T) {
	tb.Helper()
	if got != want {
		tb.Errorf("got:\n%v\nwant:\n%v", got, want)
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

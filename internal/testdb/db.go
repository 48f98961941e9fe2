package testdb

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/localpg"
)

// DB is a test's database as one role sees it.
type DB struct {
	Name     string          // The database's name, which needs no quoting.
	Role     string          // The role's name.
	URL      string          // Connects as Role.
	AdminURL string          // Connects to the same database as a superuser.
	Conn     *pgx.Conn       // An open connection as Role.
	Server   *localpg.Server // Set only by Private and Standby.

	tb       testing.TB
	database *database
	user     *url.Userinfo
	binary   string // The congressd that commands run, if not today's.
}

// With returns the same database and connection, reporting failures to a subtest.
func (db *DB) With(tb testing.TB) *DB {
	tb.Helper()
	view := *db
	view.tb = tb
	return &view
}

// Admin returns the database as a superuser sees it.
func (db *DB) Admin() *DB {
	db.tb.Helper()
	if db.database.admin == nil || db.database.admin.Conn.IsClosed() {
		db.database.admin = db.database.open(db.database.home.User)
	}
	return db.database.admin.With(db.tb)
}

// NewRole returns the database as a new role with no grants sees it.
func (db *DB) NewRole() *DB {
	db.tb.Helper()
	return db.database.open(db.database.createRole()).With(db.tb)
}

// Sibling returns a new, empty database on the same server, which Role owns too.
// It is dropped when the test ends.
func (db *DB) Sibling() *DB {
	db.tb.Helper()
	sibling := newDatabase(db.tb, db.database.home.String())
	sibling.server = db.Server
	db.tb.Cleanup(sibling.drop)
	return sibling.createFor(db.user)
}

// As returns the database as the role of another DB on the same server sees it.
func (db *DB) As(other *DB) *DB {
	db.tb.Helper()
	return db.database.open(other.user).With(db.tb)
}

// Connect opens another connection as Role, closed when the test ends.
func (db *DB) Connect() *pgx.Conn {
	db.tb.Helper()
	config, err := pgx.ParseConfig(db.URL)
	must(db.tb, err)
	config.OnNotice = keepWarning
	conn, err := pgx.ConnectConfig(context.Background(), config)
	must(db.tb, err)
	db.tb.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// Session returns the same database and role on a connection of its own.
func (db *DB) Session() *DB {
	db.tb.Helper()
	session := *db
	session.Conn = db.Connect()
	return &session
}

// Restart starts a private server again, after Server.Crash or while it runs,
// and replaces Conn.
func (db *DB) Restart() {
	db.tb.Helper()
	must(db.tb, db.Server.Restart(db.tb.Context()))
	db.reconnect()
}

// Standby returns the database on a new hot standby of a private server. The
// primary restarts meanwhile: db.Conn is replaced and other connections break.
func (db *DB) Standby() *DB {
	db.tb.Helper()
	server, err := db.Server.Standby(db.tb.Context())
	must(db.tb, err)
	replica := db.copyOn(server)
	db.reconnect()
	return replica
}

// PgUpgrade stops a private server, and returns the database on the new one that
// pg_upgrade makes of it. It skips the test if the server came without pg_upgrade.
func (db *DB) PgUpgrade() *DB {
	db.tb.Helper()
	server, err := db.Server.Upgrade(db.tb.Context())
	if errors.Is(err, localpg.ErrNoPgUpgrade) {
		db.tb.Skip(err)
	}
	must(db.tb, err)
	return db.copyOn(server)
}

// copyOn returns the database on a server made from its own, which is closed when the test ends.
func (db *DB) copyOn(server *localpg.Server) *DB {
	db.tb.Helper()
	db.tb.Cleanup(func() { must(db.tb, server.Close()) })
	copied := *db.database
	copied.server = server
	copied.admin = nil
	copied.home.Host = net.JoinHostPort(copied.home.Hostname(), strconv.Itoa(server.Port))
	return copied.open(db.user)
}

func (db *DB) reconnect() {
	db.tb.Helper()
	db.Conn = db.Connect()
	db.database.admin = nil
}

// PgDump returns the path of pg_dump, or skips the test if the one installed
// is too old for the server.
func (db *DB) PgDump() string {
	db.tb.Helper()
	path := Tool(db.tb, "pg_dump")
	server := Value[int](db, "SELECT current_setting('server_version_num')::int / 10000")
	if client := localpg.Major(path); client < server {
		db.tb.Skipf("pg_dump %d cannot dump PostgreSQL %d", client, server)
	}
	return path
}

// NeedExtension skips the test unless the server can install the extension.
func (db *DB) NeedExtension(name string) {
	db.tb.Helper()
	if !Value[bool](db, "SELECT EXISTS (SELECT FROM pg_available_extensions WHERE name = $1)", name) {
		db.tb.Skipf("this server lacks the extension %s", name)
	}
}

// Exec runs SQL, which may be several statements if there are no arguments.
func (db *DB) Exec(sql string, args ...any) {
	db.tb.Helper()
	_, err := db.Conn.Exec(context.Background(), sql, args...)
	db.check(sql, err)
}

// Fails runs SQL that the server must refuse, and returns its error.
func (db *DB) Fails(sql string, args ...any) *pgconn.PgError {
	db.tb.Helper()
	_, err := db.Conn.Exec(context.Background(), sql, args...)
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		db.tb.Fatalf("%s\nwant an error from the server, got %v", sql, err)
	}
	return refusal
}

// Value returns the one value that a query yields.
func Value[T any](db *DB, sql string, args ...any) T {
	db.tb.Helper()
	value, err := pgx.CollectExactlyOneRow(db.query(sql, args), pgx.RowTo[T])
	db.check(sql, err)
	return value
}

// Values returns the one column that a query yields.
func Values[T any](db *DB, sql string, args ...any) []T {
	db.tb.Helper()
	values, err := pgx.CollectRows(db.query(sql, args), pgx.RowTo[T])
	db.check(sql, err)
	return values
}

// Rows returns a query's rows as structs, filling exported fields by position.
func Rows[T any](db *DB, sql string, args ...any) []T {
	db.tb.Helper()
	rows, err := pgx.CollectRows(db.query(sql, args), pgx.RowToStructByPos[T])
	db.check(sql, err)
	return rows
}

// query avoids the statement cache, whose plans go stale as tests change tables.
func (db *DB) query(sql string, args []any) pgx.Rows {
	db.tb.Helper()
	rows, err := db.Conn.Query(context.Background(), sql, append([]any{pgx.QueryExecModeDescribeExec}, args...)...)
	db.check(sql, err)
	return rows
}

func (db *DB) check(sql string, err error) {
	db.tb.Helper()
	if err == nil {
		return
	}
	detail := ""
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		detail = fmt.Sprintf("\n%s\n%s\n%s", refusal.Detail, refusal.Hint, refusal.Where)
	}
	db.tb.Fatalf("%s\n%v%s", sql, err, detail)
}

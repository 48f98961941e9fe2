package bench

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/localpg"
)

// DB is a database to measure on, as its owner sees it.
type DB struct {
	Name     string
	URL      string
	AdminURL string // Connects to the same database as a superuser.
	Conn     *pgx.Conn
	Server   *localpg.Server // Set only by B.Private.

	b      *B
	admin  url.URL
	binary string // The congressd that commands run.
}

// Connect opens a connection that is closed when the suite ends.
func (b *B) Connect(url string) *pgx.Conn {
	conn, err := pgx.Connect(b.Ctx, url)
	b.Check(err)
	b.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// Connect opens another connection as the owner.
func (db *DB) Connect() *pgx.Conn { return db.b.Connect(db.URL) }

// Admin returns the database on a new connection as a superuser.
func (db *DB) Admin() *DB { return db.b.open(db.admin, db.admin) }

// HasBaseline reports whether the run was given another congressd to compare with.
func (b *B) HasBaseline() bool { return b.run.options.Baseline != "" }

// UseBaseline makes the database's commands run that other congressd.
func (db *DB) UseBaseline() { db.binary = db.b.run.options.Baseline }

// Close closes Conn early.
func (db *DB) Close() { _ = db.Conn.Close(context.Background()) }

// Drop removes the database before the suite ends, to free its disk space.
func (db *DB) Drop() { db.b.dropDatabase(db.Name) }

// Exec runs SQL, which may be several statements if there are no arguments.
func (db *DB) Exec(sql string, args ...any) {
	_, err := db.Conn.Exec(db.b.Ctx, sql, args...)
	db.b.checkSQL(sql, err)
}

// Time returns the median time of a query. See [B.TimeQuery].
func (db *DB) Time(sql string) time.Duration { return db.b.TimeQuery(db.Conn, sql) }

// TimeQuery returns the median time to parse, plan and run a query and to
// receive its rows as text, as psql would.
func (b *B) TimeQuery(conn *pgx.Conn, sql string) time.Duration {
	return b.Time(b.Query(conn, sql))
}

// Query returns the function that [B.TimeQuery] times.
func (b *B) Query(conn *pgx.Conn, sql string) func() {
	return func() { b.checkSQL(sql, conn.PgConn().Exec(b.Ctx, sql).Close()) }
}

// TimeInTurns returns the median times of queries, run as by [B.TimeQuery] but in turns.
func (db *DB) TimeInTurns(queries ...string) []time.Duration {
	functions := make([]func(), len(queries))
	for i, sql := range queries {
		functions[i] = db.b.Query(db.Conn, sql)
	}
	return db.b.TimeInTurns(functions...)
}

// Value returns the one value that a query yields.
func Value[T any](db *DB, sql string, args ...any) T {
	value, err := pgx.CollectExactlyOneRow(db.query(sql, args), pgx.RowTo[T])
	db.b.checkSQL(sql, err)
	return value
}

// Rows returns a query's rows as structs, filling exported fields by position.
func Rows[T any](db *DB, sql string, args ...any) []T {
	rows, err := pgx.CollectRows(db.query(sql, args), pgx.RowToStructByPos[T])
	db.b.checkSQL(sql, err)
	return rows
}

// query avoids the statement cache, whose plans go stale as samples come and go.
func (db *DB) query(sql string, args []any) pgx.Rows {
	rows, err := db.Conn.Query(db.b.Ctx, sql, append([]any{pgx.QueryExecModeDescribeExec}, args...)...)
	db.b.checkSQL(sql, err)
	return rows
}

func (b *B) checkSQL(sql string, err error) {
	if err != nil {
		b.Check(fmt.Errorf("%s\n%w", sql, err))
	}
}

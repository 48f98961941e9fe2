package main

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pgsql"
)

// app is what every command shares: the global flags and the output streams.
type app struct {
	stdout, stderr io.Writer
	db             string
	// started is set once the command line has been accepted. Any error before is wrong usage.
	started bool
}

// url returns the database's URL. It is empty when the PG* variables decide.
func (a *app) url() string {
	return cmp.Or(a.db, os.Getenv("CONGRESS_DB"), os.Getenv("DATABASE_URL"))
}

// connect opens a connection that the caller closes.
func (a *app) connect(ctx context.Context) (*pgx.Conn, error) {
	return pgsql.Connect(ctx, a.url())
}

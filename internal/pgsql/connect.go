package pgsql

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
)

const (
	connectTimeout = 10 * time.Second
	// cancelGrace is how long a cancelled statement may take to stop before its socket is closed.
	cancelGrace = 5 * time.Second
)

// ParseConfig reads a connection URL; an empty one leaves everything to the PG* variables.
//
// Connections made from it prepare no named statements, so they work through a transaction
// pooler, and a cancelled context stops the statement on the server.
func ParseConfig(url string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// pgx quotes the URL, and cannot find the password in a malformed one to hide it.
		return nil, errors.New("the database settings cannot be read; use a URL like " +
			"postgres://user:password@host:5432/database, with special characters percent-encoded, " +
			"and check that any certificate files it names exist")
	}
	config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "congressd"
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.CancelRequestContextWatcherHandler{Conn: conn, DeadlineDelay: cancelGrace}
	}
	return config, nil
}

// Connect opens a connection with the settings of ParseConfig.
func Connect(ctx context.Context, url string) (*pgx.Conn, error) {
	config, err := ParseConfig(url)
	if err != nil {
		return nil, err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("%w\nname the database with --db URL, CONGRESS_DB, DATABASE_URL or the PG* variables", err)
	}
	return conn, nil
}

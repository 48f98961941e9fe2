package pgsql

import (
	"context"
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

// ParseConfig reads a connection URL, or libpq's keywords and values; an empty string leaves
// everything to the PG* variables. Each of libpq's parameters is honoured, or refused with a
// *ParameterError. No error quotes a value.
//
// Connections made from it prepare no named statements, so they work through a transaction
// pooler, and a cancelled context stops the statement on the server.
func ParseConfig(url string) (*pgx.ConnConfig, error) {
	config, err := parse(url)
	if err != nil {
		return nil, err
	}
	given := takeParameters(&config.Config)
	if given.needsHostNames(&config.Config) {
		if config, err = parse(withHosts(url, given["hostaddr"])); err != nil {
			return nil, err
		}
		given = takeParameters(&config.Config)
	}
	if err := given.apply(&config.Config); err != nil {
		return nil, err
	}
	config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &canceller{conn: conn}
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

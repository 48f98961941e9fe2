package pgsql

import (
	"context"
	_ "embed" // for blockersQuery
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
)

// checkTimeout bounds a check, with its connecting. It outlasts a stall of a busy machine, and ends
// the wait for a pooler that has no server connection to spare.
const checkTimeout = 2 * time.Second

// The query is kept here because package sql imports this one.
//
//go:embed blockers.sql
var blockersQuery string

// monitorConn is a LockWatcher's own connection.
type monitorConn struct {
	config *pgx.ConnConfig

	mutex  sync.Mutex
	conn   *pgx.Conn
	closed bool
}

func monitorConfig(config *pgx.ConnConfig) *pgx.ConnConfig {
	config = config.Copy()
	config.DefaultQueryExecMode = pgx.QueryExecModeExec // a pooler may not keep prepared statements
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.DeadlineContextWatcherHandler{Conn: conn.Conn()}
	}
	return config
}

// blocker is a backend that another session waits for.
type blocker struct {
	PID  uint32 `json:"pid"`
	Name string `json:"name"` // its application_name
}

// waitState is the result of one check.
type waitState struct {
	serverStart int64
	blockers    []blocker
}

// covers reports whether b's pid means anything on the server that was looked at.
func (s waitState) covers(b *backend) bool { return b.pooled() || s.serverStart == b.serverStart }

func (s waitState) find(b *backend) (blocker, bool) {
	for _, candidate := range s.blockers {
		if b.pooled() && candidate.Name == b.tag || !b.pooled() && candidate.PID == b.pid {
			return candidate, true
		}
	}
	return blocker{}, false
}

// check tries a second time on a new connection, as the first may have been lost while it was idle.
func (m *monitorConn) check(ctx context.Context) (waitState, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.closed {
		return waitState{}, errors.New("that connection has been closed")
	}
	seen, err := m.checkOnce(ctx)
	if err != nil {
		return m.checkOnce(ctx)
	}
	return seen, nil
}

func (m *monitorConn) checkOnce(ctx context.Context) (seen waitState, err error) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	if err = m.connect(ctx); err == nil {
		err = m.conn.QueryRow(ctx, blockersQuery).Scan(&seen.serverStart, &seen.blockers)
	}
	if err != nil {
		m.disconnect()
	}
	return seen, err
}

func (m *monitorConn) connect(ctx context.Context) (err error) {
	if m.conn != nil {
		return nil
	}
	if m.conn, err = pgx.ConnectConfig(ctx, m.config); err != nil {
		return err
	}
	return OwnTimeouts(ctx, m.conn)
}

func (m *monitorConn) disconnect() {
	if m.conn == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), checkTimeout)
	defer cancel()
	m.conn.Close(ctx)
	m.conn = nil
}

// cancel signals a backend, and reports whether the server allowed that. It checks the name again,
// because a pooler may have lent the backend to another client since the check.
func (m *monitorConn) cancel(ctx context.Context, target blocker) bool {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.conn == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	_, err := m.conn.Exec(ctx, `SELECT pg_catalog.pg_cancel_backend(pid) FROM pg_catalog.pg_stat_get_activity($1)
		WHERE application_name OPERATOR(pg_catalog.=) $2`, target.PID, target.Name)
	return err == nil
}

// reset makes the next check connect anew.
func (m *monitorConn) reset() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.disconnect()
}

func (m *monitorConn) close() {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.closed = true
	m.disconnect()
}

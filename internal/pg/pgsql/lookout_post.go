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

// lookTimeout bounds a look, with its connecting. It outlasts a stall of a busy machine, and ends
// the wait for a pooler that has no server connection to spare.
const lookTimeout = 2 * time.Second

// The query is kept here because package sql imports this one.
//
//go:embed blockers.sql
var blockersQuery string

// post is a Lookout's own connection.
type post struct {
	config *pgx.ConnConfig

	mutex  sync.Mutex
	conn   *pgx.Conn
	closed bool
}

func postConfig(config *pgx.ConnConfig) *pgx.ConnConfig {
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

// sighting is the result of one look.
type sighting struct {
	serverStart int64
	blockers    []blocker
}

// covers reports whether b's pid means anything on the server that was looked at.
func (s sighting) covers(b *backend) bool { return b.pooled() || s.serverStart == b.serverStart }

func (s sighting) find(b *backend) (blocker, bool) {
	for _, candidate := range s.blockers {
		if b.pooled() && candidate.Name == b.tag || !b.pooled() && candidate.PID == b.pid {
			return candidate, true
		}
	}
	return blocker{}, false
}

// look tries a second time on a new connection, as the first may have been lost while it was idle.
func (p *post) look(ctx context.Context) (sighting, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.closed {
		return sighting{}, errors.New("that connection has been closed")
	}
	seen, err := p.lookOnce(ctx)
	if err != nil {
		return p.lookOnce(ctx)
	}
	return seen, nil
}

func (p *post) lookOnce(ctx context.Context) (seen sighting, err error) {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	if err = p.connect(ctx); err == nil {
		err = p.conn.QueryRow(ctx, blockersQuery).Scan(&seen.serverStart, &seen.blockers)
	}
	if err != nil {
		p.disconnect()
	}
	return seen, err
}

func (p *post) connect(ctx context.Context) (err error) {
	if p.conn != nil {
		return nil
	}
	if p.conn, err = pgx.ConnectConfig(ctx, p.config); err != nil {
		return err
	}
	return OwnTimeouts(ctx, p.conn)
}

func (p *post) disconnect() {
	if p.conn == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), lookTimeout)
	defer cancel()
	p.conn.Close(ctx)
	p.conn = nil
}

// cancel signals a backend, and reports whether the server allowed that. It checks the name again,
// because a pooler may have lent the backend to another client since the look.
func (p *post) cancel(ctx context.Context, target blocker) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.conn == nil {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	_, err := p.conn.Exec(ctx, `SELECT pg_catalog.pg_cancel_backend(pid) FROM pg_catalog.pg_stat_get_activity($1)
		WHERE application_name OPERATOR(pg_catalog.=) $2`, target.PID, target.Name)
	return err == nil
}

// reset makes the next look connect anew.
func (p *post) reset() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.disconnect()
}

func (p *post) close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.closed = true
	p.disconnect()
}

package daemon

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"

	"congressd/internal/capture"
	"congressd/internal/pgsql"
)

// doorbell passes notifications on to every sample's goroutine. Its zero value is ready for use.
type doorbell struct {
	// works is set while notifications can be expected. Otherwise queues are polled at every beat.
	works atomic.Bool

	mutex sync.Mutex
	rung  chan struct{}
}

// next returns a channel that is closed at the next ring.
func (b *doorbell) next() <-chan struct{} {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.rung == nil {
		b.rung = make(chan struct{})
	}
	return b.rung
}

func (b *doorbell) ring() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.rung != nil {
		close(b.rung)
		b.rung = nil
	}
}

// listen keeps a connection that LISTENs, until ctx ends or it finds that no ring could reach it.
func (d *Daemon) listen(ctx context.Context) {
	retry := backoff{most: maxReconnectWait}
	for {
		obstacle, err := d.listenOnce(ctx)
		if d.bell.works.Swap(false) {
			retry.reset()
			d.bell.ring()
			if ctx.Err() == nil {
				d.log.Warn("lost the LISTEN connection; polling until it is back", "error", pgsql.Describe(err))
			}
		}
		if obstacle != "" {
			d.log.Info("polling instead of using LISTEN", "reason", obstacle, "every", beat)
			return
		}
		if sleep(ctx, retry.next()); ctx.Err() != nil {
			return
		}
	}
}

// listenOnce returns when its connection fails, or at once with the reason not to listen. The
// connection never opens a transaction, so it cannot hold back the server's notification queue.
func (d *Daemon) listenOnce(ctx context.Context) (obstacle string, err error) {
	config := d.config.Copy()
	// A wait for a notification is not a statement, so a cancel request would not end it.
	config.BuildContextWatcherHandler = func(conn *pgconn.PgConn) ctxwatch.Handler {
		return &pgconn.DeadlineContextWatcherHandler{Conn: conn.Conn()}
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return "", err
	}
	defer conn.Close(context.WithoutCancel(ctx))

	var (
		pid         uint32
		maxPrepared string
	)
	if err := conn.QueryRow(ctx, "SELECT pg_catalog.pg_backend_pid(), pg_catalog.current_setting('max_prepared_transactions')").
		Scan(&pid, &maxPrepared); err != nil {
		return "", err
	}
	switch {
	case pid != conn.PgConn().PID():
		// LISTEN would stay behind on a server connection that the pooler lends to others.
		return "the connection goes through a pooler such as PgBouncer", nil
	case maxPrepared != "0":
		return "max_prepared_transactions is set, and a transaction that has notified cannot be prepared", nil
	}
	if _, err := conn.Exec(ctx, "LISTEN "+pgsql.Ident(capture.Channel)); err != nil {
		return "", err
	}
	d.log.Info("listening for changes")
	d.bell.works.Store(true)
	for err == nil {
		d.bell.ring() // The first is for whatever was missed while nobody listened.
		_, err = conn.WaitForNotification(ctx)
	}
	return "", err
}

package daemon

import (
	"context"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/pgsql"
)

// notifications passes what LISTEN receives on to the poller.
type notifications struct {
	// expected is set while notifications can be expected. Otherwise queues are polled every minInterval.
	expected atomic.Bool
	// received holds at most one notification.
	received chan struct{}
}

func (n *notifications) notify() { signal(n.received) }

// listen keeps a connection that LISTENs, until ctx ends or it finds that no notification could reach it.
func (d *Daemon) listen(ctx context.Context) {
	defer d.notifications.expected.Store(false)
	retry := backoff{most: maxReconnectWait}
	for {
		obstacle, err := d.listenOnce(ctx)
		if d.notifications.expected.Swap(false) {
			retry.reset()
			d.notifications.notify()
			if ctx.Err() == nil {
				d.log.Warn("lost the LISTEN connection; polling until it is back", "error", pgsql.Describe(err))
			}
		}
		if obstacle != "" {
			d.log.Info("polling instead of using LISTEN", "reason", obstacle, "every", minInterval)
			return
		}
		sleep(ctx, retry.next())
		if ctx.Err() != nil {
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

	pooled, err := pgsql.Pooled(ctx, conn)
	if err != nil {
		return "", err
	}
	var maxPrepared string
	if err := conn.QueryRow(ctx, "SELECT pg_catalog.current_setting('max_prepared_transactions')").Scan(&maxPrepared); err != nil {
		return "", err
	}
	switch {
	case pooled:
		// LISTEN would stay behind on a server connection that the pooler lends to others.
		return "the connection goes through a pooler such as PgBouncer", nil
	case maxPrepared != "0":
		return "max_prepared_transactions is set, and a transaction that has notified cannot be prepared", nil
	}
	if err := pgsql.OwnTimeouts(ctx, conn); err != nil {
		return "", err
	}
	if _, err := conn.Exec(ctx, "LISTEN "+pgsql.Ident(capture.Channel)); err != nil {
		return "", err
	}
	d.log.Info("listening for changes")
	d.notifications.expected.Store(true)
	for err == nil {
		d.notifications.notify() // The first is for whatever was missed while nobody listened.
		_, err = conn.WaitForNotification(ctx)
	}
	return "", err
}

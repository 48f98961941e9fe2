package daemon

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"congressd/internal/guard"
)

// withConn runs do on a connection of the pool, and returns its panic as an error. The connection
// is then closed, because it may be in any state and hold any lock.
func (d *Daemon) withConn(ctx context.Context, do func(*pgxpool.Conn) error) error {
	return d.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		err := guard.Call(func() error { return do(conn) })
		if guard.IsPanic(err) {
			_ = conn.Conn().Close(ctx)
		}
		return err
	})
}

// tryWithConn is withConn for work whose ordinary failures the next poll will meet and report.
func (d *Daemon) tryWithConn(ctx context.Context, do func(*pgxpool.Conn) error) {
	d.logPanic(d.withConn(ctx, do))
}

func (d *Daemon) logPanic(err error) {
	if guard.IsPanic(err) {
		d.log.Error("a background task failed", "error", err)
	}
}

// restartOnPanic runs a loop until it returns by itself or ctx ends.
func restartOnPanic(ctx context.Context, log *slog.Logger, loop func()) error {
	retry := backoff{most: maxFailureWait}
	for ctx.Err() == nil {
		err := guard.Call(func() error {
			loop()
			return nil
		})
		if err == nil {
			return nil
		}
		pause := retry.next()
		log.Error("a background task failed", "error", err, "retry_in", pause.Round(time.Millisecond))
		sleep(ctx, pause)
	}
	return ctx.Err()
}

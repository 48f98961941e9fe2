package pgsql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/guard"
)

// A waiter's delay is at most quietTime + pollEvery and two round trips, which leaves more than half
// of the 100 ms that a writer may wait on us for a busy machine.
const (
	// quietTime is how long work may take before it is worth a poll.
	quietTime = 15 * time.Millisecond
	pollEvery = 20 * time.Millisecond
	// cancelEvery is the pace while someone waits. A cancel that falls between statements is lost.
	cancelEvery = 3 * time.Millisecond
)

// ErrGaveWay reports work that was cancelled because another session waited for it. Roll back, and
// try again later.
var ErrGaveWay = errors.New("gave way to a session that was waiting to change a table or build an index")

// ErrUnwatched reports work that was cancelled because the LockWatcher could not see who waits for it.
var ErrUnwatched = errors.New("stopped a long read, because it needs a second connection to watch for sessions " +
	"that it holds up; allow this role one more connection, in any pooler too")

// LockWatcher makes long reads give way. A session that waits for an ACCESS EXCLUSIVE lock makes every
// later writer wait too, and DETACH or CREATE INDEX CONCURRENTLY waits for whole transactions.
//
// One LockWatcher serves any number of goroutines, with one connection and one poll for them all.
type LockWatcher struct {
	monitor monitorConn

	mutex   sync.Mutex
	watches map[*watch]struct{}
	polling bool
}

// NewLockWatcher returns a LockWatcher for connections made from config. It connects when it first has to.
func NewLockWatcher(config *pgx.ConnConfig) *LockWatcher {
	return &LockWatcher{monitor: monitorConn{config: monitorConfig(config)}, watches: map[*watch]struct{}{}}
}

const lockWatcherKey = "congressd.lockWatcher"

// LockWatcherOf returns a connection's own LockWatcher, which closes when the connection does.
func LockWatcherOf(conn *pgx.Conn) *LockWatcher {
	data := conn.PgConn().CustomData()
	if known, ok := data[lockWatcherKey].(*LockWatcher); ok {
		return known
	}
	l := NewLockWatcher(conn.Config())
	data[lockWatcherKey] = l
	closed := conn.PgConn().CleanupDone()
	guard.Detach(func() {
		<-closed
		l.Close()
	})
	return l
}

// Ready connects ahead of a scan, so that the first poll is not late, and so that a scan that
// could not be watched never starts. Its error wraps ErrUnwatched.
func (l *LockWatcher) Ready(ctx context.Context) error {
	if _, err := l.monitor.check(ctx); err != nil {
		return fmt.Errorf("%w: %w", ErrUnwatched, err)
	}
	return nil
}

// Close ends the LockWatcher's connection. Long work that is watched afterwards fails with ErrUnwatched.
func (l *LockWatcher) Close() { l.monitor.close() }

// Watch runs do, which works on conn, and cancels its statements while another session waits for
// conn's transaction or for an ACCESS EXCLUSIVE lock that conn is in the way of. If do then fails,
// Watch returns ErrGaveWay, or ErrUnwatched if it cancelled because it could not look. If do
// succeeds all the same, so does Watch. No cancel arrives after Watch has returned.
//
// Watch needs no pid and takes no snapshot. Either do opens and ends its transactions, or Watch is
// called inside one, which the caller then ends at once. Open them with Begin, InTx or
// WithLockRetry: these keep cancels away from COMMIT and ROLLBACK, where one would cost the
// connection, and behind a pooler they mark the transaction with an application_name by which the
// LockWatcher finds it. So behind a pooler, a statement outside any transaction is not watched.
//
// A Watch inside another on the same connection only calls do, and the outer one reports.
func (l *LockWatcher) Watch(ctx context.Context, conn *pgx.Conn, do func() error) error {
	b, err := backendOf(ctx, conn)
	if err != nil {
		return err
	}
	if b.watched {
		return do()
	}
	if raw := conn.PgConn(); b.pooled() && raw.TxStatus() == 'T' && raw.ParameterStatus("application_name") != b.tag {
		if _, err := conn.Exec(ctx, b.setTag()); err != nil {
			return err
		}
	}
	w := &watch{backend: b, conn: conn.PgConn()}
	if err = l.during(ctx, w, do); err != nil && w.reason != nil && ctx.Err() == nil {
		return w.reason
	}
	return err
}

// during has w polled for while do runs.
func (l *LockWatcher) during(ctx context.Context, w *watch, do func() error) error {
	w.backend.watched = true
	timer := guard.AfterDelay(quietTime, func() { l.add(context.WithoutCancel(ctx), w) })
	defer func() {
		timer.Stop()
		w.end()
		w.backend.watched = false
	}()
	return do()
}

func (l *LockWatcher) add(ctx context.Context, w *watch) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.watches[w] = struct{}{}
	if !l.polling {
		l.polling = true
		guard.Detach(func() { l.poll(ctx) })
	}
}

// current returns the watches that have not ended. If there are none, the caller must stop polling.
func (l *LockWatcher) current() []*watch {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	maps.DeleteFunc(l.watches, func(w *watch, _ struct{}) bool { return w.ended.Load() })
	l.polling = len(l.watches) > 0
	return slices.Collect(maps.Keys(l.watches))
}

// poll runs while there are watches. Work that a panic leaves unwatched is cancelled, as it is
// when the connection fails.
func (l *LockWatcher) poll(ctx context.Context) {
	for watches := l.current(); len(watches) > 0; watches = l.current() {
		pause := pollEvery
		err := guard.Call(func() error {
			pause = l.pass(ctx, watches)
			return nil
		})
		if err != nil {
			l.monitor.reset()
			for _, w := range watches {
				w.interrupt(fmt.Errorf("%w: %w", ErrUnwatched, err), func() { w.requestCancel(ctx) })
			}
		}
		time.Sleep(pause)
	}
}

// pass looks once, cancels whatever is in the way, and returns how long to pause.
func (l *LockWatcher) pass(ctx context.Context, watches []*watch) time.Duration {
	pause := pollEvery
	seen, failure := l.monitor.check(ctx)
	for _, w := range watches {
		err := failure
		if err == nil && !seen.covers(w.backend) {
			err = errors.New("the second connection reached another server; name a single host")
			l.monitor.reset()
		}
		if err != nil {
			w.interrupt(fmt.Errorf("%w: %s", ErrUnwatched, Describe(err)), func() { w.requestCancel(ctx) })
		} else if blocker, found := seen.find(w.backend); found {
			pause = cancelEvery
			w.interrupt(ErrGaveWay, func() {
				if !l.monitor.cancel(ctx, blocker) {
					w.requestCancel(ctx)
				}
			})
		}
	}
	return pause
}

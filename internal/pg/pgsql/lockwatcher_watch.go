package pgsql

import (
	"context"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
)

// watch is one call of LockWatcher.Watch.
type watch struct {
	backend *backend
	conn    *pgconn.PgConn

	// Both are written under the backend's cancelLock.
	ended  atomic.Bool
	reason error // why its statements were cancelled, if they were
}

// interrupt calls cancel, unless the watch has ended or its transaction is ending.
func (w *watch) interrupt(reason error, cancel func()) {
	if !w.backend.cancelLock.TryLock() {
		return
	}
	defer w.backend.cancelLock.Unlock()
	if !w.ended.Load() {
		w.reason = reason
		cancel()
	}
}

// end waits for a cancel that is on its way. The server ignores one that finds it idle.
func (w *watch) end() {
	w.backend.cancelLock.Lock()
	defer w.backend.cancelLock.Unlock()
	w.ended.Store(true)
}

// requestCancel cancels by the protocol. That is slower than a signal from the LockWatcher's session,
// but needs no session and no rights.
func (w *watch) requestCancel(ctx context.Context) { requestCancel(ctx, w.conn) }

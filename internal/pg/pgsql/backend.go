package pgsql

import (
	"context"
	"crypto/rand"
	"sync"

	"github.com/jackc/pgx/v5"
)

// backendKey is where a connection's custom data holds its *backend.
const backendKey = "congressd/pgsql.backend"

// backend is what we know of the server's end of a connection.
type backend struct {
	pid     uint32
	version int
	// serverStart is in seconds since 1970, which reads the same under any DateStyle.
	serverStart int64
	// tag is empty on a direct connection. Behind a pooler, where each transaction may get another
	// pid, it is the application_name by which a LockWatcher finds the transaction.
	tag string

	// watched is set while a LockWatcher watches. Only the connection's own goroutine uses it.
	watched bool
	// cancelLock is held while a cancel is sent, and during statements that a cancel must not hit.
	cancelLock sync.Mutex
}

// backendOf asks the server the first time, which takes a snapshot if a transaction is open.
func backendOf(ctx context.Context, conn *pgx.Conn) (*backend, error) {
	data := conn.PgConn().CustomData()
	if known, ok := data[backendKey].(*backend); ok {
		return known, nil
	}
	var b backend
	err := conn.QueryRow(ctx, `SELECT pg_catalog.pg_backend_pid(), pg_catalog.date_part('epoch', pg_catalog.pg_postmaster_start_time())::pg_catalog.int8,
		pg_catalog.current_setting('server_version_num')::pg_catalog.int4`, pgx.QueryExecModeExec,
	).Scan(&b.pid, &b.serverStart, &b.version)
	if err != nil {
		return nil, err
	}
	// A pooler makes up the pid that it gives its clients.
	if b.pid != conn.PgConn().PID() {
		b.tag = "congressd " + rand.Text()
	}
	data[backendKey] = &b
	return &b, nil
}

func (b *backend) pooled() bool { return b.tag != "" }

func (b *backend) setTag() string { return "SET LOCAL application_name = " + Literal(b.tag) }

// withoutCancel runs do while no LockWatcher can cancel the connection's statements.
func (b *backend) withoutCancel(do func() error) error {
	b.cancelLock.Lock()
	defer b.cancelLock.Unlock()
	return do()
}

// Pooled reports whether a pooler such as PgBouncer stands between conn and the server. Whatever
// outlasts a transaction would then stay behind on a server connection that is lent to others.
func Pooled(ctx context.Context, conn *pgx.Conn) (bool, error) {
	b, err := backendOf(ctx, conn)
	if err != nil {
		return false, err
	}
	return b.pooled(), nil
}

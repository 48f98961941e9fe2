package pgsql

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/guard"
)

// cancelDelivery is how long the server's signal may take to reach a backend. A statement that starts
// sooner could be the one that it stops.
const cancelDelivery = 100 * time.Millisecond

// requestCancel asks the server to stop a connection's statement, and sees the request through even
// if ctx ends. PgBouncer before 1.19.1 exits when a client hangs up on a request that it is passing on.
func requestCancel(ctx context.Context, conn *pgconn.PgConn) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelGrace)
	defer cancel()
	_ = conn.CancelRequest(ctx) // The caller has a deadline, or tries again.
}

// canceller stops the statement of a context that has ended. The driver's own hangs up on its request
// as soon as the statement returns.
type canceller struct {
	conn *pgconn.PgConn
	done chan struct{}
}

func (c *canceller) HandleCancel(ctx context.Context) {
	_ = c.conn.Conn().SetDeadline(time.Now().Add(cancelGrace)) // A closed socket fails the statement anyway.
	c.done = make(chan struct{})
	guard.Detach(func() {
		defer close(c.done)
		requestCancel(ctx, c.conn)
		time.Sleep(cancelDelivery)
	})
}

func (c *canceller) HandleUnwatchAfterCancel() {
	<-c.done
	_ = c.conn.Conn().SetDeadline(time.Time{})
}

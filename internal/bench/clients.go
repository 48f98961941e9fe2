package bench

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/guard"
)

const statementName = "load"

// Clients are connections that repeat one prepared statement. Unlike pgbench's they stay open, so
// their backends stay warm, and a turn can last a fraction of a second.
type Clients struct {
	b     *B
	conns []*pgconn.PgConn
}

// Clients opens connections as the owner, and prepares the statement on each.
func (db *DB) Clients(count int, statement string) *Clients {
	clients := &Clients{b: db.b}
	for range count {
		conn := db.Connect().PgConn()
		_, err := conn.Prepare(db.b.Ctx, statementName, statement, nil)
		db.b.checkSQL(statement, err)
		clients.conns = append(clients.conns, conn)
	}
	return clients
}

// Rate runs the statement on all connections for a while, and returns its executions a second.
// The clients call parameters concurrently, for values in text form.
func (c *Clients) Rate(duration time.Duration, parameters func() [][]byte) float64 {
	var (
		group      guard.Group
		executions atomic.Int64
	)
	// Watching a context for its end would add to the client's cost of every statement.
	ctx := context.Background()
	start := time.Now()
	for _, conn := range c.conns {
		group.Go(func() error {
			for time.Since(start) < duration {
				if _, err := conn.ExecPrepared(ctx, statementName, parameters(), nil, nil).Close(); err != nil {
					return err
				}
				executions.Add(1)
			}
			return nil
		})
	}
	c.b.Check(group.Wait())
	return float64(executions.Load()) / time.Since(start).Seconds()
}

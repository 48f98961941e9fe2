package dashboard

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/pgsql"
)

// A query's time is the best of maxRuns, and no further run starts once they have taken runBudget.
const (
	maxRuns   = 3
	runBudget = 1500 * time.Millisecond
)

// Result is a query's best time, and what its last run returned.
type Result struct {
	Time time.Duration
	Rows []Row
	// Notice is the first that came with the rows. The port's says where they are from.
	Notice string
}

// Source returns totals, sample or table, going by the port's notice.
func (r Result) Source() string {
	switch {
	case strings.HasPrefix(r.Notice, "approximate answer"):
		return "sample"
	case strings.HasPrefix(r.Notice, "exact answer from the totals"):
		return "totals"
	default:
		return "table"
	}
}

// Client is a connection to a server or a port, whose transactions are read-only.
type Client struct {
	conn   *pgconn.PgConn
	notice string
}

// Connect opens a client.
func Connect(ctx context.Context, url string) (*Client, error) {
	config, err := pgsql.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	client := &Client{}
	// A SET would stay on a pooler's server connection, and fail the application's writes.
	config.RuntimeParams["default_transaction_read_only"] = "on"
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) {
		if client.notice == "" {
			client.notice = notice.Message
		}
	}
	if client.conn, err = pgconn.ConnectConfig(ctx, &config.Config); err != nil {
		return nil, err
	}
	return client, nil
}

// Close ends the connection.
func (c *Client) Close() { _ = c.conn.Close(context.Background()) }

// Measure times one statement, sent as a simple query, until all of its rows have arrived.
func (c *Client) Measure(ctx context.Context, sql string) (Result, error) {
	var (
		best, total time.Duration
		last        *pgconn.Result
	)
	for run := 0; run < maxRuns && total < runBudget; run++ {
		c.notice = ""
		start := time.Now()
		results, err := c.conn.Exec(ctx, sql).ReadAll()
		elapsed := time.Since(start)
		if err != nil {
			return Result{}, err
		}
		last = results[0]
		total += elapsed
		if run == 0 || elapsed < best {
			best = elapsed
		}
	}
	rows, err := decodeRows(last)
	return Result{Time: best, Rows: rows, Notice: c.notice}, err
}

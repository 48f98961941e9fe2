package routines_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

// client is an application's connection. It repeats statements in the background, and fails the
// test if one fails.
type client struct {
	t      *testing.T
	rounds atomic.Int64
	failed atomic.Bool
	// stop lets the statement in hand finish. Calling it again is harmless.
	stop func()
}

func startClient(t *testing.T, db *testdb.DB, statements ...string) *client {
	t.Helper()
	conn := db.Connect()
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	c := &client{t: t}
	c.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(c.stop)
	running.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			statement := statements[i%len(statements)]
			_, err := conn.Exec(context.Background(), statement)
			// The installer cannot hold back the readers of another role's sample while it upgrades the
			// catalog, so one that is under way then is refused, and must succeed when it tries again.
			code := pgsql.Code(err)
			if (code == pgerrcode.SerializationFailure || code == pgerrcode.InsufficientPrivilege) && strings.Contains(statement, "tenant.approx_") {
				_, err = conn.Exec(context.Background(), statement)
			}
			if err != nil {
				t.Errorf("the application's statement failed: %s\n%s", statement, pgsql.Describe(err))
				c.failed.Store(true)
				return
			}
			c.rounds.Store(int64((i + 1) / len(statements)))
			time.Sleep(10 * time.Millisecond)
		}
	})
	c.awaitRound()
	return c
}

// awaitRound returns once every statement has run again from its start.
func (c *client) awaitRound() {
	c.t.Helper()
	goal := c.rounds.Load() + 2
	testdb.Eventually(c.t, "the application has carried on", func() bool { return c.failed.Load() || c.rounds.Load() >= goal })
	if c.failed.Load() {
		c.t.FailNow()
	}
}

// writes inserts, updates and deletes a row of each table, through its parent.
func writes(tables ...string) []string {
	var statements []string
	for _, table := range tables {
		statements = append(statements,
			"INSERT INTO "+table+" SELECT max(id) + 1, 3, (max(id) + 1) % 5, 7 FROM "+table,
			"UPDATE "+table+" SET amount = amount + 1, shop = (shop + 1) % 5 WHERE id = (SELECT max(id) - 500 FROM "+table+")",
			"DELETE FROM "+table+" WHERE id = (SELECT min(id) FROM "+table+")")
	}
	return statements
}

// startWriter writes to the tables as a role that owns nothing.
func startWriter(t *testing.T, db *testdb.DB, tables ...string) *client {
	t.Helper()
	return startClient(t, db.NewRole(), writes(tables...)...)
}

package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/bench"
	"congressd/internal/guard"
)

// ordinaryFailures are those that the soak's writers would meet with no sample too.
var ordinaryFailures = []string{
	pgerrcode.RaiseException,       // A planned rollback.
	pgerrcode.DeadlockDetected,     // With one another.
	pgerrcode.SerializationFailure, // The row has moved to another partition.
	pgerrcode.CheckViolation,       // The day's partition has gone.
}

// soakWriters write until the suite ends, through deadlocks, planned rollbacks and crashes.
type soakWriters struct {
	commits atomic.Int64
	failed  atomic.Int64 // For no ordinary reason.
}

func startSoakWriters(b *bench.B, url string, count int, statements ...string) *soakWriters {
	writers := &soakWriters{}
	var running guard.Group
	b.Cleanup(func() { b.Check(running.Wait()) })
	for range count {
		running.Go(func() error {
			writers.write(b.Ctx, b, url, statements)
			return nil
		})
	}
	return writers
}

func (w *soakWriters) write(ctx context.Context, b *bench.B, url string, statements []string) {
	for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		conn, err := pgx.Connect(ctx, url)
		if err != nil {
			continue
		}
		for ; ctx.Err() == nil && !conn.IsClosed(); time.Sleep(2 * time.Millisecond) {
			_, err := conn.Exec(ctx, statements[rand.IntN(len(statements))])
			if err == nil {
				w.commits.Add(1)
			} else if !conn.IsClosed() && !isOrdinary(err) {
				w.failed.Add(1)
				b.Logf("a write failed: %v", err)
			}
		}
		conn.Close(ctx)
	}
}

func isOrdinary(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return true // The server crashed, or the suite ended.
	}
	// A writer may name a partition that has just been dropped. A trigger may not.
	if refusal.Code == pgerrcode.UndefinedTable {
		return !strings.Contains(refusal.Where, "congress")
	}
	return slices.Contains(ordinaryFailures, refusal.Code)
}

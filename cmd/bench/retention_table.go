package main

import (
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/bench"
	"congressd/sql"
)

// retainedTable is a daily table with a steady writer.
type retainedTable struct {
	*dailyTable

	b      *bench.B
	writer *pgx.Conn
	today  atomic.Int64 // The day that the writer writes to.
	full   []int        // The days that retention may take, oldest first.
}

func newRetainedTable(b *bench.B, partitions, rows int) *retainedTable {
	db := b.Empty()
	t := &retainedTable{dailyTable: newDailyTable(db, "events", rows/partitions, true), b: b, writer: db.Connect()}
	today := t.nextDay()
	db.Exec(t.create(today))
	t.today.Store(int64(today))
	t.replenish(partitions)
	db.Exec("VACUUM ANALYZE")
	// The disk's slowest flush is no wait for a lock, and would hide one.
	_, err := t.writer.Exec(b.Ctx, "SET synchronous_commit = off")
	b.Check(err)
	return t
}

// replenish attaches full partitions in place of those that retention took.
func (t *retainedTable) replenish(partitions int) {
	for len(t.full) < partitions {
		day := t.load()
		t.db.Exec(t.attach(day))
		t.full = append(t.full, day)
	}
}

func (t *retainedTable) takeOldest() int {
	day := t.full[0]
	t.full = t.full[1:]
	return day
}

func (t *retainedTable) insert() error {
	_, err := t.writer.Exec(t.b.Ctx, "INSERT INTO events (day, shop, amount) VALUES ($1, floor(50 * random()), 1)", t.today.Load())
	return err
}

// longestWait runs a plan and then settle, and returns the time of the slowest insert meanwhile.
func (t *retainedTable) longestWait(plan retentionPlan, settle func()) time.Duration {
	t.b.Check(t.insert()) // The first one pays for what changed before this step.
	var longest time.Duration
	stop := t.b.Repeat(5*time.Millisecond, func() error {
		start := time.Now()
		err := t.insert()
		longest = max(longest, time.Since(start))
		return err
	})
	for _, statement := range plan.statements {
		t.db.Exec(statement)
		if plan.opens {
			t.today.Store(int64(plan.days[0]))
		}
	}
	settle()
	stop()
	return longest
}

// rowsRead returns the rows read from each partition so far. No congressd may be running: a backend
// can keep its counts to itself for many seconds, but reports them before it exits.
func (t *retainedTable) rowsRead() map[string]int64 {
	t.b.Await("congressd's backends have exited", func() bool { return len(t.db.Backends()) == 0 })
	if bench.Value[bool](t.db, "SELECT to_regproc('pg_stat_force_next_flush') IS NOT NULL") {
		t.db.Exec("SELECT pg_stat_force_next_flush()")
	} else {
		awaitStatistics(t.db)
	}
	type tableReads struct {
		Table string
		Rows  int64
	}
	reads := map[string]int64{}
	for _, row := range bench.Rows[tableReads](t.db, sql.Text("bench/retention_reads.sql")) {
		reads[row.Table] = row.Rows
	}
	return reads
}

// rowsReadSince sums what was read since rowsRead gave before, but for the given days' partitions.
func (t *retainedTable) rowsReadSince(before map[string]int64, except ...int) int64 {
	after := t.rowsRead()
	for _, day := range except {
		delete(after, t.partition(day))
	}
	var total int64
	for partition, rows := range after {
		total += rows - before[partition]
	}
	return total
}

package main

import (
	"github.com/jackc/pgerrcode"

	"congressd/internal/bench"
	"congressd/internal/pg/pgsql"
)

// rotation changes a daily table's partitions in a cycle that leaves it as many as it had.
type rotation struct {
	*dailyTable

	b        *bench.B
	attached []int // Days, oldest first.
	detached int   // The day that is to be attached again.
	changes  int
}

func newRotation(b *bench.B, db *bench.DB, name string, keyed bool) *rotation {
	r := &rotation{dailyTable: newDailyTable(db, name, 2000, keyed), b: b}
	for range 6 {
		r.exec(r.attach(r.add(r.load())))
	}
	return r
}

// change makes the next change of the cycle.
func (r *rotation) change() {
	cycle := []func(){
		func() { r.exec(r.attach(r.add(r.load()))) },
		func() { r.exec(r.drop(r.takeOldest())) },
		func() {
			r.detached = r.takeOldest()
			r.exec(r.detach(r.detached))
			r.exec("UPDATE " + r.partition(r.detached) + " SET amount = amount + 1")
		},
		func() { r.exec(r.attach(r.add(r.detached))) },
		func() { r.exec(r.create(r.add(r.nextDay()))) },
		func() { r.exec(r.detach(r.takeOldest()) + " CONCURRENTLY") },
		func() { r.exec(r.truncate(r.attached[0])) },
	}
	cycle[r.changes%len(cycle)]()
	r.changes++
}

func (r *rotation) add(day int) int {
	r.attached = append(r.attached, day)
	return day
}

func (r *rotation) takeOldest() int {
	day := r.attached[0]
	r.attached = r.attached[1:]
	return day
}

// exec tries again after a deadlock, since writers lock a partition and its parent in either order.
func (r *rotation) exec(statement string) {
	for {
		if _, err := r.db.Conn.Exec(r.b.Ctx, statement); pgsql.Code(err) != pgerrcode.DeadlockDetected {
			r.b.Check(err)
			return
		}
	}
}

package main

import (
	"fmt"
	"slices"
	"syscall"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("retention", "Dropping and adding partitions", runRetention) }

// retentionCost is what a step cost over its turns.
type retentionCost struct {
	rowsRead            int64
	rebuilds            int
	waits, controlWaits []time.Duration
	stale               []time.Duration
	disagreed           bool
}

func runRetention(b *bench.B) {
	rows := bench.Pick(b, 500_000, 50_000)
	rounds := bench.Pick(b, 2, 1)
	for _, partitions := range bench.Pick(b, []int{10, 500}, []int{10}) {
		control := newRetainedTable(b, partitions, rows)
		sampled := newRetainedTable(b, partitions, rows)
		sampled.db.Run("create", "events", "--group-by", "shop", "--size", "1%", "--measure", "amount")
		report := b.Table(fmt.Sprintf("%d partitions", partitions), "step", "rows read from others", "rebuilds", "target",
			"writer's longest wait", "with no sample", "target", "stale for", "`verify`")
		for _, step := range retentionSteps {
			var cost retentionCost
			for range rounds {
				control.replenish(partitions)
				cost.controlWaits = append(cost.controlWaits, control.longestWait(step.plan(control), func() { time.Sleep(hold) }))
				sampled.replenish(partitions)
				cost.add(b, sampled, step.plan(sampled))
			}
			wait := slices.Max(cost.waits)
			controlWait := slices.Max(cost.controlWaits)
			report.Row(step.name, text.Count(cost.rowsRead), text.Count(cost.rebuilds), b.Target("none", cost.rowsRead == 0 && cost.rebuilds == 0),
				bench.Duration(wait), bench.Duration(controlWait), b.AtMost((wait-controlWait).Seconds()*1000, 100, " ms more"),
				bench.Duration(slices.Max(cost.stale)), b.Target("passes", !cost.disagreed))
		}
		control.db.Drop()
		sampled.db.Drop()
	}
	b.Note("The table has a primary key and %s rows, sampled at 1%% with one measure. The daemon runs, and a client inserts a row every 5 ms "+
		"into the newest partition, without waiting for the disk. Each step is taken %s, and times are the worst of those. Rows read "+
		"are from `pg_stat_user_tables` and `pg_stat_user_indexes`, and include a `refresh` that does whatever the daemon put off.",
		text.Count(rows), text.Plural(rounds, "time", "times"))
}

// add takes a step once under a daemon of its own, whose exit brings the statistics up to date.
func (c *retentionCost) add(b *bench.B, t *retainedTable, plan retentionPlan) {
	const generation = "SELECT generation FROM congress.status"
	db := t.db
	db.Run("refresh")
	builds := bench.Value[int](db, generation)
	before := t.rowsRead()
	daemon := db.Start("run")
	b.Check(t.insert())
	awaitDrain(b, db)

	staleTime := watchStaleness(b, db)
	c.waits = append(c.waits, t.longestWait(plan, func() {
		time.Sleep(hold)
		b.Await("the sample is ready", func() bool { return bench.Value[bool](db, "SELECT state = 'ready' FROM congress.status") })
	}))
	c.stale = append(c.stale, staleTime())
	daemon.Stop(syscall.SIGTERM)
	db.Run("refresh")
	c.rowsRead += t.rowsReadSince(before, plan.days...)
	c.rebuilds += bench.Value[int](db, generation) - builds

	before = t.rowsRead()
	if verdict := db.Start("verify").Wait(); verdict.Code != 0 {
		b.Logf("%s", verdict.Stderr)
		c.disagreed = true
		db.Run("refresh", "--full")
	}
	if t.rowsReadSince(before) == 0 {
		b.Fatalf("the statistics missed verify's scan, so they prove nothing; turn track_counts on")
	}
}

// watchStaleness polls the state of the database's only sample. The function that it returns stops
// that, and gives the time for which the sample was not ready.
func watchStaleness(b *bench.B, db *bench.DB) func() time.Duration {
	conn := db.Connect()
	var stale time.Duration
	last := time.Now()
	stop := b.Repeat(50*time.Millisecond, func() error {
		var ready bool
		err := conn.QueryRow(b.Ctx, "SELECT state = 'ready' FROM congress.status").Scan(&ready)
		if !ready {
			stale += time.Since(last)
		}
		last = time.Now()
		return err
	})
	return func() time.Duration {
		stop()
		b.Check(conn.Close(b.Ctx))
		return stale
	}
}

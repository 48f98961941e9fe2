package main

import (
	"fmt"
	"time"
)

// retentionStep is one thing that a DBA does to partitions.
type retentionStep struct {
	name string
	// plan prepares the step on a table, unmeasured.
	plan func(t *retainedTable) retentionPlan
}

// retentionPlan is a step made ready.
type retentionPlan struct {
	statements []string
	days       []int // The partitions that it is about.
	opens      bool  // Whether the writer moves on to the first of them.
}

// hold is how long a transaction beside a step stays open: past the daemon's next look.
const hold = 1200 * time.Millisecond

var retentionSteps = []retentionStep{
	{"drop", func(t *retainedTable) retentionPlan {
		day := t.takeOldest()
		return retentionPlan{statements: []string{t.drop(day)}, days: []int{day}}
	}},
	{"drop, and another during the upkeep", func(t *retainedTable) retentionPlan {
		first := t.takeOldest()
		second := t.takeOldest()
		return retentionPlan{statements: []string{t.drop(first), pause(200 * time.Millisecond), t.drop(second)}, days: []int{first, second}}
	}},
	{"detach", func(t *retainedTable) retentionPlan {
		day := t.takeOldest()
		return retentionPlan{statements: []string{t.detach(day)}, days: []int{day}}
	}},
	{"detach concurrently, and read it", func(t *retainedTable) retentionPlan {
		day := t.takeOldest()
		archive := fmt.Sprintf("BEGIN; SELECT count(*) FROM %s; %s; COMMIT", t.partition(day), pause(hold))
		return retentionPlan{statements: []string{t.detach(day) + " CONCURRENTLY", archive}, days: []int{day}}
	}},
	{"truncate", func(t *retainedTable) retentionPlan {
		day := t.takeOldest()
		return retentionPlan{statements: []string{t.truncate(day)}, days: []int{day}}
	}},
	{"create, and write to it slowly", func(t *retainedTable) retentionPlan {
		day := t.nextDay()
		slow := fmt.Sprintf("BEGIN; INSERT INTO %s (day, shop, amount) VALUES (%d, 1, 1); %s; COMMIT", t.name, day, pause(hold))
		return retentionPlan{statements: []string{t.create(day), slow}, days: []int{day}, opens: true}
	}},
	{"attach", func(t *retainedTable) retentionPlan {
		day := t.load()
		return retentionPlan{statements: []string{t.attach(day)}, days: []int{day}, opens: true}
	}},
}

func pause(duration time.Duration) string {
	return fmt.Sprintf("SELECT pg_sleep(%g)", duration.Seconds())
}

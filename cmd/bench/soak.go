package main

import (
	"math/rand/v2"
	"strings"
	"syscall"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("soak", "Kills and crashes", runSoak) }

// runSoak verifies after every five kills. A rebuild would hide a lost change, so any that no
// TRUNCATE of a whole table called for misses the target.
func runSoak(b *bench.B) {
	const killsPerRound = 5
	rounds := bench.Pick(b, 20, 4)
	db := b.Private("deadlock_timeout=100ms")
	db.Exec(sql.Text("bench/soak.sql"))
	events := newRotation(b, db, "events", true)
	clicks := newRotation(b, db, "clicks", false)
	db.Run("create", "orders", "--group-by", "shop,kind", "--size", "1500", "--measure", "amount")
	db.Run("create", "orders", "--name", "kinds", "--group-by", "kind", "--size", "5%", "--columns", "amount")
	db.Run("create", "events", "--group-by", "shop", "--size", "1000", "--measure", "amount")
	db.Run("create", "events", "--name", "days", "--group-by", "day", "--size", "5%")
	db.Run("create", "clicks", "--group-by", "shop", "--size", "10%", "--measure", "amount")
	writers := startSoakWriters(b, db.URL, 4, "SELECT churn()", "SELECT churn('events')", "SELECT churn('clicks')")

	random := rand.New(rand.NewPCG(1, 1))
	var crashes, truncations, topUps, rebuilds int
	for round := range rounds {
		allowed := generations(db)
		switch round % 4 {
		case 1:
			db.Exec("TRUNCATE orders; SELECT fill(20000)")
			allowed["orders"]++
			allowed["kinds"]++
			truncations++
		case 2:
			db.Exec("LOCK TABLE orders IN EXCLUSIVE MODE; DELETE FROM orders WHERE random() < 0.7")
		}
		for kill := range killsPerRound {
			daemon := db.Start("run", "--batch-rows", "2000", "--scan-interval", "1ms")
			time.Sleep(time.Duration(random.IntN(300)) * time.Millisecond)
			events.change()
			clicks.change()
			time.Sleep(time.Duration(50+random.IntN(500)) * time.Millisecond)
			if round%4 == 3 && kill == 2 {
				db.Server.Crash()
				b.Check(db.Server.Restart(b.Ctx))
				db.Conn = db.Connect()
				crashes++
				time.Sleep(time.Second)
			}
			topUps += strings.Count(daemon.Stop(syscall.SIGKILL).Stderr, "topped up")
		}
		db.Run("refresh")
		db.Run("verify")
		for name, generation := range generations(db) {
			if generation > allowed[name] {
				b.Logf("round %d rebuilt the sample %s", round, name)
				rebuilds += generation - allowed[name]
			}
		}
	}
	b.Table("", "transactions", "kill -9s", "server crashes", "truncates", "changes of partitions", "top-ups", "checks passed", "target").Row(
		text.Count(writers.commits.Load()), text.Count(rounds*killsPerRound), text.Count(crashes), text.Count(truncations),
		text.Count(events.changes+clicks.changes), text.Count(topUps), text.Count(rounds),
		b.Target("nothing lost or counted twice", writers.commits.Load() > 0 && rebuilds == 0))
	b.Table("", "rebuilds uncalled for", "target", "writes that congressd failed", "target").Row(
		text.Count(rebuilds), b.Target("none", rebuilds == 0), text.Count(writers.failed.Load()), b.Target("none", writers.failed.Load() == 0))
	b.Note("Four clients insert, update, delete and roll back at random throughout, on a plain table and a partitioned one with two samples each, " +
		"and on a partitioned one with no key. Before each kill, a partition of both is created, attached, detached, truncated or dropped. " +
		"After every five kills `verify` must pass, with no rebuild but those that follow a TRUNCATE of the plain table.")
}

// generations returns how often each sample has been built.
func generations(db *bench.DB) map[string]int {
	return bench.Value[map[string]int](db, "SELECT json_object_agg(name, generation) FROM congress.status")
}

package main

import (
	"context"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"congressd/internal/bench"
	"congressd/internal/pgsql"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("soak", "Kills and crashes", runSoak) }

// runSoak verifies after every five kills. A rebuild would hide a lost change, so any that no
// TRUNCATE called for fails the soak too.
func runSoak(b *bench.B) {
	const killsPerRound, generation = 5, "SELECT generation FROM congress.status"
	rounds := bench.Pick(b, 20, 4)
	db := b.Private()
	db.Exec(sql.Text("bench/soak.sql"))
	db.Run("create", "orders", "--group-by", "shop,kind", "--size", "1500", "--measure", "amount")

	ctx, stop := context.WithCancel(b.Ctx)
	var (
		writers sync.WaitGroup
		commits atomic.Int64
	)
	b.Cleanup(func() { stop(); writers.Wait() })
	for range 4 {
		writers.Go(func() { soakWriter(ctx, db.URL, &commits) })
	}

	random := rand.New(rand.NewPCG(1, 1))
	var crashes, truncations, topUps int
	for round := range rounds {
		builds := bench.Value[int](db, generation)
		switch round % 4 {
		case 1:
			db.Exec("TRUNCATE orders; SELECT fill(20000)")
			builds, truncations = builds+1, truncations+1
		case 2:
			db.Exec("LOCK TABLE orders IN EXCLUSIVE MODE; DELETE FROM orders WHERE random() < 0.7")
		}
		for kill := range killsPerRound {
			daemon := db.Start("run", "--batch-rows", "2000", "--scan-interval", "1ms")
			time.Sleep(time.Duration(50+random.IntN(500)) * time.Millisecond)
			if round%4 == 3 && kill == 2 {
				db.Server.Crash()
				b.Check(db.Server.Restart(b.Ctx))
				db.Conn, crashes = db.Connect(), crashes+1
				time.Sleep(time.Second)
			}
			topUps += strings.Count(daemon.Stop(syscall.SIGKILL).Stderr, "topped up")
		}
		db.Run("refresh")
		db.Run("verify")
		if got := bench.Value[int](db, generation); got != builds {
			b.Fatalf("after round %d the sample had been built %d times, not %d", round, got, builds)
		}
	}
	b.Table("", "transactions", "kill -9s", "server crashes", "truncates", "top-ups", "checks passed", "target").Row(
		text.Count(commits.Load()), text.Count(rounds*killsPerRound), text.Count(crashes), text.Count(truncations),
		text.Count(topUps), text.Count(rounds), b.Target("nothing lost or counted twice", commits.Load() > 0))
	b.Note("Four clients insert, update, delete and roll back at random throughout. After every five kills `verify` must pass, with no rebuild but those that follow a TRUNCATE.")
}

// soakWriter writes until ctx ends, through deadlocks, planned rollbacks and crashes.
func soakWriter(ctx context.Context, url string, commits *atomic.Int64) {
	for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
		conn, err := pgsql.Connect(ctx, url)
		if err != nil {
			continue
		}
		for ; ctx.Err() == nil && !conn.IsClosed(); time.Sleep(2 * time.Millisecond) {
			if _, err := conn.Exec(ctx, "SELECT churn()"); err == nil {
				commits.Add(1)
			}
		}
		conn.Close(ctx)
	}
}

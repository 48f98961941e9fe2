package main

import (
	"fmt"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("idle", "A daemon with nothing to do", runIdle) }

// runIdle has a server of its own without autovacuum, whose workers would count as ended backends.
func runIdle(b *bench.B) {
	samples := bench.Pick(b, 50, 5)
	window := bench.Pick(b, 30*time.Second, 2*time.Second)
	db := b.Private("autovacuum=off")
	for i := range samples {
		table := fmt.Sprintf("idle_%d", i)
		db.Exec("CREATE TABLE " + table + " (id int PRIMARY KEY, g int, v int)")
		db.Exec("INSERT INTO " + table + " SELECT i, i % 20, i % 100 FROM generate_series(1, 10000) i")
		db.Run("create", table, "--group-by", "g", "--size", "5%")
	}
	db.Exec("CREATE TABLE unrelated (id bigserial PRIMARY KEY)")
	db.Exec("VACUUM ANALYZE")
	writer := db.Connect()
	daemon := db.Start("run")
	time.Sleep(window / 6) // Its first look at each sample is not idleness.

	report := b.Table("", "samples", "the server", "the process", "its backends", "together, of one core", "target")
	measure := func(server string) {
		process := -b.CPU(daemon)
		backends := -db.BackendCPU()
		elapsed := bench.Elapsed(func() { time.Sleep(window) })
		process += b.CPU(daemon)
		backends += db.BackendCPU()
		share := bench.Ratio(process+backends, elapsed)
		report.Row(text.Count(samples), server, bench.Percent(bench.Ratio(process, elapsed)), bench.Percent(bench.Ratio(backends, elapsed)),
			bench.Percent(share), b.Target("< 2%", share < 0.02))
	}
	measure("is idle")
	stop := b.Repeat(5*time.Millisecond, func() error {
		_, err := writer.Exec(b.Ctx, "INSERT INTO unrelated DEFAULT VALUES")
		return err
	})
	measure("takes writes to another table")
	stop()

	// A daemon that had stopped working would be the cheapest of all.
	db.Exec("INSERT INTO idle_0 VALUES (0, 0, 0)")
	awaitDrain(b, db)
	b.Note("Each sample has a table of its own, and each figure covers %s. The other table took %s inserts a second.",
		window, bench.Number(bench.Value[float64](db, "SELECT count(*)::float8 FROM unrelated")/window.Seconds()))
}

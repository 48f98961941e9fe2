package main

import (
	"fmt"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("one-pass", "Building in one read of the table", runOnePass) }

func runOnePass(b *bench.B) {
	db := b.Flights()
	db.Exec(`CREATE TABLE sorted AS SELECT * FROM flights ORDER BY origin, destination;
		ALTER TABLE sorted ADD PRIMARY KEY (id)`)
	db.Exec("VACUUM ANALYZE sorted")
	db.Run("migrate")
	b.Note("The sample is 1%% of flights, by origin and destination. The table is cached, which favours two reads.")
	table := b.Table("", "order of the table", "two reads", "`--one-pass`", "ratio", "peak memory", "sampled rows that differ")
	for _, c := range [][2]string{{"as loaded", "flights"}, {"sorted by group", "sorted"}} {
		create := []string{"create", c[1], "--group-by", "origin,destination", "--size", "1%", "--maintenance", "manual"}
		twice := db.Run(create...)
		once := db.Run(append(create, "--one-pass", "--name", c[1]+"_once")...)
		differing := bench.Value[int64](db, fmt.Sprintf(
			"SELECT count(*) FROM approx_%s a FULL JOIN approx_%[1]s_once b USING (id) WHERE a._sf IS DISTINCT FROM b._sf", c[1]))
		table.Row(c[0], bench.Duration(twice.Elapsed), bench.Duration(once.Elapsed), bench.Times(bench.Ratio(once.Elapsed, twice.Elapsed)),
			bench.Bytes(once.PeakRSS), text.Count(differing))
	}
}

package main

import (
	"congressd/internal/bench"
	"congressd/internal/query"
	"congressd/internal/text"
)

func init() { register("totals", "Exact totals and join synopses", runTotals) }

const (
	totalsQuery  = `SELECT origin, count(*), sum(delay), avg(delay) FROM flights GROUP BY origin`
	byStateQuery = `SELECT o.state, avg(f.delay) FROM flights f JOIN airports o ON o.iata = f.origin GROUP BY o.state`
)

func runTotals(b *bench.B) {
	db := b.Flights()
	table := speedupTable(b, "From totals, with the measure `delay`")
	for _, grouping := range []string{"origin", "origin,destination"} {
		db.Run("create", "flights", "--group-by", grouping, "--size", "1%", "--measure", "delay")
		addSpeedup(b, table, db, "count, sum and average by origin; sample by `"+grouping+"`", totalsQuery, query.FromTotals, 100)
		db.Run("drop", "flights")
	}

	db.Run("create", "flights", "--join", "airports AS o ON o.iata = origin", "--group-by", "o.state", "--size", "1%")
	addSpeedup(b, speedupTable(b, "From a join synopsis, by the origin's state"), db, "average delay by state", byStateQuery, query.FromSample, 30)
	states := bench.Value[int](db, "SELECT count(*) FROM ("+byStateQuery+") AS exact")
	shown := len(db.Answer(byStateQuery, query.Options{NoTotals: true}, query.FromSample).Rows)
	b.Table("", "states in the exact answer", "in the estimate", "target").Row(text.Count(states), text.Count(shown), b.Target("all", shown == states))
}

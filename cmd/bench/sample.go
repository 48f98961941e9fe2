package main

import (
	"fmt"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("sample", "Building and querying a sample", runSample) }

const (
	byOriginExact = `SELECT origin, count(*), sum(delay), avg(delay) FROM flights %s GROUP BY origin`
	byOriginView  = `SELECT origin, sum(_sf), sum(delay * _sf), sum(delay * _sf) / sum(_sf)
		FROM approx_flights %s GROUP BY origin`
	byOriginSumError = `SELECT origin, sum(_sf), sum(delay * _sf), sum(delay * _sf) / sum(_sf),
		congress.sum_error((delay, _gid)) FROM approx_flights %s GROUP BY origin`
	byOriginAllErrors = `SELECT origin, sum(_sf), sum(delay * _sf), sum(delay * _sf) / sum(_sf),
		congress.count_error(_gid), congress.sum_error((delay, _gid)), congress.avg_error((delay, _gid))
		FROM approx_flights %s GROUP BY origin`
)

func runSample(b *bench.B) {
	db := b.Flights()
	b.Note("The sample is 1%% of flights, by origin and destination. Exact queries use parallel workers.")
	sampleCreation(b, db)
	sampleCompleteness(b, db)
	sampleQueries(b, db)
}

func sampleCreation(b *bench.B, db *bench.DB) {
	var (
		exacts, creates []time.Duration
		memory          int64
	)
	db.Run("migrate", "up")
	for turn := range bench.Pick(b, 5, 1) {
		if turn > 0 {
			db.Run("drop", "flights")
		}
		exacts = append(exacts, db.Time("SELECT origin, destination, count(*) FROM flights GROUP BY origin, destination"))
		usage := db.Run("create", "flights", "--group-by", "origin,destination", "--size", "1%")
		creates = append(creates, usage.Elapsed)
		memory = max(memory, usage.PeakRSS)
	}
	exact := bench.Median(exacts)
	elapsed := bench.Median(creates)
	ratio := bench.Ratio(elapsed, exact)
	table := b.Table("Creating it", "what", "measured", "target")
	table.Row("one exact GROUP BY of the same columns", bench.Duration(exact), "")
	table.Row("`create`", fmt.Sprintf("%s (%s)", bench.Duration(elapsed), bench.Times(ratio)), b.AtMost(ratio, 4, "×"))
	table.Row("peak memory", bench.Bytes(memory), b.AtMost(bench.MB(memory), 100, " MB"))
}

// timeCreate returns the median time and the peak memory of creating a table's
// sample three times. The last one stays.
func timeCreate(b *bench.B, db *bench.DB, table string, flags ...string) (elapsed time.Duration, memory int64) {
	db.Run("migrate", "up")
	var times []time.Duration
	for i := range bench.Pick(b, 3, 1) {
		if i > 0 {
			db.Run("drop", table)
		}
		usage := db.Run(append([]string{"create", table}, flags...)...)
		times = append(times, usage.Elapsed)
		memory = max(memory, usage.PeakRSS)
	}
	return bench.Median(times), memory
}

func sampleCompleteness(b *bench.B, db *bench.DB) {
	const query = `
		SELECT count(*), count(estimate), count(*) FILTER (WHERE abs(estimate - truth) < 1e-6 AND error = 0)
		FROM (SELECT %[1]s, count(*) AS truth FROM flights GROUP BY %[1]s) AS exact
		LEFT JOIN (SELECT %[1]s, sum(_sf) AS estimate, congress.count_error(_gid) AS error
		           FROM approx_flights GROUP BY %[1]s) AS sampled USING (%[1]s)`
	table := b.Table("Groups", "grouping", "in the table", "in the sample", "counted exactly, with error 0", "target")
	for _, grouping := range []string{"origin", "origin, destination"} {
		n := bench.Rows[struct{ Groups, Present, Exact int }](db, fmt.Sprintf(query, grouping))[0]
		table.Row(grouping, text.Count(n.Groups), text.Count(n.Present), text.Count(n.Exact), b.Target("all", n.Exact == n.Groups))
	}
}

func sampleQueries(b *bench.B, db *bench.DB) {
	table := b.Table("Count, sum and average by origin", "filter", "through", "exact", "sample", "speed-up", "target")
	for _, filter := range []struct{ name, sql string }{{"none", ""}, {"`distance > 500`", "WHERE distance > 500"}} {
		exactSQL := fmt.Sprintf(byOriginExact, filter.sql)
		ways := []struct {
			name, sql string
			target    float64
		}{
			{"`approx_flights`", fmt.Sprintf(byOriginView, filter.sql), 30},
			{"rewritten SQL, with intervals", db.Run("rewrite", "--no-totals", exactSQL).Stdout, 30},
			{"the same, with `--bound normal`", db.Run("rewrite", "--no-totals", "--bound", "normal", exactSQL).Stdout, 0},
			{"`approx_flights` and `sum_error`", fmt.Sprintf(byOriginSumError, filter.sql), 15},
			{"`approx_flights` and all three error aggregates", fmt.Sprintf(byOriginAllErrors, filter.sql), 0},
		}
		queries := []string{exactSQL}
		for _, way := range ways {
			queries = append(queries, way.sql)
		}
		times := db.TimeInTurns(queries...)
		for i, way := range ways {
			exact := times[0]
			elapsed := times[i+1]
			verdict := ""
			ratio := bench.Ratio(exact, elapsed)
			if way.target > 0 {
				verdict = b.AtLeast(ratio, way.target, "×")
			}
			table.Row(filter.name, way.name, bench.Duration(exact), bench.Duration(elapsed), bench.Times(ratio), verdict)
		}
	}
}

package main

import (
	"fmt"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("scale", "A growing table and a sample of fixed size", runScale) }

const (
	scaleTable = "CREATE TABLE visits (id bigint PRIMARY KEY, site int, device int, seconds int)"
	// Squaring a uniform number skews the sizes of the 200 × 10 groups.
	scaleRows = `INSERT INTO visits
		SELECT id, floor(200 * random() ^ 2), floor(10 * random() ^ 2), 600 * random() ^ 4
		FROM generate_series($1::bigint, $2::bigint) AS id`
	scaleQuery = "SELECT site, count(*), sum(seconds), avg(seconds) FROM visits GROUP BY site"
)

// scalePoint is what was measured at one size of the table.
type scalePoint struct {
	rows         int
	build, query time.Duration
	memory       int64
}

func runScale(b *bench.B) {
	db := b.Empty()
	db.Exec(scaleTable)
	db.Exec("SELECT setseed(0)")
	b.Note("The sample has 30,000 rows in 2,000 strata. The query is count, sum and average in 200 groups, with intervals.")
	table := b.Table("", "rows", "`create`", "per million rows", "peak memory", "exact query", "from the sample", "speed-up")

	var first, last scalePoint
	for _, rows := range bench.Pick(b, []int{3_000_000, 10_000_000, 30_000_000}, []int{100_000, 1_000_000}) {
		db.Exec(scaleRows, last.rows+1, rows)
		db.Exec("VACUUM (FREEZE, ANALYZE) visits")
		db.Admin().Exec("CHECKPOINT")

		last = scalePoint{rows: rows}
		last.build, last.memory = timeCreate(b, db, "visits", "--group-by", "site,device", "--size", "30000")
		last.query = db.Time(db.Run("rewrite", "--no-totals", scaleQuery).Stdout)
		exact := db.Time(scaleQuery)
		db.Run("drop", "visits")
		if first.rows == 0 {
			first = last
		}
		perMillion := time.Duration(float64(last.build) * 1e6 / float64(rows))
		table.Row(text.Count(rows), bench.Duration(last.build), bench.Duration(perMillion), bench.Bytes(last.memory),
			bench.Duration(exact), bench.Duration(last.query), bench.Times(bench.Ratio(exact, last.query)))
	}

	const flat = 1.25
	growth := bench.Ratio(last.rows, first.rows)
	build := bench.Ratio(last.build, first.build)
	memory := bench.Ratio(last.memory, first.memory)
	query := bench.Ratio(last.query, first.query)
	table = b.Table(fmt.Sprintf("Growth for a table %g times as large", growth), "what", "growth", "target")
	table.Row("time of `create`", bench.Times(build), b.AtMost(build, growth, "×"))
	table.Row("peak memory", bench.Times(memory), b.AtMost(memory, flat, "×"))
	table.Row("query time", bench.Times(query), b.AtMost(query, flat, "×"))
}

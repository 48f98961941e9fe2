package main

import (
	"strconv"
	"time"

	"congressd/internal/bench"
	"congressd/internal/query"
)

// speedupTable starts a table for addSpeedup.
func speedupTable(b *bench.B, title string) *bench.Table {
	return b.Table(title, "query", "through", "exact", "congressd", "speed-up", "target")
}

// addSpeedup times a query exactly, as the SQL that `rewrite` prints, and with the lookups and
// rewriting that `query` adds. The target is for the SQL, which is what the exact query is too.
func addSpeedup(b *bench.B, table *bench.Table, db *bench.DB, name, sql string, source query.Source, target float64) {
	options := query.Options{Errors: true, NoTotals: source == query.FromSample}
	printed := db.Run("rewrite", "--no-totals="+strconv.FormatBool(options.NoTotals), "--", sql).Stdout
	times := b.TimeInTurns(b.Query(db.Conn, sql), b.Query(db.Conn, printed), func() { db.Answer(sql, options, source) })
	exact, rewritten, whole := times[0], times[1], times[2]
	row := func(through string, elapsed time.Duration, verdict string) {
		table.Row(name, through, bench.Duration(exact), bench.Duration(elapsed), bench.Times(bench.Ratio(exact, elapsed)), verdict)
	}
	row("rewritten SQL", rewritten, b.AtLeast(bench.Ratio(exact, rewritten), target, "×"))
	row("lookups, rewriting and that SQL", whole, "")
}

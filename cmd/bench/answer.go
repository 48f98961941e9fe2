package main

import (
	"time"

	"congressd/internal/bench"
	"congressd/internal/query"
)

// answerQuery takes the steps of `congressd query` on an open connection, and ends the suite if the
// answer is not from the source that it means to measure.
func answerQuery(b *bench.B, db *bench.DB, sql string, options query.Options, source query.Source) *query.Answer {
	db.Exec("BEGIN READ ONLY; SET LOCAL jit = off")
	session := query.NewSession(db.Conn.PgConn())
	plan, err := query.Prepare(b.Ctx, session, sql, nil, options)
	b.Check(err)
	answer, err := plan.Run(b.Ctx, session, query.Binding{})
	b.Check(err)
	db.Exec("ROLLBACK")
	if answer.Source != source {
		b.Fatalf("the source is %s, not %s (%s): %s", answer.Source, source, answer.Reason, sql)
	}
	return answer
}

// speedupTable starts a table for addSpeedup.
func speedupTable(b *bench.B, title string) *bench.Table {
	return b.Table(title, "query", "through", "exact", "congressd", "speed-up", "target")
}

// addSpeedup times a query exactly, as the SQL that `rewrite` prints, and with the lookups and
// rewriting that `query` adds. The target is for the SQL, which is what the exact query is too.
func addSpeedup(b *bench.B, table *bench.Table, db *bench.DB, name, sql string, source query.Source, target float64) {
	times := b.TimeInTurns(b.Query(db.Conn, sql), b.Query(db.Conn, db.Run("rewrite", "--", sql).Stdout),
		func() { answerQuery(b, db, sql, query.Options{Errors: true}, source) })
	exact, rewritten, whole := times[0], times[1], times[2]
	row := func(through string, elapsed time.Duration, verdict string) {
		table.Row(name, through, bench.Duration(exact), bench.Duration(elapsed), bench.Times(bench.Ratio(exact, elapsed)), verdict)
	}
	row("rewritten SQL", rewritten, b.AtLeast(bench.Ratio(exact, rewritten), target, "×"))
	row("lookups, rewriting and that SQL", whole, "")
}

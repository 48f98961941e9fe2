package bench

import "congressd/internal/query"

// Answer takes the steps of `congressd query` on the open connection, and ends the suite if the
// answer is not from the source that it means to measure.
func (db *DB) Answer(sql string, options query.Options, source query.Source) *query.Answer {
	db.Exec("BEGIN READ ONLY; SET LOCAL jit = off")
	session := query.NewSession(db.Conn.PgConn())
	plan, err := query.Prepare(db.b.Ctx, session, sql, nil, options)
	db.b.checkSQL(sql, err)
	answer, err := plan.Run(db.b.Ctx, session, query.Binding{})
	db.b.checkSQL(sql, err)
	db.Exec("ROLLBACK")
	if answer.Source != source {
		db.b.Fatalf("the source is %s, not %s (%s): %s", answer.Source, source, answer.Reason, sql)
	}
	return answer
}

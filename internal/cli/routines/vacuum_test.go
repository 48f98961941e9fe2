package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

// Each of these gives a table a new file, as TRUNCATE does, but keeps its rows.
func TestRewritingATableCostsNoRebuild(t *testing.T) {
	t.Parallel()
	db := populate(testdb.New(t))
	startDaemon(t, db, "maintaining")
	writer := startWriter(t, db, tables...)
	for _, statement := range []string{
		"VACUUM FULL orders",
		"VACUUM FULL events_3",
		"VACUUM FULL clicks_3",
		"VACUUM FULL events, clicks",
		"CLUSTER orders USING orders_pkey",
		"CLUSTER events_3 USING events_3_pkey",
		"CLUSTER",
	} {
		db.Exec(statement)
		checkReady(t, db, statement)
		writer.awaitRound()
	}
	writer.stop()
	awaitExact(t, db, questions...)
	checkFollows(t, db)
	checkBuiltOnce(t, db)
}

// Nothing runs meanwhile, because VACUUM FULL of the system catalogs can deadlock with any session.
func TestRewritingTheWholeDatabaseKeepsQueuedChanges(t *testing.T) {
	t.Parallel()
	db := populate(testdb.New(t))
	change(db)
	db.Exec("VACUUM FULL")
	checkReady(t, db, "VACUUM FULL")
	checkQueued(t, db)
	checkFollows(t, db)
	checkBuiltOnce(t, db)
}

package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

// REASSIGN OWNED locks tables in the order of pg_shdepend. On a server of its own that is never
// vacuumed, that is the order in which they were made, and so a parent comes before its partitions.
func TestTheOwnerCanBeRetiredWhileWritersWrite(t *testing.T) {
	t.Parallel()
	server := testdb.Private(t).Server.URL()

	t.Run("it installed the schema", func(t *testing.T) {
		checkBuiltOnce(t, retireOwner(t, populate(testdb.On(t, server))))
	})
	t.Run("an administrator did", func(t *testing.T) {
		db := testdb.On(t, server)
		db.Admin().MustRun("migrate")
		checkBuiltOnce(t, retireOwner(t, populate(db)))
	})
}

// retireOwner drops the owner's role as PostgreSQL's manual says to, and returns its successor.
func retireOwner(t *testing.T, db *testdb.DB) *testdb.DB {
	t.Helper()
	successor := db.NewRole()
	writer := startWriter(t, db, tables...)
	for _, statement := range []string{
		"REASSIGN OWNED BY " + db.Role + " TO " + successor.Role,
		"DROP OWNED BY " + db.Role,
		"DROP ROLE " + db.Role,
	} {
		db.Admin().Exec(statement)
		writer.awaitRound()
	}
	successor.MustRun("refresh")
	writer.awaitRound()
	writer.stop()
	checkFollows(t, successor)
	return successor
}

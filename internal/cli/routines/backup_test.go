package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

func TestThoseWhoCouldDumpTheDatabaseStillCan(t *testing.T) {
	t.Parallel()
	owner := func(db *testdb.DB) *testdb.DB { return db }
	administrator := (*testdb.DB).Admin
	for _, c := range []struct {
		name             string
		installer, maker func(db *testdb.DB) *testdb.DB
	}{
		{"the owner made everything", owner, owner},
		{"an administrator installed the schema", administrator, owner},
		{"an administrator made the samples", administrator, administrator},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			db := newDumpable(t)
			backup := db.NewRole()
			db.Admin().Exec("GRANT pg_read_all_data TO " + backup.Role)
			createTables(db)
			c.installer(db).MustRun("migrate")
			createSamples(c.maker(db))
			change(db)

			t.Run("pg_read_all_data", func(t *testing.T) { dump(t, backup.With(t)) })
			restored := c.maker(restoreBeside(t, db, dump(t, db)))
			checkFollows(t, restored)
			checkBuiltOnce(t, restored)
		})
	}
}

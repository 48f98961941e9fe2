package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

// A pattern that names a partitioned table does not take in its partitions, hence the stars.
func TestADumpThatLeavesDataOutIsNeverSilentlyWrong(t *testing.T) {
	t.Parallel()
	db := populate(newDumpable(t))
	for _, c := range []struct {
		name    string
		options []string
		missing []string // Tables that the restored database lacks.
	}{
		{"the tables' rows", []string{"--exclude-table-data=orders", "--exclude-table-data=events*", "--exclude-table-data=clicks*"}, nil},
		{"a partition's rows", []string{"--exclude-table-data=events_1", "--exclude-table-data=clicks_1"}, nil},
		{"a partition", []string{"--exclude-table=events_1", "--exclude-table=clicks_1"}, nil},
		{"the tables", []string{"--exclude-table=orders", "--exclude-table=events*", "--exclude-table=clicks*"}, tables},
	} {
		t.Run(c.name, func(t *testing.T) {
			db := db.With(t)
			restored := restoreBeside(t, db, dump(t, db.Admin(), c.options...))
			checkHonest(t, restored)
			for _, table := range c.missing {
				createTable(restored, table)
				restored.Exec("DELETE FROM " + table + " WHERE id > 1000")
			}
			if len(c.missing) > 0 {
				checkHonest(t, restored)
			}

			checkSound(t, restored)
			checkExact(t, restored, questions...)
			checkFollows(t, restored)
		})
	}
}

// checkHonest wants each view to give its table's answer, to warn, or to refuse.
func checkHonest(t *testing.T, db *testdb.DB) {
	t.Helper()
	for _, q := range questions {
		got := ask(t, db, q.approx)
		if want := ask(t, db, q.exact); got.warning == "" && got.err == nil && got != want {
			t.Errorf("%s\ngave %d with no warning; the table gives %d (error %v)", q.approx, got.value, want.value, want.err)
		}
	}
}

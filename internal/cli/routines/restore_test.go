package routines_test

import "testing"

func TestAParallelRestoreKeepsSamplesAndTheirQueues(t *testing.T) {
	t.Parallel()
	db := populate(newDumpable(t))
	change(db)
	checkQueued(t, db)
	restored := restoreBeside(t, db, dump(t, db.Admin()), "--jobs=4")

	for _, q := range questions {
		want := ask(t, db, q.approx).value
		if got := ask(t, restored, q.approx); got.err != nil || got.value != want {
			t.Errorf("%s\ngave %d (error %v) after the restore, and %d before", q.approx, got.value, got.err, want)
		}
	}
	restored.MustRun("refresh")
	checkExact(t, restored, questions...)
	checkFollows(t, restored)
	// One job may make a parent's triggers while another loads its partitions. That is worth a rebuild.
	checkBuiltOnce(t, restored, "orders")
}

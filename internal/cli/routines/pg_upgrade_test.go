package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

func TestSamplesAndTheirQueuesSurvivePgUpgrade(t *testing.T) {
	t.Parallel()
	db := populate(testdb.Private(t))
	change(db)
	checkQueued(t, db)

	upgraded := db.PgUpgrade()
	checkQueued(t, upgraded)
	for _, q := range questions {
		if got := ask(t, upgraded, q.approx); got.err != nil || got.value == 0 {
			t.Errorf("%s\ngave %d (error %v) before any refresh", q.approx, got.value, got.err)
		}
	}
	checkFollows(t, upgraded)
	checkBuiltOnce(t, upgraded)
}

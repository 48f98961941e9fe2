package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

func TestADaemonOnAStandbyTakesOverTheQueuesAfterAFailover(t *testing.T) {
	t.Parallel()
	primary := populate(testdb.Private(t))
	standby := primary.Standby()
	startDaemon(t, standby, "standby")

	change(primary)
	primary.MustRun("refresh")
	change(primary)
	primary.Exec("DROP TABLE events_1, clicks_1")
	createPartitions(primary, "events", 4)
	primary.Exec("INSERT INTO events_4 SELECT -i, 4, i % 5, i FROM generate_series(1, 100) i")
	written := testdb.Value[string](primary.Admin(), "SELECT pg_current_wal_lsn()::text")
	testdb.Eventually(t, "the standby has caught up", func() bool {
		return testdb.Value[bool](standby.Admin(), "SELECT pg_last_wal_replay_lsn() >= $1::text::pg_lsn", written)
	})
	checkQueued(t, standby)

	primary.Server.Crash()
	standby.Admin().Exec("SELECT pg_promote()")
	startWriter(t, standby, tables...).stop()
	awaitExact(t, standby, questions...)
	checkFollows(t, standby)
	checkBuiltOnce(t, standby)
}

package routines_test

import (
	"fmt"
	"testing"

	"congressd/internal/testdb"
)

var readings = rowCount("readings", "readings")

// newManaged returns a database with a sampled table whose daily partitions pg_partman keeps. It has
// rows for the last week.
func newManaged(t *testing.T, key string) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.NeedExtension("pg_partman")
	db.Admin().Exec(fmt.Sprintf(`CREATE SCHEMA partman; CREATE EXTENSION pg_partman SCHEMA partman;
		GRANT ALL ON SCHEMA partman TO %s; GRANT ALL ON ALL TABLES IN SCHEMA partman TO %[1]s`, db.Role))
	db.Exec("CREATE TABLE readings (id bigserial, day date NOT NULL, shop int, amount numeric" + key + ") PARTITION BY RANGE (day)")
	// From version 5, native partitioning is the only kind and goes by another name.
	db.Exec(`SELECT partman.create_parent(p_parent_table => 'public.readings', p_control => 'day', p_interval => '1 day',
		p_type => CASE WHEN extversion LIKE '4.%' THEN 'native' ELSE 'range' END,
		p_premake => 2, p_start_partition => (current_date - 7)::text)
		FROM pg_extension WHERE extname = 'pg_partman'`)
	db.Exec("INSERT INTO readings (day, shop, amount) SELECT current_date - i % 8, i % 5, i % 97 FROM generate_series(1, 2000) i")
	createSample(db, "readings")
	return db
}

// underLoad runs a routine of pg_partman's beside a daemon and a writer, on a table with a key and one without.
func underLoad(t *testing.T, routine func(t *testing.T, db *testdb.DB)) {
	t.Helper()
	for name, key := range map[string]string{"with a key": ", PRIMARY KEY (id, day)", "with no key": ""} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := newManaged(t, key)
			startDaemon(t, db, "maintaining")
			writer := startClient(t, db, "INSERT INTO readings (day, shop, amount) VALUES (current_date, 1, 1)")
			routine(t, db)
			writer.awaitRound()
			writer.stop()
			awaitExact(t, db, readings)
			checkSound(t, db)
			checkBuiltOnce(t, db)
		})
	}
}

// partition_data_time takes rows out of the default partition, makes theirs and writes them straight
// into it, all in one transaction.
func TestPartmanMovesRowsOutOfTheDefaultPartition(t *testing.T) {
	t.Parallel()
	underLoad(t, func(t *testing.T, db *testdb.DB) {
		t.Helper()
		db.Exec("INSERT INTO readings (day, shop, amount) SELECT current_date + 30, i % 6, i FROM generate_series(1, 300) i")
		if moved := testdb.Value[int](db, "SELECT partman.partition_data_time('public.readings')"); moved != 300 {
			t.Fatalf("pg_partman moved %d rows, want 300", moved)
		}
	})
}

// run_maintenance makes the partitions ahead and removes the old ones in one transaction. It only
// detaches them unless retention_keep_table is off.
func TestPartmanRetentionCostsNoRebuild(t *testing.T) {
	t.Parallel()
	underLoad(t, func(t *testing.T, db *testdb.DB) {
		t.Helper()
		for _, policy := range []string{
			"premake = 3, retention = '5 days', retention_keep_table = true",
			"premake = 4, retention = '3 days', retention_keep_table = false",
		} {
			const oldest = "SELECT min(day)::text FROM readings"
			before := testdb.Value[string](db, oldest)
			db.Exec("UPDATE partman.part_config SET " + policy)
			db.Exec("SELECT partman.run_maintenance()")
			if testdb.Value[string](db, oldest) == before {
				t.Fatalf("pg_partman removed nothing with %s", policy)
			}
		}
		db.Exec("INSERT INTO readings (day, shop, amount) VALUES (current_date + 4, 9, 1)")
	})
}

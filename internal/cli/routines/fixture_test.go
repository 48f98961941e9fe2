package routines_test

import (
	"fmt"

	"congressd/internal/testdb"
)

// tables has one of each kind that is captured differently. Each gets a sample of the same name.
var tables = []string{"orders", "events", "clicks"}

// createTable makes a table of 1,500 rows, which any role may write. Events has three partitions,
// clicks has three and no key, and any other is plain.
//
// None has a sequence or a foreign key. A statement that locks many objects can deadlock with the
// writers of those, with or without a sample.
func createTable(db *testdb.DB, name string) {
	const columns = "id bigint NOT NULL, day int NOT NULL, shop int, amount numeric"
	switch name {
	case "events":
		db.Exec("CREATE TABLE events (" + columns + ", PRIMARY KEY (id, day)) PARTITION BY LIST (day)")
		createPartitions(db, name, 1, 2, 3)
	case "clicks":
		db.Exec("CREATE TABLE clicks (" + columns + ") PARTITION BY LIST (day)")
		createPartitions(db, name, 1, 2, 3)
	default:
		db.Exec("CREATE TABLE " + name + " (" + columns + ", PRIMARY KEY (id))")
	}
	db.Exec("INSERT INTO " + name + " SELECT i, 1 + i % 3, i % 5, i % 97 FROM generate_series(1, 1500) i")
	db.Exec("GRANT SELECT, INSERT, UPDATE, DELETE ON " + name + " TO PUBLIC")
}

func createPartitions(db *testdb.DB, table string, days ...int) {
	for _, day := range days {
		db.Exec(fmt.Sprintf("CREATE TABLE %s_%d PARTITION OF %[1]s FOR VALUES IN (%[2]d)", table, day))
	}
}

func createTables(db *testdb.DB) {
	for _, table := range tables {
		createTable(db, table)
	}
}

func createSample(db *testdb.DB, table string) {
	args := []string{"create", table, "--group-by", "shop", "--size", "10%", "--measure", "amount"}
	if !db.IsReleased() {
		args = append(args, "--totals", "day, shop", "--unit", "nullif(id % 300, 0):30%")
	}
	db.MustRun(args...)
}

// createSamples also makes the named view approx_takings, which exact totals answer.
func createSamples(db *testdb.DB) {
	for _, table := range tables {
		createSample(db, table)
	}
	db.MustRun("view", "create", "takings", "SELECT shop, sum(amount) AS amount FROM orders GROUP BY shop")
}

// populate gives a database the tables and their samples, and returns it.
func populate(db *testdb.DB) *testdb.DB {
	createTables(db)
	createSamples(db)
	return db
}

// change writes to every table in each way, and straight into a partition.
func change(db *testdb.DB) {
	for _, table := range tables {
		db.Exec(fmt.Sprintf(`INSERT INTO %s SELECT (SELECT coalesce(max(id), 0) FROM %[1]s) + i, 3, i %% 6, i FROM generate_series(1, 120) i;
			UPDATE %[1]s SET amount = amount + 1, shop = (shop + 1) %% 5 WHERE id %% 31 = 0;
			UPDATE %[1]s SET day = 5 - day WHERE id %% 37 = 0 AND day IN (2, 3);
			DELETE FROM %[1]s WHERE id IN (SELECT id FROM %[1]s ORDER BY id LIMIT 20)`, table))
	}
	db.Exec("UPDATE events_3 SET amount = amount + 1 WHERE id % 41 = 0; UPDATE clicks_3 SET amount = amount + 1 WHERE id % 41 = 0")
}

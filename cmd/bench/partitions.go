package main

import (
	"fmt"

	"congressd/internal/bench"
)

// dailyTable is a table with a partition for each day, as a DBA's script keeps it. Its columns are
// id, day, shop and amount.
type dailyTable struct {
	db   *bench.DB
	name string
	rows int // Of a full partition.
	days int // How many days have been given a table.
}

// newDailyTable makes the table with no partition, and with a primary key or else a plain index.
func newDailyTable(db *bench.DB, name string, rows int, keyed bool) *dailyTable {
	db.Exec(fmt.Sprintf("CREATE TABLE %s (id bigserial, day int NOT NULL, shop int, amount numeric) PARTITION BY RANGE (day)", name))
	if keyed {
		db.Exec(fmt.Sprintf("ALTER TABLE %s ADD PRIMARY KEY (id, day)", name))
	} else {
		db.Exec(fmt.Sprintf("CREATE INDEX ON %s (id)", name))
	}
	return &dailyTable{db: db, name: name, rows: rows}
}

func (t *dailyTable) partition(day int) string { return fmt.Sprintf("%s_%d", t.name, day) }

func (t *dailyTable) nextDay() int {
	t.days++
	return t.days
}

// load fills a table for the next day, ready to be attached, and returns the day.
func (t *dailyTable) load() int {
	day := t.nextDay()
	t.db.Exec(fmt.Sprintf(`CREATE TABLE %s (LIKE %s INCLUDING ALL, CHECK (day >= %d AND day < %d));
		INSERT INTO %[1]s (day, shop, amount) SELECT %[3]d, i %% 50, i %% 97 FROM generate_series(1, %[5]d) i`,
		t.partition(day), t.name, day, day+1, t.rows))
	return day
}

// The methods below return statements.

func (t *dailyTable) create(day int) string {
	return fmt.Sprintf("CREATE TABLE %s PARTITION OF %s FOR VALUES FROM (%d) TO (%d)", t.partition(day), t.name, day, day+1)
}

func (t *dailyTable) attach(day int) string {
	return fmt.Sprintf("ALTER TABLE %s ATTACH PARTITION %s FOR VALUES FROM (%d) TO (%d)", t.name, t.partition(day), day, day+1)
}

func (t *dailyTable) detach(day int) string {
	return fmt.Sprintf("ALTER TABLE %s DETACH PARTITION %s", t.name, t.partition(day))
}

func (t *dailyTable) drop(day int) string { return "DROP TABLE " + t.partition(day) }

func (t *dailyTable) truncate(day int) string { return "TRUNCATE " + t.partition(day) }

package main

import (
	"congressd/internal/bench"
	"congressd/sql"
)

// writeTable is a copy of flights that is written to.
type writeTable struct {
	Name        string
	Partitioned bool
	Keyless     bool
	Every       int // It starts with every Nth flight.

	db      *bench.DB
	label   string
	control *writeTable // The same table with no sample; nil if this is one.
	judged  bool        // Whether the targets apply to it.
	clients *bench.Clients
	updated int // The last ID that a bulk update has reached.
}

// fill makes the table in a database that has flights.
func (t writeTable) fill(db *bench.DB) *writeTable {
	t.db = db
	db.Exec(sql.Render("bench/writes_table.sql", t))
	db.Exec("VACUUM ANALYZE " + t.Name)
	return &t
}

// writeTables are the sides of the writes suite.
type writeTables struct {
	plain, sampled, measured, tripled, bare *writeTable
	parted, partedSampled                   *writeTable
	keyless, keylessSampled                 *writeTable
	baseline                                *writeTable // Nil without --baseline.
}

func newWriteTables(b *bench.B) writeTables {
	db := b.Flights()
	fill := func(db *bench.DB, table writeTable) *writeTable {
		table.Every = bench.Pick(b, 3, 30)
		return table.fill(db)
	}
	var t writeTables
	t.plain = fill(db, writeTable{Name: "plain", label: "no sample"})
	t.sampled = fill(db, writeTable{Name: "sampled", label: "a sample", control: t.plain, judged: true})
	t.measured = fill(db, writeTable{Name: "measured", label: "a sample with one measure", control: t.plain, judged: true})
	t.tripled = fill(db, writeTable{Name: "tripled", label: "three samples", control: t.plain})
	t.bare = fill(db, writeTable{Name: "bare", label: "a bare trigger", control: t.plain})
	t.parted = fill(db, writeTable{Name: "parted", label: "partitions, no sample", Partitioned: true})
	t.partedSampled = fill(db, writeTable{
		Name: "parted_sampled", label: "partitions and a sample", Partitioned: true, control: t.parted, judged: true,
	})
	t.keyless = fill(db, writeTable{Name: "keyless", label: "partitions, no key, no sample", Partitioned: true, Keyless: true})
	t.keylessSampled = fill(db, writeTable{
		Name: "keyless_sampled", label: "partitions, no key and a sample", Partitioned: true, Keyless: true, control: t.keyless, judged: true,
	})
	if b.HasBaseline() {
		other := b.Flights()
		other.UseBaseline()
		t.baseline = fill(other, writeTable{Name: "sampled", label: "the baseline's sample", control: t.plain})
	}

	// A small table needs a larger share to cover its routes.
	size := "--size=" + bench.Pick(b, "1%", "10%")
	for _, table := range present(t.sampled, t.tripled, t.partedSampled, t.keylessSampled, t.baseline) {
		sampleFlights(table.db, table.Name, size)
	}
	sampleFlights(db, t.measured.Name, size, "--measure", "delay")
	db.Run("create", t.tripled.Name, size, "--name", "by_origin", "--group-by", "origin", "--measure", "delay")
	db.Run("create", t.tripled.Name, size, "--name", "by_destination", "--group-by", "destination", "--measure", "distance")
	db.Exec(sql.Text("bench/writes_bare.sql"))
	return t
}

// present leaves out the baseline's table where there is none.
func present(tables ...*writeTable) []*writeTable {
	var found []*writeTable
	for _, table := range tables {
		if table != nil {
			found = append(found, table)
		}
	}
	return found
}

// run runs a command in each database, with that database's congressd.
func (t writeTables) run(command string) {
	for _, table := range present(t.sampled, t.baseline) {
		table.db.Run(command)
	}
}

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
	"congressd/sql"
)

const (
	flightColumns   = "departed, delay, distance, origin, destination"
	insertClients   = 16
	busiestAirports = 40
)

// writeWork is a way of writing to a table.
type writeWork struct {
	name   string
	rounds int
	// target and partitionedTarget are the least shares of its speed that a sampled table must keep, or 0.
	target, partitionedTarget float64
	// turn writes for one turn, and returns the rows a second.
	turn func(table *writeTable) float64
}

func insertWork(b *bench.B, db *bench.DB) writeWork {
	return writeWork{
		name:              fmt.Sprintf("one-row inserts, %d clients", insertClients),
		rounds:            bench.Pick(b, 41, 2),
		target:            0.75,
		partitionedTarget: 0.75,
		turn:              insertsFor(db, 150*time.Millisecond),
	}
}

// drainedInsertWork needs a daemon. Its turns span many batches, and each waits for the queue to
// empty, so that one table's upkeep does not slow the next.
func drainedInsertWork(b *bench.B, db *bench.DB) writeWork {
	insert := insertsFor(db, bench.Pick(b, 1200*time.Millisecond, 200*time.Millisecond))
	return writeWork{
		name:              "one-row inserts, daemon draining",
		rounds:            bench.Pick(b, 7, 1),
		target:            0.6,
		partitionedTarget: 0.6,
		turn: func(table *writeTable) float64 {
			rate := insert(table)
			awaitDrain(b, db)
			return rate
		},
	}
}

func insertsFor(db *bench.DB, duration time.Duration) func(table *writeTable) float64 {
	airports := bench.Value[string](db,
		"SELECT ARRAY(SELECT origin FROM flights GROUP BY 1 ORDER BY count(*) DESC LIMIT $1)::text", busiestAirports)
	between := func(low, high int) []byte { return []byte(strconv.Itoa(low + rand.IntN(high-low+1))) }
	flight := func() [][]byte {
		return [][]byte{between(-20, 120), between(1, busiestAirports), between(1, busiestAirports)}
	}
	return func(table *writeTable) float64 {
		if table.clients == nil {
			statement := sql.Render("bench/writes_insert.sql", struct{ Table, Airports string }{table.Name, airports})
			table.clients = table.db.Clients(insertClients, statement)
		}
		return table.clients.Rate(duration, flight)
	}
}

func copyWork(b *bench.B, db *bench.DB, rows, rounds int) writeWork {
	data := flightsAsText(b, db, rows)
	return writeWork{
		name:              "COPY of " + text.Count(rows) + " rows",
		rounds:            bench.Pick(b, rounds, 1),
		target:            0.7,
		partitionedTarget: 0.5,
		turn: func(table *writeTable) float64 {
			return float64(rows) / bench.Elapsed(func() { copyFlights(table.db, table.Name, data) }).Seconds()
		},
	}
}

// updateWork reaches other rows in each turn, so that none pays for the dead rows of the last.
func updateWork(b *bench.B) writeWork {
	const rows = 10_000
	return writeWork{
		name:   "UPDATE of " + text.Count(rows) + " rows",
		rounds: bench.Pick(b, 21, 1),
		turn: func(table *writeTable) float64 {
			update := fmt.Sprintf("UPDATE %s SET delay = delay + 1 WHERE id > %d AND id <= %d", table.Name, table.updated, table.updated+rows)
			table.updated += rows
			return rows / bench.Elapsed(func() { table.db.Exec(update) }).Seconds()
		},
	}
}

// flightsAsText returns flights from all over the year, in COPY's format.
func flightsAsText(b *bench.B, db *bench.DB, rows int) []byte {
	var data bytes.Buffer
	_, err := db.Conn.PgConn().CopyTo(b.Ctx, &data, fmt.Sprintf(
		"COPY (SELECT %s FROM flights WHERE id %% ((SELECT count(*) FROM flights) / %d) = 0 LIMIT %[2]d) TO STDOUT", flightColumns, rows))
	b.Check(err)
	return data.Bytes()
}

func copyFlights(db *bench.DB, table string, data []byte) {
	db.Copy("COPY "+table+" ("+flightColumns+") FROM STDIN", bytes.NewReader(data))
}

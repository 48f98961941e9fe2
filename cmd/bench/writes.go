package main

import (
	"bytes"
	"fmt"
	"syscall"

	"congressd/internal/bench"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("writes", "What live maintenance costs writers", runWrites) }

const flightColumns = "departed, delay, distance, origin, destination"

// writeTable is a copy of flights that is written to.
type writeTable struct{ name, label string }

// writeTables starts with the one that has no sample.
var writeTables = []writeTable{
	{"plain", "no sample"}, {"sampled", "a sample"}, {"measured", "a sample with one measure"},
	{"bare", "a bare trigger"}, {"parted", "partitions and a sample"},
}

func runWrites(b *bench.B) {
	db := b.Flights()
	db.Exec(sql.Text("bench/writes_tables.sql"))
	db.Exec("VACUUM ANALYZE")
	sampleFlights(db, "sampled")
	sampleFlights(db, "measured", "--measure", "delay")
	sampleFlights(db, "parted")
	measureWrites(b, db, "With only a primary key", writeTables, bench.Pick(b, 200_000, 50_000))

	for _, table := range writeTables[:3] {
		db.Exec("ALTER TABLE " + table.name + " ADD FOREIGN KEY (origin) REFERENCES airports, ADD FOREIGN KEY (destination) REFERENCES airports")
	}
	measureWrites(b, db, "With the two foreign keys that flights has", writeTables[:3], bench.Pick(b, 50_000, 20_000))
	db.Run("verify")
	b.Note("Each table starts with a million flights, and each sample is 1%% by route. Inserts are prepared statements " +
		"from pgbench, on the same machine, counted after a second of warm-up. The tables take turns, and a ratio " +
		"is the median over the rounds. Capture adds a fixed cost to each statement, so the cheaper the table is to " +
		"write to, the lower the ratio. A partitioned table is captured row by row. The bare trigger is for comparison: " +
		"it only copies the new rows to another table, and would break writes after a change of columns.")
}

func measureWrites(b *bench.B, db *bench.DB, title string, tables []writeTable, copyRows int) {
	const busiest = 40
	airports := bench.Value[string](db, "SELECT ARRAY(SELECT origin FROM plain GROUP BY 1 ORDER BY count(*) DESC LIMIT $1)::text", busiest)
	insert := func(table string) float64 {
		script := sql.Render("bench/writes_insert.sql", struct {
			Table, Airports string
			Count           int
		}{table, airports, busiest})
		return b.Pgbench(db.URL, bench.Load{Script: script, Args: []string{"--client=16", "--protocol=prepared"}, WarmUp: 1, Measured: 2})
	}
	report := b.Table(title, "work", "table with", "rows a second", "against no sample", "target")
	compare := func(work string, target float64, rate func(table string) float64) {
		rates, ratios := takeTurns(tables, bench.Pick(b, 5, 1), rate)
		for i, table := range tables {
			ratio, verdict := bench.Median(ratios[i]), ""
			if table.name != "plain" && table.name != "bare" {
				verdict = b.AtLeast(ratio, target, "×")
			}
			report.Row(work, table.label, text.Count(int(bench.Median(rates[i]))), bench.Times(ratio), verdict)
		}
	}
	compare("one-row inserts, 16 clients", 0.75, insert)

	db.Run("refresh")
	daemon := db.Start("run")
	compare("the same, daemon draining", 0.6, insert)
	daemon.Stop(syscall.SIGTERM)

	data := flightsAsText(b, db, copyRows)
	compare("COPY of "+text.Count(copyRows)+" rows", 0.7, func(table string) float64 {
		return float64(copyRows) / bench.Elapsed(func() { copyFlights(db, table, data) }).Seconds()
	})
	db.Run("refresh")
}

// takeTurns measures a rate on each table in each round, next to the table with no sample, so that
// a slow spell of the machine falls on both. The first three tables run in every round, and
// the others in every second one.
func takeTurns(tables []writeTable, rounds int, rate func(table string) float64) (rates, ratios [][]float64) {
	rates, ratios = make([][]float64, len(tables)), make([][]float64, len(tables))
	for round := range rounds {
		order := []int{1, 0, 2, 3, 4}[:len(tables)]
		if round%2 == 1 {
			order = []int{2, 0, 1}
		}
		for _, i := range order {
			rates[i] = append(rates[i], rate(tables[i].name))
		}
		for _, i := range order {
			ratios[i] = append(ratios[i], rates[i][len(rates[i])-1]/rates[0][round])
		}
	}
	return rates, ratios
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

package main

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"syscall"

	"congressd/internal/bench"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("writes", "What live maintenance costs writers", runWrites) }

const flightColumns = "departed, delay, distance, origin, destination"

// writeTables are the copies of flights that are written to. The first has no sample.
var writeTables = []struct{ name, label string }{
	{"plain", "no sample"}, {"sampled", "a sample"}, {"measured", "a sample with one measure"}, {"parted", "a sample, table partitioned"},
}

func runWrites(b *bench.B) {
	db := b.Flights()
	db.Exec(sql.Text("bench/writes_tables.sql"))
	db.Exec("VACUUM ANALYZE")
	for _, table := range writeTables[1:] {
		args := []string{"create", table.name, "--group-by", "origin,destination", "--size", "1%"}
		if table.name == "measured" {
			args = append(args, "--measure", "delay")
		}
		db.Run(args...)
	}
	admin := db.Admin()
	settle := func() {
		db.Run("refresh")
		admin.Exec("CHECKPOINT")
	}

	const busiest = 40
	airports := bench.Value[string](db, "SELECT ARRAY(SELECT origin FROM plain GROUP BY 1 ORDER BY count(*) DESC LIMIT $1)::text", busiest)
	insert := func(table string) float64 {
		script := sql.Render("bench/writes_insert.sql", struct {
			Table, Airports string
			Count           int
		}{table, airports, busiest})
		return b.Pgbench(db.URL, script, "--client=16", "--jobs=2", "--protocol=prepared", "--time="+strconv.Itoa(bench.Pick(b, 2, 1)))
	}
	report := b.Table("", "work", "table with", "rows a second", "against no sample", "target")
	settle()
	compareWrites(b, report, "one-row inserts, 16 clients", 0.75, insert)

	settle()
	daemon := db.Start("run")
	compareWrites(b, report, "the same, daemon draining", 0.6, insert)
	daemon.Stop(syscall.SIGTERM)

	settle()
	rows := bench.Pick(b, 300_000, 50_000)
	data := flightsAsText(b, db, rows)
	compareWrites(b, report, "COPY of "+text.Count(rows)+" rows", 0.7, func(table string) float64 {
		return float64(rows) / bench.Elapsed(func() { copyFlights(db, table, data) }).Seconds()
	})
	db.Run("verify")
	b.Note("Each table starts with a million flights and a primary key, and each sample is 1%% by route. " +
		"Inserts are prepared statements from pgbench, on the same machine. The tables take turns, and a ratio is " +
		"the median over the rounds. A partitioned table is captured row by row, and is held to no target.")
}

// compareWrites measures a rate on each table in turn, so that a slow spell of the machine falls on all.
func compareWrites(b *bench.B, report *bench.Table, work string, target float64, rate func(table string) float64) {
	rates, ratios := make([][]float64, len(writeTables)), make([][]float64, len(writeTables))
	for round := range bench.Pick(b, 7, 3) {
		order := []int{1, 0, 2}
		if round%2 == 1 {
			slices.Reverse(order)
		}
		if round%3 == 0 {
			order = append(order, 3)
		}
		for _, i := range order {
			rates[i] = append(rates[i], rate(writeTables[i].name))
		}
		for _, i := range order {
			ratios[i] = append(ratios[i], rates[i][len(rates[i])-1]/rates[0][round])
		}
	}
	for i, table := range writeTables {
		ratio, verdict := bench.Median(ratios[i]), ""
		if table.name == "sampled" || table.name == "measured" {
			verdict = b.AtLeast(ratio, target, "×")
		}
		report.Row(work, table.label, text.Count(int(bench.Median(rates[i]))), bench.Times(ratio), verdict)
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

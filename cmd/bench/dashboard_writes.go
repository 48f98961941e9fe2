package main

import (
	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() {
	register("dashboard-writes", "What a sample with no flags costs writers", runDashboardWrites)
}

// The least shares of their speed that writers must keep.
const (
	chosenInsertTarget = 0.65
	chosenCopyTarget   = 0.6
	baselineTarget     = 0.95
)

func runDashboardWrites(b *bench.B) {
	db := b.Flights()
	every := bench.Pick(b, 1, 3)
	plain := writeTable{Name: "plain", label: "no sample", Every: every}.fill(db)
	chosen := writeTable{Name: "chosen", label: "a sample with no flags", Every: every, control: plain, judged: true}.fill(db)
	db.Run("create", chosen.Name)
	var usual, baseline *writeTable
	if b.HasBaseline() {
		other := b.Flights()
		other.UseBaseline()
		usual = writeTable{Name: "sampled", label: "a 1% sample by route", Every: every, control: plain}.fill(b.Flights())
		baseline = writeTable{Name: "sampled", label: "the baseline's sample by route", Every: every, control: plain}.fill(other)
		sampleFlights(usual.db, usual.Name)
		sampleFlights(baseline.db, baseline.Name)
	}
	db.Admin().Exec("CHECKPOINT")

	inserts := insertWork(b, db)
	inserts.target = chosenInsertTarget
	inserts.rounds = bench.Pick(b, 81, 2) // Twice those of the writes suite, since 5% must show through the noise.
	copies := copyWork(b, db, bench.Pick(b, 50_000, 10_000), 41)
	copies.target = chosenCopyTarget
	report := newWriteReport(b, "Writers")
	tables := present(plain, chosen, usual, baseline)
	insertRates := report.measure(inserts, tables)
	copyRates := report.measure(copies, tables)
	if baseline != nil {
		versus := newBaselineReport(b, usual, baseline, baselineTarget)
		versus.compare(inserts, insertRates)
		versus.compare(copies, copyRates)
	}

	drains := drainTable(b, "Draining a backlog")
	data := flightsAsText(b, db, drainCopyRows)
	for _, table := range present(chosen, usual, baseline) {
		table.db.Run("refresh")
		addDrain(b, drains, table.db, table.Name, table.label, data, bench.Pick(b, 20, 2))
	}
	db.Run("verify")
	b.Note("Each table starts with %s flights, and has a primary key and no foreign keys. The tables take turns as in the writes suite.",
		text.Count(bench.Value[int](db, "SELECT count(*) FROM flights WHERE id % $1 = 0", every)))
}

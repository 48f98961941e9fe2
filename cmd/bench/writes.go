package main

import (
	"slices"
	"syscall"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("writes", "What live maintenance costs writers", runWrites) }

// writeRates are the rows a second of each table, round by round.
type writeRates map[*writeTable]bench.Series

func runWrites(b *bench.B) {
	t := newWriteTables(b)
	db := t.plain.db
	report := newWriteReport(b, "With no foreign keys")
	shared := b.Table("Three samples against one", "work", "time for a row", "95% interval", "target")
	measure := func(work writeWork, tables ...*writeTable) writeRates {
		rates := report.measure(work, present(tables...))
		cost := rates[t.sampled].Over(rates[t.tripled])
		shared.Row(work.name, bench.Times(bench.Median(cost)), cost.Interval(), b.AtMost(bench.Median(cost), 1.1, "×"))
		t.run("refresh")
		return rates
	}
	always := []*writeTable{t.plain, t.sampled, t.measured, t.tripled, t.baseline, t.parted, t.partedSampled}
	inserts := insertWork(b, db)
	copies := copyWork(b, db, bench.Pick(b, 50_000, 10_000), 21)
	insertRates := measure(inserts, slices.Concat(always, []*writeTable{t.bare})...)
	measure(updateWork(b), always...)
	copyRates := measure(copies, slices.Concat(always, []*writeTable{t.bare, t.keyless, t.keylessSampled})...)

	if t.baseline != nil {
		versus := newBaselineReport(b, t.sampled, t.baseline, 1)
		versus.compare(inserts, insertRates)
		versus.compare(copies, copyRates)
	}
	drained := drainedInsertWork(b, db)
	report.measureWithDaemon(drained, present(t.plain, t.sampled, t.measured, t.parted, t.partedSampled))

	referring := present(t.plain, t.sampled, t.measured)
	for _, table := range referring {
		db.Exec("ALTER TABLE " + table.Name + " ADD FOREIGN KEY (origin) REFERENCES airports NOT VALID, " +
			"ADD FOREIGN KEY (destination) REFERENCES airports NOT VALID")
	}
	report = newWriteReport(b, "With the two foreign keys that flights has")
	report.measure(inserts, referring)
	report.measure(copyWork(b, db, 10_000, 21), referring)
	report.measureWithDaemon(drained, referring)
	t.run("verify")
	b.Note("Each table starts with a million flights, and has a primary key unless it says otherwise. A sample is 1%% by route; " +
		"the second and third are by origin and by destination, with a measure each. A partitioned table has a partition for each " +
		"of six months, and is compared with its like. Inserts are prepared statements from the same machine. The tables take " +
		"short turns in a shuffled order, and a ratio is the median over the rounds. Capture adds a fixed cost to each statement, " +
		"so the cheaper the table is to write to, the lower the ratio. The bare trigger is for comparison: it only copies the new " +
		"rows to another table, and would break writes after a change of columns.")
}

// writeReport sets each table's speed against that of its like with no sample.
type writeReport struct {
	b     *bench.B
	table *bench.Table
}

func newWriteReport(b *bench.B, title string) writeReport {
	return writeReport{b, b.Table(title, "work", "table with", "rows a second", "against no sample", "95% interval", "target")}
}

func (r writeReport) measure(work writeWork, tables []*writeTable) writeRates {
	rates := bench.InTurns(tables, work.rounds, work.turn)
	for _, table := range tables {
		rate := text.Count(int(bench.Median(rates[table])))
		if table.control == nil {
			r.table.Row(work.name, table.label, rate, "", "", "")
			continue
		}
		ratios := rates[table].Over(rates[table.control])
		target := work.target
		if table.Partitioned {
			target = work.partitionedTarget
		}
		verdict := ""
		if table.judged && target > 0 {
			verdict = r.b.AtLeast(bench.Median(ratios), target, "×")
		}
		r.table.Row(work.name, table.label, rate, bench.Times(bench.Median(ratios)), ratios.Interval(), verdict)
	}
	return rates
}

func (r writeReport) measureWithDaemon(work writeWork, tables []*writeTable) {
	db := tables[0].db
	db.Run("refresh")
	daemon := db.Start("run")
	r.measure(work, tables)
	daemon.Stop(syscall.SIGTERM)
}

// baselineReport sets a sampled table's speed against that of its like under the baseline.
type baselineReport struct {
	b                 *bench.B
	table             *bench.Table
	sampled, baseline *writeTable
	target            float64
}

func newBaselineReport(b *bench.B, sampled, baseline *writeTable, target float64) baselineReport {
	table := b.Table("A plain table's sample against the baseline's", "work", "rows a second", "95% interval", "target")
	return baselineReport{b: b, table: table, sampled: sampled, baseline: baseline, target: target}
}

func (r baselineReport) compare(work writeWork, rates writeRates) {
	speed := rates[r.sampled].Over(rates[r.baseline])
	r.table.Row(work.name, bench.Times(bench.Median(speed)), speed.Interval(), r.b.AtLeast(bench.Median(speed), r.target, "×"))
}

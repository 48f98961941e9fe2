package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"congressd/internal/bench"
	"congressd/internal/pg/catalog"
	"congressd/internal/text"
	"congressd/sql"
)

const (
	createScansTarget = 12
	diskPercentTarget = 10
)

// createCosts reports the time and the disk space that a create with no flags takes.
type createCosts struct {
	b      *bench.B
	w      workload
	report *bench.Table
	scan   time.Duration // 0 until the first sample has named the strata.
}

func newCreateCosts(b *bench.B, w workload) *createCosts {
	report := b.Table("`create` with no flags", "seed", "time", "in exact scans", "disk", "of the table", "of the table with its indexes")
	return &createCosts{b: b, w: w, report: report}
}

// create makes the table's sample, and returns its name.
func (c *createCosts) create(seed int) string {
	db := c.w.db
	before := bench.Value[int64](db, sql.Text("bench/stored_bytes.sql"))
	usage := db.Run("create", c.w.table, "--seed", strconv.Itoa(seed))
	stored := bench.Value[int64](db, sql.Text("bench/stored_bytes.sql")) - before
	samples, err := catalog.List(c.b.Ctx, db.Conn)
	c.b.Check(err)
	if len(samples) != 1 {
		c.b.Fatalf("the database has %s, not one:\n%s%s", text.Plural(len(samples), "sample", "samples"), usage.Stdout, usage.Stderr)
	}
	if c.scan == 0 {
		c.timeScan(samples[0])
		if c.b.Verbose() {
			c.b.Note("```\n%s\n```", text.SafeLines(strings.TrimSpace(usage.Stderr+usage.Stdout)))
		}
	}

	table := bench.Rows[struct{ Bare, Indexed int64 }](db, sql.Text("bench/table_bytes.sql"), c.w.table)[0]
	scans := bench.Ratio(usage.Elapsed, c.scan)
	share := bench.Ratio(stored, table.Bare)
	c.report.Row(strconv.Itoa(seed), bench.Duration(usage.Elapsed),
		beside(bench.Number(scans), c.b.AtMost(scans, createScansTarget, "")), bench.Bytes(stored),
		beside(bench.Percent(share), c.b.AtMost(100*share, diskPercentTarget, "%")), bench.Percent(bench.Ratio(stored, table.Indexed)))
	return samples[0].Name
}

// timeScan takes the unit that the sample suite has for a build: a count of the rows in each stratum.
func (c *createCosts) timeScan(sample *catalog.Sample) {
	var groups []string
	for _, group := range sample.Design.Groups {
		groups = append(groups, group.SQL)
	}
	scan := fmt.Sprintf("SELECT count(*) FROM %s GROUP BY %s", c.w.table, cmp.Or(strings.Join(groups, ", "), "()"))
	c.scan = c.w.db.Time(scan)
	rows := bench.Value[int64](c.w.db, "SELECT count(*) FROM "+c.w.table)
	c.b.Note("The table has %s rows. An exact scan is `%s`, which takes %s.", text.Count(rows), text.Safe(scan), bench.Duration(c.scan))
}

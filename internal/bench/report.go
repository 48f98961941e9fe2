package bench

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"congressd/internal/text"
)

// Table is a Markdown table in a suite's report.
type Table struct {
	b     *B
	title string
	rows  [][]string
}

// Table adds a table to the report, under a heading unless title is empty.
func (b *B) Table(title string, header ...string) *Table {
	table := &Table{b: b, title: title, rows: [][]string{header}}
	b.blocks = append(b.blocks, table)
	return table
}

// Row adds a row with a cell for each column, and shows it as progress.
func (t *Table) Row(cells ...string) {
	if len(cells) != len(t.rows[0]) {
		t.b.Fatalf("row %q does not fit the columns %q", cells, t.rows[0])
	}
	t.rows = append(t.rows, cells)
	t.b.Logf("%s", strings.Join(cells, " | "))
}

func (t *Table) String() string {
	var lines []string
	if t.title != "" {
		lines = append(lines, "### "+t.title, "")
	}
	for i, row := range t.rows {
		var line strings.Builder
		for _, cell := range row {
			line.WriteString("| " + strings.ReplaceAll(cell, "|", `\|`) + " ")
		}
		lines = append(lines, line.String()+"|")
		if i == 0 {
			lines = append(lines, strings.Repeat("| --- ", len(row))+"|")
		}
	}
	return strings.Join(lines, "\n")
}

type paragraph string

func (p paragraph) String() string { return string(p) }

// Note adds a paragraph to the report.
func (b *B) Note(format string, args ...any) {
	b.blocks = append(b.blocks, paragraph(fmt.Sprintf(format, args...)))
}

// AtLeast judges a value and returns a cell such as "≥ 30×: met".
func (b *B) AtLeast(value, target float64, unit string) string {
	return b.Target(fmt.Sprintf("≥ %g%s", target, unit), value >= target)
}

// AtMost judges a value and returns a cell such as "≤ 100 MB: met".
func (b *B) AtMost(value, target float64, unit string) string {
	return b.Target(fmt.Sprintf("≤ %g%s", target, unit), value <= target)
}

// Target counts a target as met or missed, and returns a cell that says which.
func (b *B) Target(target string, met bool) string { return target + ": " + b.Verdict(met) }

// Verdict is [B.Target] for a table whose header states the target.
func (b *B) Verdict(met bool) string {
	if met {
		b.run.met++
		return "met"
	}
	b.run.missed++
	return "**missed**"
}

// Number writes three significant digits, or all those before the point.
func Number(value float64) string {
	decimals := 0
	if size := math.Abs(value); size > 0 && size < 100 {
		decimals = min(2-int(math.Floor(math.Log10(size))), 4)
	}
	return text.Commas(strconv.FormatFloat(value, 'f', decimals, 64))
}

// Times writes a ratio: "41.2×".
func Times(ratio float64) string { return Number(ratio) + "×" }

// Percent writes a share: 0.934 is "93.4%".
func Percent(share float64) string { return Number(100*share) + "%" }

// Duration writes milliseconds, or seconds from ten up.
func Duration(d time.Duration) string {
	if d >= 10*time.Second {
		return Number(d.Seconds()) + " s"
	}
	return Number(d.Seconds()*1000) + " ms"
}

// MB converts bytes to megabytes.
func MB(bytes int64) float64 { return float64(bytes) / 1e6 }

// Bytes writes a size in megabytes.
func Bytes(bytes int64) string { return Number(MB(bytes)) + " MB" }

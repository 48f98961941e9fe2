// Package output prints query results as a table or a chart for people, or as CSV or JSON for programs.
//
// Values arrive in PostgreSQL's text format, and CSV and JSON keep every digit of them. But for a chart,
// rows are written as they come, so a result of any size takes bounded memory.
package output

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
)

// Format names a way to print a result.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
	Chart Format = "chart"
)

// ParseFormat reads a format's name.
func ParseFormat(name string) (Format, error) {
	switch format := Format(name); format {
	case Table, CSV, JSON, Chart:
		return format, nil
	}
	return "", fmt.Errorf("%q is not a format; use table, csv, json or chart", name)
}

// Role says what a column holds. Only a table and a chart treat the roles differently.
type Role int

// An Estimate is followed by its Error, and a table shows the two in one cell. Truth is the exact
// value of an estimate, and Share a fraction that a table shows as a percentage.
const (
	Plain Role = iota
	Estimate
	Error
	Truth
	Share
)

// Column describes a column of the result.
type Column struct {
	Name string
	Type uint32
	Role Role
}

func (c Column) numeric() bool {
	switch c.Type {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID:
		return true
	}
	return false
}

// Comparison sums up an approximate answer beside the exact one.
type Comparison struct {
	Milliseconds      float64 `json:"ms"`
	ExactMilliseconds float64 `json:"exact_ms"`
	Speedup           float64 `json:"speedup"`
	// Intervals counts the estimates with an error and an exact value, and Covered those among
	// them whose interval holds it.
	Intervals int `json:"intervals"`
	Covered   int `json:"covered"`
	// Missing counts the exact answer's rows that the approximate one lacks.
	Missing int `json:"missing_rows"`
}

// Header is what is known before the first row. Only JSON prints more of it than the columns.
type Header struct {
	Source     string  `json:"source"`
	Sample     string  `json:"sample"`
	Reason     string  `json:"reason"`
	Confidence float64 `json:"confidence"`
	// Help is the flag of "create" that would give a better answer.
	Help string `json:"help,omitempty"`
	// AsOf is the time up to which the result holds every commit.
	AsOf     time.Time   `json:"as_of,omitzero"`
	Warnings []string    `json:"warnings,omitempty"`
	Compare  *Comparison `json:"compare,omitempty"`
	Columns  []Column    `json:"-"`
}

// Style says how to print.
type Style struct {
	Format Format
	// Verbatim leaves alone CSV text that a spreadsheet would run as a formula.
	Verbatim bool
	// Terminal escapes control characters in CSV. The other formats always do.
	Terminal bool
	// Width is that of a chart, in columns. 0 stands for the usual one.
	Width int
}

// layout is one format. Write errors stay in the bufio.Writer, which reports them later.
type layout interface {
	row(values [][]byte)
	end()
}

// Writer prints one result.
type Writer struct {
	// Rows counts the rows written, and Defused the CSV cells that were given a leading apostrophe.
	Rows, Defused int

	out    *bufio.Writer
	layout layout
}

// New starts a result. The caller must Close it, unless the result turns out to be incomplete.
func New(w io.Writer, style Style, header Header) (*Writer, error) {
	writer := &Writer{out: bufio.NewWriterSize(w, 64<<10)}
	var err error
	switch style.Format {
	case CSV:
		writer.layout = newCSV(writer.out, header.Columns, style, &writer.Defused)
	case JSON:
		writer.layout, err = newJSON(writer.out, header)
	case Table:
		writer.layout = newTable(writer.out, header.Columns)
	case Chart:
		writer.layout, err = newChart(writer.out, header.Columns, style.Width)
	default:
		_, err = ParseFormat(string(style.Format))
	}
	return writer, err
}

// Row prints a row, in which nil is NULL. It does not keep values.
func (w *Writer) Row(values [][]byte) error {
	if _, isChart := w.layout.(*chartLayout); isChart && w.Rows == maxChartRows {
		return errChartTooBig
	}
	w.layout.row(values)
	w.Rows++
	_, err := w.out.Write(nil)
	return err
}

// Close ends the result.
func (w *Writer) Close() error {
	w.layout.end()
	return w.out.Flush()
}

// put writes text. A bufio.Writer keeps its first error and returns it from every later call.
func put(out *bufio.Writer, parts ...string) {
	for _, part := range parts {
		_, _ = out.WriteString(part)
	}
}

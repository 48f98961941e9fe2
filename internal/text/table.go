package text

import (
	"io"
	"strings"

	"github.com/mattn/go-runewidth"
)

// Table lays out rows in columns under a ruled header. Every cell goes through Safe.
type Table struct {
	Header []string
	// Right marks the columns that align right. It may be shorter than Header.
	Right []bool
	Rows  [][]string
}

// Add appends a row, which has at most as many cells as the header.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Write prints the table.
func (t *Table) Write(w io.Writer) error {
	widths := make([]int, len(t.Header))
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(Safe(cell)))
		}
	}
	rule := make([]string, len(widths))
	for i, width := range widths {
		rule[i] = strings.Repeat("─", width)
	}
	var out strings.Builder
	for _, row := range append([][]string{t.Header, rule}, t.Rows...) {
		cells := make([]string, len(row))
		for i, cell := range row {
			if i < len(t.Right) && t.Right[i] {
				cells[i] = runewidth.FillLeft(Safe(cell), widths[i])
			} else {
				cells[i] = runewidth.FillRight(Safe(cell), widths[i])
			}
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

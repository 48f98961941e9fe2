package output

import (
	"bufio"
	"strings"

	"github.com/mattn/go-runewidth"

	"congressd/internal/text"
)

const (
	// A table holds back this many rows, or bytes, to learn its widths. After that it streams, and
	// a column widens when it must.
	heldRows  = 5000
	heldBytes = 4 << 20
	// maxWidth keeps one long value from padding every other row to its length.
	maxWidth = 120

	plusMinus = " ± "
	null      = "NULL"
	noError   = "0"
)

// cell is a value and, for an estimate, its error. They are padded apart so that the signs line up.
type cell struct{ value, err string }

type tableColumn struct {
	Column
	index                int
	valueWidth, errWidth int
}

func (c tableColumn) width() int {
	width := c.valueWidth
	if c.errWidth > 0 {
		width += runewidth.StringWidth(plusMinus) + c.errWidth
	}
	return max(width, runewidth.StringWidth(c.Name))
}

type tableLayout struct {
	out       *bufio.Writer
	columns   []tableColumn
	held      [][]cell
	size      int
	streaming bool
}

func newTable(out *bufio.Writer, columns []Column) *tableLayout {
	t := &tableLayout{out: out}
	for i, column := range columns {
		if column.Role != Error {
			column.Name = text.Safe(column.Name)
			t.columns = append(t.columns, tableColumn{Column: column, index: i})
		}
	}
	return t
}

func (t *tableLayout) row(values [][]byte) {
	cells := make([]cell, len(t.columns))
	for i := range t.columns {
		column := &t.columns[i]
		cells[i] = column.cell(values)
		column.valueWidth = max(column.valueWidth, min(runewidth.StringWidth(cells[i].value), maxWidth))
		if cells[i].err != noError { // A column that is exact throughout shows no errors.
			column.errWidth = max(column.errWidth, runewidth.StringWidth(cells[i].err))
		}
		t.size += len(cells[i].value)
	}
	t.held = append(t.held, cells)
	if t.streaming || len(t.held) >= heldRows || t.size >= heldBytes {
		t.end()
	}
}

func (c tableColumn) cell(values [][]byte) cell {
	value := values[c.index]
	switch {
	case value == nil && c.Role == Share:
		return cell{}
	case value == nil && c.Role == Estimate && values[c.index+1] == nil:
		return cell{value: null, err: unknown}
	case value == nil:
		return cell{value: null}
	case c.Role == Estimate:
		return interval(text.Safe(string(value)), values[c.index+1], c.numeric())
	case c.Role == Truth && c.numeric():
		return cell{value: brief(string(value))}
	case c.Role == Share:
		return cell{value: percent(string(value))}
	}
	return cell{value: text.Safe(string(value))}
}

// end prints the rows held so far, after the heading if they are the first.
func (t *tableLayout) end() {
	if !t.streaming {
		t.streaming = true
		t.line(func(_ int, c tableColumn) string { return c.Name })
		t.line(func(_ int, c tableColumn) string { return strings.Repeat("─", c.width()) })
	}
	for _, cells := range t.held {
		t.line(func(i int, c tableColumn) string {
			switch {
			case c.errWidth == 0:
				return cells[i].value
			case cells[i].err == "":
				return cells[i].value + strings.Repeat(" ", runewidth.StringWidth(plusMinus)+c.errWidth)
			}
			return cells[i].value + plusMinus + runewidth.FillLeft(cells[i].err, c.errWidth)
		})
	}
	t.held = t.held[:0]
}

func (t *tableLayout) line(content func(int, tableColumn) string) {
	parts := make([]string, len(t.columns))
	for i, column := range t.columns {
		if column.numeric() || column.Role == Estimate {
			parts[i] = runewidth.FillLeft(content(i, column), column.width())
		} else {
			parts[i] = runewidth.FillRight(content(i, column), column.width())
		}
	}
	put(t.out, strings.TrimRight(strings.Join(parts, "  "), " "), "\n")
}

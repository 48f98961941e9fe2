package output

import (
	"bufio"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/text"
)

// csvLayout quotes as COPY does. encoding/csv cannot: it writes NULL and an empty string alike.
type csvLayout struct {
	out     *bufio.Writer
	columns []Column
	style   Style
	defused *int
}

var signedNumber = regexp.MustCompile(`^[-+]\$?[\d.,]*$`)

func newCSV(out *bufio.Writer, columns []Column, style Style, defused *int) *csvLayout {
	c := &csvLayout{out: out, columns: columns, style: style, defused: defused}
	for i, column := range columns {
		c.separate(i)
		c.field(c.escapeFormula(column.Name))
	}
	put(out, "\n")
	return c
}

func (c *csvLayout) row(values [][]byte) {
	for i, value := range values {
		c.separate(i)
		switch column := c.columns[i]; {
		case value == nil:
		case column.numeric() || column.Type == pgtype.IntervalOID:
			c.field(string(value))
		default:
			c.field(c.escapeFormula(string(value)))
		}
	}
	put(c.out, "\n")
}

func (c *csvLayout) end() {}

func (c *csvLayout) separate(column int) {
	if column > 0 {
		put(c.out, ",")
	}
}

// escapeFormula keeps a spreadsheet from running text as a formula.
func (c *csvLayout) escapeFormula(value string) string {
	if c.style.Verbatim || strings.IndexAny(value, "=+-@\t\r") != 0 || signedNumber.MatchString(value) || value == "-infinity" {
		return value
	}
	*c.defused++
	return "'" + value
}

func (c *csvLayout) field(value string) {
	if c.style.Terminal {
		value = text.Safe(value)
	}
	if value == "" || value == `\.` || strings.ContainsAny(value, ",\"\r\n") {
		put(c.out, `"`, strings.ReplaceAll(value, `"`, `""`), `"`)
	} else {
		put(c.out, value)
	}
}

package output

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/mattn/go-runewidth"
)

// drawn returns a chart of rows whose values are separated by bars. An empty value is NULL.
func drawn(t *testing.T, columns []Column, rows ...string) string {
	t.Helper()
	var out strings.Builder
	w, err := New(&out, Style{Format: Chart, Width: narrowest}, Header{Columns: columns})
	for i := 0; err == nil && i < len(rows); i++ {
		values := make([][]byte, len(columns))
		for at, value := range strings.Split(rows[i], "|") {
			if value != "" {
				values[at] = []byte(value)
			}
		}
		err = w.Row(values)
	}
	if err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(out.String()) {
		if runewidth.StringWidth(strings.TrimSuffix(line, "\n")) > narrowest {
			t.Errorf("too wide: %s", line)
		}
	}
	return out.String()
}

func estimatesBy(key uint32) []Column {
	return []Column{{Name: "k", Type: key}, {Name: "n", Type: pgtype.Float8OID, Role: Estimate}, {Type: pgtype.Float8OID, Role: Error}, {Role: Truth}}
}

func TestBarsStartAtZeroAndShadeTheInterval(t *testing.T) {
	got := drawn(t, estimatesBy(pgtype.TextOID), "a|150|50|120", "b|-50|0", "c|100|", "d||", "|NaN|0")
	want := `n by k

a      150 ± 50       █████████░◆░░░░░░░
b      -50 ±  0  █████
c      100 ±  ?       █████████
d     NULL ±  ?
NULL   NaN ±  0

░ the interval   ◆ the exact value
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if got := drawn(t, estimatesBy(pgtype.TextOID), "\x1b[2J"+strings.Repeat("界", 50)+"|1e300|1e299"); strings.Contains(got, "\x1b") {
		t.Errorf("a value reached the terminal as it was: %q", got)
	}
}

func TestASeriesPlacesPointsByTheirTime(t *testing.T) {
	var rows []string
	for day := 13; day >= 1; day-- {
		rows = append(rows, fmt.Sprintf("2025-01-%02d|%d|1", day*day/6+1, 1+day%10))
	}
	got := drawn(t, estimatesBy(pgtype.DateOID), rows...)
	want := `n by k

11 ┤                ░
   │             ░  ●
   │          ░  ●  ░
   │        ░ ●  ░
   │     ░  ● ░
   │   ░ ●  ░
   │ ░ ● ░                             ░
   │░● ░                          ░    ●
   │●░                       ░    ●    ░
   │●                   ░    ●    ░
   │░                   ●    ░
 0 ┤                    ░
   └────────────────────────────────────
    2025-01-01                2025-01-29

░ the interval
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if got := drawn(t, estimatesBy(pgtype.DateOID), append(rows, "infinity|3|1")...); !strings.Contains(got, "infinity ") {
		t.Errorf("a row with no place in time is not shown:\n%s", got)
	}
}

func TestAChartRefusesWhatItCannotDraw(t *testing.T) {
	if _, err := New(io.Discard, Style{Format: Chart}, Header{Columns: []Column{{Type: pgtype.TextOID}}}); !errors.Is(err, errNoNumber) {
		t.Errorf("with no number: %v", err)
	}
	w, err := New(io.Discard, Style{Format: Chart}, Header{Columns: []Column{{Type: pgtype.Int4OID}}})
	for i := 0; err == nil && i <= maxChartRows; i++ {
		err = w.Row([][]byte{[]byte("1")})
	}
	if !errors.Is(err, errChartTooBig) || w.Rows != maxChartRows {
		t.Errorf("after %d rows: %v", w.Rows, err)
	}
}

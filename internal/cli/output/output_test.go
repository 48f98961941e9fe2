package output

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"
)

var estimated = []Column{
	{Name: "origin", Type: pgtype.TextOID},
	{Name: "minutes", Type: pgtype.NumericOID, Role: Estimate},
	{Name: "minutes_error", Type: pgtype.Float8OID, Role: Error},
}

// render prints rows in which the word NULL stands for NULL.
func render(t *testing.T, style Style, columns []Column, rows ...[]string) string {
	t.Helper()
	var out strings.Builder
	w, err := New(&out, style, Header{Source: "sample", Sample: "flights", Confidence: 0.95, Columns: columns})
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows {
		values := make([][]byte, len(row))
		for i, value := range row {
			if value != "NULL" {
				values[i] = []byte(value)
			}
		}
		if err := w.Row(values); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestTableShowsEachEstimateWithItsError(t *testing.T) {
	expect(t, render(t, Style{Format: Table}, estimated,
		[]string{"ATL", "1093110", "86200.4"},
		[]string{"東京", "7.123456789", "0.45678"},
		[]string{"a\x1b[2J", "1234.5000", "0"},
		[]string{"NULL", "-0.0001", "9.996"},
		[]string{"few", "12.3456789", "NULL"},
		[]string{"none", "NULL", "NULL"},
		[]string{"nan", "NaN", "NaN"},
	), `origin               minutes
────────  ──────────────────
ATL       1,093,110 ± 86,200
東京          7.123 ±  0.457
a\x1b[2J    1,234.5 ±      0
NULL            0.0 ±   10.0
few         12.3457 ±      ?
none           NULL ±      ?
nan             NaN ±    NaN
`)
}

func TestTableShowsNoErrorsForAnExactColumn(t *testing.T) {
	expect(t, render(t, Style{Format: Table}, estimated, []string{"ATL", "1093110", "0"}, []string{"ORD", "7.5", "0"}), `origin    minutes
──────  ─────────
ATL     1,093,110
ORD           7.5
`)
}

func TestTableStreamsPastTheRowsThatItHolds(t *testing.T) {
	var out strings.Builder
	w, err := New(&out, Style{Format: Table}, Header{Columns: estimated[:1]})
	if err != nil {
		t.Fatal(err)
	}
	for range 10 * heldRows {
		if err := w.Row([][]byte{[]byte("0123456789")}); err != nil {
			t.Fatal(err)
		}
	}
	if lines := strings.Count(out.String(), "\n"); lines < 8*heldRows {
		t.Errorf("only %d lines were written before the end", lines)
	}
}

func TestCSVTellsNullFromEmptyAndDefusesFormulas(t *testing.T) {
	rows := [][]string{{"", "-5", "NULL"}, {"NULL", "1", "0"}, {"a,\"b\"\n", "1", "0"}, {"=1+1", "1", "0"}, {"-12", "1", "0"}}
	const start = "origin,minutes,minutes_error\n\"\",-5,\n,1,0\n\"a,\"\"b\"\"\n\",1,0\n"
	expect(t, render(t, Style{Format: CSV}, estimated, rows...), start+"'=1+1,1,0\n-12,1,0\n")
	expect(t, render(t, Style{Format: CSV, Verbatim: true}, estimated, rows...), start+"=1+1,1,0\n-12,1,0\n")
	expect(t, render(t, Style{Format: CSV, Terminal: true}, estimated[:1], []string{"\x1b[2J"}), "origin\n\\x1b[2J\n")
}

func TestJSONKeepsEveryDigitAndStaysValid(t *testing.T) {
	columns := slices.Concat(estimated, []Column{{Name: "ok", Type: pgtype.BoolOID}, {Name: "doc", Type: pgtype.JSONOID}})
	got := render(t, Style{Format: JSON}, columns,
		[]string{"<\x1b\u009b\u202e>", "123456789012345678901234567890.5", "1e+20", "t", "{\"a\":\n [1]}"},
		[]string{"12", "NaN", "-Infinity", "f", "NULL"})
	expect(t, got, `{"source":"sample","sample":"flights","reason":"","confidence":0.95,"columns":["origin","minutes","minutes_error","ok","doc"],"rows":[
["<\u001b\u009b\u202e>",123456789012345678901234567890.5,1e+20,true,{"a":[1]}],
["12","NaN","-Infinity",false,null]]}
`)
	for _, document := range []string{got, render(t, Style{Format: JSON}, nil)} {
		if !json.Valid([]byte(document)) {
			t.Errorf("not JSON: %s", document)
		}
	}
}

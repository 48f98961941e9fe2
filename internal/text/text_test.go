package text_test

import (
	"strings"
	"testing"

	"congressd/internal/text"
)

func TestCommas(t *testing.T) {
	for number, want := range map[string]string{"999": "999", "-123456.7891": "-123,456.7891", "1093110": "1,093,110", "NaN": "NaN"} {
		if got := text.Commas(number); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTableAlignsWideTextAndEscapesControls(t *testing.T) {
	table := text.Table{Header: []string{"city", "n"}, Right: []bool{false, true}}
	table.Add("東京", "1")
	table.Add("\x1b[2J\n", "20")
	var out strings.Builder
	if err := table.Write(&out); err != nil {
		t.Fatal(err)
	}
	want := "city        n\n─────────  ──\n東京        1\n\\x1b[2J\\n  20\n"
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", out.String(), want)
	}
}

func TestNearest(t *testing.T) {
	columns := []string{"id", "origin", "Destination"}
	for typed, want := range map[string]string{"orign": "origin", "destination": "Destination", "x": "", "carrier": ""} {
		if got, _ := text.Nearest(typed, columns); got != want {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}

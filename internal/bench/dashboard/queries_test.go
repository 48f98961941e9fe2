package dashboard

import (
	"slices"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	const file = "\ufeff-- Our charts.\r\n\r\n-- größe (a tool)\r\n-- More about it.\r\n/* tag */ SELECT ';' AS é; -- remark\r\n" +
		"SELECT 2\n-- inside\n+ 3;;\n----\n-- last\nTABLE t\n"
	want := []Query{{"größe", "/* tag */ SELECT ';' AS é"}, {"query_2", "SELECT 2\n-- inside\n+ 3"}, {"last", "TABLE t"}}
	if got, err := Parse(file); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestParseRefuses(t *testing.T) {
	for file, want := range map[string]string{
		"-- nothing\n":                         "no query",
		"SELECT 1;\n-- purge\nDELETE FROM t;":  "purge is not a SELECT",
		"-- é\nSELECT 1 FROM t\n\nSELECT 2;\n": "line 4: syntax error",
		"S\x00E\x00":                           "UTF-8",
	} {
		if _, err := Parse(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", file, err, want)
		}
	}
}

package config_test

import (
	"maps"
	"strings"
	"testing"

	"congressd/internal/cli/config"
	"congressd/internal/query"
)

func TestRolesGetTheirDefaults(t *testing.T) {
	want := map[string]query.Options{
		"accounting": {Exact: true},
		"BI Tool": {
			Errors: true, ErrorsLast: true, Confidence: 0.99, Bound: "chebyshev", MaxError: 0.05, OnMiss: query.Warn,
			Sample: "sales", NoTotals: true, Rewriting: "integrated",
		},
	}
	for file, text := range map[string]string{
		"c.yaml": `roles:
  - {name: Accounting, mode: exact}
  - {name: '"BI Tool"', errors: last, confidence: 99%, bound: chebyshev, max_error: 5%, on_miss: warn,
     sample: sales, totals: off, rewrite: integrated}`,
		"c.toml": `roles = [{name = "Accounting", mode = "exact"}, {name = '"BI Tool"', errors = "last", confidence = 0.99, ` +
			`bound = "chebyshev", max_error = "5%", on_miss = "warn", sample = "sales", totals = false, rewrite = "integrated"}]`,
	} {
		parsed, err := config.Parse(file, text)
		if err != nil {
			t.Fatal(err)
		}
		got := parsed.RoleDefaults()
		if !maps.Equal(got, want) {
			t.Errorf("%s: got %+v", file, got)
		}
	}
}

func TestMistakesInRolesAreNamedWithTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"roles:\n  - mode: exact":                  `c.yaml:2: a role needs a "name"`,
		"roles:\n  - name: a\n    mode: exatc":     `c.yaml:3: unknown mode "exatc"`,
		"roles:\n  - name: a\n    max_eror: 5%":    `c.yaml:3: unknown key "max_eror"; did you mean "max_error"?`,
		"roles:\n  - name: a\n  - name: A":         "c.yaml:3: the role a is already listed on line 2",
		"roles:\n  accounting:\n    mode: exact":   "c.yaml:1: roles must be a list",
		"roles:\n  - name: a.b\n    max_error: 5%": `c.yaml:2: "a.b" has a dot`,
	} {
		if _, err := config.Parse("c.yaml", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q\n got %v\nwant %s", text, err, want)
		}
	}
}

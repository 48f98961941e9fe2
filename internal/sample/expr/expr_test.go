package expr_test

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/sample/expr"
)

func TestSplitList(t *testing.T) {
	got, err := expr.SplitList(` a ,coalesce(b, ','), "x,y" /* , */`, `ARRAY[1,2][c] -- d, e`)
	if want := []string{"a", "coalesce(b, ',')", `"x,y"`, "ARRAY[1,2][c]"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestCheckKeepsAFragmentInsideItsParentheses(t *testing.T) {
	for _, fragment := range []string{
		"", "a,", "a, b", "a) FROM t WHERE (true", "a; DROP TABLE t", "'open", "a /* open", "Cost Total $", "a\x00b", "\xff",
		strings.Repeat("(", 2000) + "a" + strings.Repeat(")", 2000), strings.Repeat(" ", expr.MaxBytes) + "a",
	} {
		if got, err := expr.Check(fragment); err == nil {
			t.Errorf("%.40q was accepted as %.40q", fragment, got)
		}
	}
}

func TestMapNamesLeavesFunctionsTypesAndStrings(t *testing.T) {
	got, err := expr.MapNames(`date(Date)::date || 'date' || o.date || "date" || date '2001-01-01'`, func(parts []string) (string, bool) {
		return "day", slices.Equal(parts, []string{"date"})
	})
	if want := `date(day)::date || 'date' || o.date || day || date '2001-01-01'`; err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestReplace(t *testing.T) {
	got, err := expr.Replace(`(lower(a) = 'lower(a)'::text)`, "lower( a )", "_g1")
	if want := `((_g1) = 'lower(a)'::text)`; err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestCutLabel(t *testing.T) {
	expression, rest, found := expr.CutLabel(`a[1:2]::text = 'x:y': 12:30..`)
	if expression != `a[1:2]::text = 'x:y'` || rest != "12:30.." || !found {
		t.Errorf("got %q, %q, %v", expression, rest, found)
	}
}

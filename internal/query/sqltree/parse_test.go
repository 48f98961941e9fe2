package sqltree_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"congressd/internal/query/sqltree"
)

func TestLongSQLIsRefused(t *testing.T) {
	t.Parallel()
	_, err := sqltree.Parse("SELECT 1" + strings.Repeat(" ", sqltree.MaxBytes))
	if _, ok := errors.AsType[*sqltree.LimitError](err); !ok {
		t.Errorf("got %v, want a LimitError", err)
	}
}

func TestLongListsAreNotDeep(t *testing.T) {
	t.Parallel()
	repeat := func(text string) string { return strings.Repeat(text, 2*sqltree.MaxDepth) }
	for _, sql := range []string{
		"SELECT count(*) FROM t WHERE x IN (" + repeat("-1, ") + "1)",
		"SELECT count(*) FROM t WHERE " + repeat("x = 1 AND y < 2 OR ") + "true",
		"SELECT CASE " + repeat("WHEN x = 1 THEN y + 1 ") + "END, count(*) FROM t",
	} {
		if _, err := sqltree.Parse(sql); err != nil {
			t.Errorf("%.60s: %v", sql, err)
		}
	}
}

func TestSyntaxErrorsHaveAPosition(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]int{"SELECT 'é' FROM FROM": 17, "SELECT 1\x00; DROP TABLE t": 9, "SELECT 'open": 8} {
		_, err := sqltree.Parse(sql)
		if syntax, ok := errors.AsType[*sqltree.SyntaxError](err); !ok || syntax.Position != want {
			t.Errorf("%q: got %#v, want position %d", sql, err, want)
		}
	}
}

func TestSplit(t *testing.T) {
	t.Parallel()
	got, err := sqltree.Split("SELECT ';é'; SELECT $$;$$")
	if want := []string{"SELECT ';é'", " SELECT $$;$$"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

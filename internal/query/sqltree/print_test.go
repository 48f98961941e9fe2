package sqltree

import (
	"errors"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v6"
)

func expr(t *testing.T, sql string) *pg.Node {
	t.Helper()
	node, err := ParseExpr(sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return node
}

func TestPrint(t *testing.T) {
	t.Parallel()
	sum := Expr(expr(t, "a + b"))
	own := Scope(func(name string) SQL { return Name("_" + name) })
	query := Select(Targets([]*pg.Node{Column("x")}), []*pg.Node{Table("s", "t", "t")})
	for want, sql := range map[string]SQL{
		"2 * (a + b)": Format("2 * {1}", sum),
		"coalesce(pg_catalog.sum(_n), congress.f(1), GROUPING(_n))": own.Format("coalesce(sum({n}), congress.f({1}), GROUPING({n}))", Int(1)),
		`"select".order."A b", "x""y", "1st", "year"`:               List(Name("select", "order", "A b"), Name(`x"y`), Name("1st"), Name("year")),
		`E'it''s \\ {1}' (-1)`:                                      Format("{1} {2}", Literal(`it's \ {1}`), Int(-1)),
		"SELECT 1":                                                  Format("SELECT 1{1}", Clause(" WHERE {1}", List())),
		"SELECT ((a + b)) FROM sample AS t": Holes{
			query.TargetList[0].GetResTarget().Val: Format("{1}{2}", sum, Clause("{1}", SQL{})), query.FromClause[0]: Format("sample AS t"),
		}.Query(query),
		"FROM s.t":        Holes{}.Clauses(Select(nil, query.FromClause)),
		"((t.pair).left)": Expr(expr(t, `(t.pair)."left"`)),
	} {
		if got, err := Print(sql); err != nil || strings.ReplaceAll(got, `"left"`, "left") != want {
			t.Errorf("got %s (%v), want %s", got, err, want)
		}
	}
}

// The library's printer drops some brackets, as in (a OR b) IS NULL.
func TestEveryExpressionReadsBackTheSame(t *testing.T) {
	t.Parallel()
	forms := []string{
		"@ + @", "@ * @", "-@", "@ ^ @", "@ = @", "@ AND @", "@ OR @", "NOT @", "@ IS NULL", "@ IS NOT TRUE", "@ IS DISTINCT FROM @",
		"@ BETWEEN @ AND @", "@ IN (@, @)", "@ = ANY (@)", "@ IN (SELECT @)", "@ LIKE @", "@::int", `@ COLLATE "C"`, "@[1]", "@.f",
		"@ AT TIME ZONE @", "CASE WHEN @ THEN @ END", "f(@)", "substring(@ FROM @)", "position(@ IN @)",
	}
	atoms := []string{"a", "t.b", "1", "-2", "'x'", "$1"}
	random := rand.New(rand.NewPCG(1, 1))
	var generate func(depth int) string
	generate = func(depth int) string {
		if depth == 0 || random.IntN(5) == 0 {
			return atoms[random.IntN(len(atoms))]
		}
		form := forms[random.IntN(len(forms))]
		for range strings.Count(form, "@") {
			form = strings.Replace(form, "@", "("+generate(depth-1)+")", 1)
		}
		return form
	}
	for range 1500 {
		sql := generate(3)
		tree := expr(t, sql)
		printed, err := Print(Expr(tree))
		if err != nil {
			t.Fatalf("%s: %v", sql, err)
		}
		if again := expr(t, printed); !Equal(again, tree) || Key(again) != Key(tree) {
			t.Fatalf("%s is printed as %s", sql, printed)
		}
	}
}

func TestPrintRefuses(t *testing.T) {
	t.Parallel()
	doubled, deep := Name("x"), Column("x")
	for range 60 {
		doubled = Format("({1} + {1})", doubled)
	}
	for range 100_000 {
		deep = Coalesce(deep)
	}
	for name, c := range map[string]struct {
		sql  SQL
		want error
	}{
		"a formula that doubles":        {doubled, ErrTooLong},
		"a tree too deep for the stack": {Expr(deep), ErrTooLong},
		"a tree that no text gives":     {Expr(NullTest(pg.MakeAConstStrNode("a\x00b", 0), pg.NullTestType_IS_NULL)), ErrUnfaithful},
		"a string that is a marker":     {Expr(expr(t, "t.a || '$"+strconv.Itoa(firstMarker)+"'")), ErrUnfaithful},
	} {
		if got, err := Print(c.sql); !errors.Is(err, c.want) {
			t.Errorf("%s: got %.80s (%v), want %v", name, got, err, c.want)
		}
	}
}

func TestKeyTellsTreesApart(t *testing.T) {
	t.Parallel()
	seen := map[string]string{}
	for _, sql := range []string{"f(a, b)", "f(a)", `f("a, b")`, "f(a.b)", "f(ARRAY[a], b)", "f(ARRAY[a, b])", "1", "'1'", "1.0", "$1", "a - b", "b - a", "-a", "true", "false"} {
		key := Key(expr(t, sql))
		if other, same := seen[key]; same {
			t.Errorf("%s and %s have one key", sql, other)
		}
		seen[key] = sql
	}
}

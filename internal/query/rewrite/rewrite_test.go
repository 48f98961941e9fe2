package rewrite_test

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/rewrite"
	"congressd/internal/query/sqltree"
	"congressd/internal/query/steptest"
)

var update = flag.Bool("update", false, "write the expected SQL in testdata anew")

func printed(t *testing.T, sql string, rewriting plan.Rewriting, options rewrite.Options) (*rewrite.Statement, error) {
	t.Helper()
	estimates, err := estimate.Derive(estimate.Request{
		Plan:    steptest.Plan(t, sql, plan.Options{Rewriting: rewriting}, steptest.Sample("s")),
		Options: estimate.Options{Errors: options.Errors || options.Diagnostics, Bound: aggregate.Normal},
	})
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return rewrite.Print(rewrite.Request{Estimates: estimates, Options: options})
}

func TestStatements(t *testing.T) {
	t.Parallel()
	const byProduct = "SELECT product, sum(qty) FROM sales WHERE price > $1 GROUP BY product"
	for _, c := range []struct {
		name, sql string
		rewriting plan.Rewriting
		options   rewrite.Options
	}{
		{name: "integrated", sql: byProduct, rewriting: plan.Integrated},
		{name: "nested-integrated", sql: byProduct, rewriting: plan.NestedIntegrated},
		{name: "normalized", sql: byProduct, rewriting: plan.Normalized},
		{name: "key-normalized", sql: byProduct, rewriting: plan.KeyNormalized},
		{name: "totals", sql: "SELECT region, avg(qty) FROM sales WHERE region <> 'x' GROUP BY ROLLUP (region) HAVING count(*) > 1 ORDER BY 2"},
		{name: "errors", sql: "SELECT region, sum(revenue) AS revenue FROM fct_sales GROUP BY 1", options: rewrite.Options{Errors: true}},
		{name: "exact-groups", sql: byProduct, options: rewrite.Options{ExactGroups: [][]*string{{new("it's")}, {nil}}}},
	} {
		statement, err := printed(t, c.sql, c.rewriting, c.options)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		got, path := "-- "+c.sql+"\n"+statement.SQL+"\n", "testdata/"+c.name+".sql"
		if *update {
			if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if want, err := os.ReadFile(path); err != nil || got != string(want) {
			t.Errorf("%s differs (%v); run with -update if this is right:\n%s", path, err, got)
		}
	}
}

func TestColumns(t *testing.T) {
	t.Parallel()
	const grouped = "SELECT product, avg(qty) AS a FROM sales GROUP BY 1"
	long := strings.Repeat("é", 31)
	for _, c := range []struct {
		sql     string
		options rewrite.Options
		want    string
	}{
		{grouped, rewrite.Options{}, "[{product 0} {a 1}]"},
		{grouped, rewrite.Options{Errors: true}, "[{product 0} {a 1} {a_error 2}]"},
		{grouped, rewrite.Options{Diagnostics: true, Keys: true}, "[{product 0} {a 1} {_relative_error 3} {_sparse 4} {_gauges 5} {_congress_key1 10}]"},
		{"SELECT * FROM (" + grouped + ") t", rewrite.Options{Keys: true}, "[{product 0} {a 1}]"},
		{"TABLE by_region", rewrite.Options{Errors: true, Diagnostics: true}, "[{region 0} {n 1} {n_error 2}]"},
		{"SELECT 1 AS a, 2 AS b UNION ALL " + grouped + " UNION ALL VALUES (3, 4)", rewrite.Options{Errors: true}, "[{a 0} {b 1} {b_error 2}]"},
		{"SELECT avg(id) AS " + long + " FROM sales", rewrite.Options{Errors: true}, "[{" + long + " 1} {" + long[:56] + "_error 2}]"},
	} {
		statement, err := printed(t, c.sql, "", c.options)
		if err != nil {
			t.Fatalf("%s: %v", c.sql, err)
		}
		parsed, err := sqltree.Parse(statement.SQL)
		if err != nil {
			t.Fatalf("%s: %v", statement.SQL, err)
		}
		if got := fmt.Sprint(statement.Columns); got != c.want || len(parsed[0].Stmt.GetSelectStmt().TargetList) != len(statement.Columns) {
			t.Errorf("%s with %+v: got %s, want %s", c.sql, c.options, got, c.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		sql     string
		options rewrite.Options
		want    string
	}{
		{"SELECT avg(id) FROM sales GROUP BY ROLLUP (region)", rewrite.Options{ExactGroups: [][]*string{{nil}}}, "one by one"},
		{"SELECT avg(id) FROM sales GROUP BY region", rewrite.Options{ExactGroups: [][]*string{{nil, nil}}}, "one by one"},
		{"SELECT " + strings.Repeat("2 * greatest(1, ", 40) + "sum(id)" + strings.Repeat(")", 40) + " FROM sales", rewrite.Options{Errors: true}, "too complex"},
	} {
		_, err := printed(t, c.sql, "", c.options)
		if refusal, ok := errors.AsType[*analyze.RefusalError](err); !ok || !strings.Contains(refusal.Reason, c.want) {
			t.Errorf("%.60s: got %v, want a refusal that mentions %q", c.sql, err, c.want)
		}
	}
}

package query_test

import (
	"context"
	_ "embed"
	"errors"
	"math"
	"strconv"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/rewrite"
	"congressd/internal/testdb"
)

//go:embed testdata/orders.sql
var ordersSQL string

// newOrders returns a database with samples of its table orders: by default, 10% by shop and kind.
func newOrders(tb testing.TB, specs ...catalog.Spec) *testdb.DB {
	tb.Helper()
	db := testdb.New(tb)
	db.Exec("SET jit = off")
	db.Exec(ordersSQL)
	for _, spec := range specs {
		sampleOrders(tb, db, spec)
	}
	return db
}

func sampleOrders(tb testing.TB, db *testdb.DB, spec catalog.Spec) {
	tb.Helper()
	if spec.Table == "" {
		spec.Table = "orders"
	}
	if spec.GroupBy == nil {
		spec.GroupBy = []string{"shop", "kind"}
	}
	if spec.Size == "" {
		spec.Size = "10%"
	}
	spec.Seed = max(spec.Seed, 1)
	addSample(tb, db, spec)
}

// request has the options of all four steps, also those that Prepare does not offer.
type request struct {
	Rewriting                                   plan.Rewriting
	Sample                                      string
	Bound                                       aggregate.Bound
	Confidence                                  float64
	NoTotals, Errors, Diagnostics, FromSettings bool
	ExactGroups                                 [][]*string
}

// result is what the steps make of a query.
type result struct {
	SQL, Reason string
	Source      query.Source
	Samples     []*catalog.Sample
	Notes       []string
}

// resolved has the server resolve a statement's names and types.
func resolved(tb testing.TB, db *testdb.DB, statement *analyze.Statement) *resolve.Resolver {
	tb.Helper()
	resolver, err := resolve.New(tb.Context(), query.NewSession(db.Conn.PgConn()))
	if err == nil {
		err = resolver.LookUp(tb.Context(), statement, resolve.Installed)
	}
	if err == nil {
		_, err = resolver.Describe(tb.Context(), statement, nil)
	}
	if err != nil {
		tb.Fatalf("%s: %v", statement.Exact, err)
	}
	return resolver
}

func takeSteps(ctx context.Context, resolver *resolve.Resolver, statement *analyze.Statement, r request) (*result, error) {
	analyzed, err := resolver.Analyze(ctx, statement)
	if err != nil {
		return nil, err
	}
	chosen, err := resolver.Choose(ctx, analyzed, plan.Options{Sample: r.Sample, NoTotals: r.NoTotals, Rewriting: r.Rewriting})
	if err != nil {
		return nil, err
	} else if chosen.Reason != "" {
		return nil, &analyze.RefusalError{Reason: chosen.Reason}
	}
	estimates, err := estimate.Derive(estimate.Request{Plan: chosen, Options: estimate.Options{
		Errors: r.Errors || r.Diagnostics, Bound: r.Bound, Confidence: r.Confidence, FromSettings: r.FromSettings,
	}})
	if err != nil {
		return nil, err
	}
	printed, err := rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{
		Errors: r.Errors, Diagnostics: r.Diagnostics, ExactGroups: r.ExactGroups,
	}})
	if err != nil {
		return nil, err
	}
	return &result{SQL: printed.SQL, Source: estimates.Source, Samples: estimates.Samples, Notes: estimates.Notes}, nil
}

func rewritten(tb testing.TB, db *testdb.DB, sql string, r request) *result {
	tb.Helper()
	statement, err := analyze.Parse(sql)
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	got, err := takeSteps(tb.Context(), resolved(tb, db, statement), statement, r)
	if refusal, ok := errors.AsType[*analyze.RefusalError](err); ok {
		return &result{SQL: statement.Exact, Source: query.Exact, Reason: refusal.Reason}
	} else if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	return got
}

// numbers runs a query and returns its rows, with NaN for NULL and for what is not a number.
func numbers(tb testing.TB, db *testdb.DB, sql string) [][]float64 {
	tb.Helper()
	result := db.Conn.PgConn().ExecParams(tb.Context(), sql, nil, nil, nil, nil).Read()
	if result.Err != nil {
		tb.Fatalf("%v\n%s", result.Err, sql)
	}
	rows := make([][]float64, len(result.Rows))
	for i, row := range result.Rows {
		for _, value := range row {
			number, err := strconv.ParseFloat(string(value), 64)
			if truth, ok := map[string]float64{"f": 0, "t": 1}[string(value)]; ok {
				number = truth
			} else if err != nil {
				number = math.NaN()
			}
			rows[i] = append(rows[i], number)
		}
	}
	return rows
}

// estimated answers a query from a sample, each estimate followed by its error.
func estimated(tb testing.TB, db *testdb.DB, sql string, options request) [][]float64 {
	tb.Helper()
	options.Errors = true
	options.NoTotals = true
	result := rewritten(tb, db, sql, options)
	if result.Source != query.FromSample {
		tb.Fatalf("%s ran unchanged: %s", sql, result.Reason)
	}
	return numbers(tb, db, result.SQL)
}

// expectSame compares two tables to a relative tolerance. NULLs are equal.
func expectSame(tb testing.TB, what string, got, want [][]float64, tolerance float64) {
	tb.Helper()
	if len(got) != len(want) || len(got) == 0 || len(got[0]) != len(want[0]) {
		tb.Fatalf("%s: got %d rows, want %d of the same width", what, len(got), len(want))
	}
	for i := range got {
		for j, x := range got[i] {
			if y := want[i][j]; math.IsNaN(x) != math.IsNaN(y) || math.Abs(x-y) > tolerance*max(math.Abs(y), 1e-3) {
				tb.Errorf("%s: row %d is %v, want %v", what, i+1, got[i], want[i])
				return
			}
		}
	}
}

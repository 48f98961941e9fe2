package rewrite_test

import (
	"context"
	_ "embed"
	"math"
	"strconv"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/query/rewrite"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

//go:embed testdata/orders.sql
var ordersSQL string

// newOrders returns a database with samples of its table orders: by default, 10% by shop and kind.
func newOrders(tb testing.TB, specs ...catalog.Spec) *testdb.DB {
	tb.Helper()
	db := testdb.New(tb)
	db.Exec("SET jit = off")
	db.Exec(ordersSQL)
	for _, spec := range specs {
		addSample(tb, db, spec)
	}
	return db
}

func addSample(tb testing.TB, db *testdb.DB, spec catalog.Spec) {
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
	spec.Maintenance, spec.Seed = catalog.Manual, max(spec.Seed, 1)
	if _, _, err := maint.Create(tb.Context(), db.Conn, spec, nil); err != nil {
		tb.Fatal(err)
	}
}

// factsFor has the server resolve a statement's names and types.
func factsFor(tb testing.TB, db *testdb.DB, sql string) rewrite.Facts {
	tb.Helper()
	plan, err := query.Prepare(tb.Context(), query.NewSession(db.Conn.PgConn()), sql, nil, query.Options{})
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	return plan.Facts()
}

func rewriteWith(ctx context.Context, sql string, facts rewrite.Facts, options rewrite.Options) (*rewrite.Result, error) {
	statement, err := rewrite.Parse(sql)
	if err != nil {
		return nil, err
	}
	return statement.Rewrite(ctx, facts, options)
}

func rewritten(tb testing.TB, db *testdb.DB, sql string, options rewrite.Options) *rewrite.Result {
	tb.Helper()
	result, err := rewriteWith(tb.Context(), sql, factsFor(tb, db, sql), options)
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	return result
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

// estimate answers a query from a sample, each estimate followed by its error.
func estimate(tb testing.TB, db *testdb.DB, sql string, options rewrite.Options) [][]float64 {
	tb.Helper()
	options.Errors, options.NoTotals = true, true
	result := rewritten(tb, db, sql, options)
	if result.Source != rewrite.FromSample {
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

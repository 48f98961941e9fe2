package query_test

import (
	_ "embed"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/sample"
	"congressd/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

//go:embed testdata/shop.sql
var shopSQL string

// newShop returns a database whose table sales has so many rows, and no sample yet.
func newShop(tb testing.TB, rows int) *testdb.DB {
	tb.Helper()
	db := testdb.New(tb)
	db.Exec("SET jit = off; SET shop.rows = " + strconv.Itoa(rows))
	db.Exec(shopSQL)
	return db
}

// addSample makes a manual sample; by default, of sales by region and channel.
func addSample(tb testing.TB, db *testdb.DB, spec catalog.Spec) *catalog.Sample {
	tb.Helper()
	if spec.Table == "" {
		spec.Table = "sales"
	}
	if spec.GroupBy == nil {
		spec.GroupBy = []string{"region", "channel"}
	}
	if spec.Maintenance == "" {
		spec.Maintenance = catalog.Manual
	}
	s, _, err := maint.Create(tb.Context(), db.Conn, spec, nil)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// outcome is a query's answer with its rows, wherever they came from.
type outcome struct {
	*query.Answer
	plan   *query.Plan
	fields []pgconn.FieldDescription
}

// try answers a query as a client would, running the exact SQL if that is what comes back.
func try(tb testing.TB, db *testdb.DB, sql string, options query.Options, params ...string) (*outcome, error) {
	tb.Helper()
	session := query.NewSession(db.Conn.PgConn())
	plan, err := query.Prepare(tb.Context(), session, sql, nil, options)
	if err != nil {
		return nil, err
	}
	var binding query.Binding
	for _, param := range params {
		binding.Params = append(binding.Params, []byte(param))
	}
	answer, err := plan.Run(tb.Context(), session, binding)
	if err != nil {
		return nil, err
	}
	if answer.Source != query.Exact {
		return &outcome{answer, plan, plan.Fields}, nil
	}
	result, err := session.Query(tb.Context(), query.Statement{SQL: answer.SQL, Binding: binding})
	if err != nil {
		return nil, err
	}
	answer.Rows = result.Rows
	return &outcome{answer, plan, result.FieldDescriptions}, nil
}

// ask is try for a query that must succeed, on the sample too if it gets there.
func ask(tb testing.TB, db *testdb.DB, sql string, options query.Options, params ...string) *outcome {
	tb.Helper()
	got, err := try(tb, db, sql, options, params...)
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	if strings.HasPrefix(got.Reason, query.SampleFailed) {
		tb.Fatalf("%s: %s", sql, got.Reason)
	}
	return got
}

// expect checks where an answer came from, and that its reason mentions something.
func (o *outcome) expect(tb testing.TB, source query.Source, reason string) {
	tb.Helper()
	if o.Source != source || !strings.Contains(o.Reason, reason) {
		tb.Errorf("the source is %s (%q), want %s (%q)", o.Source, o.Reason, source, reason)
	}
}

func show(rows ...[][]byte) string {
	var out strings.Builder
	for _, row := range rows {
		for _, value := range row {
			if value == nil {
				value = []byte("NULL")
			}
			out.WriteString(string(value) + "|")
		}
		out.WriteString("\n")
	}
	return out.String()
}

// redraw draws a sample anew under another seed.
func redraw(tb testing.TB, db *testdb.DB, s *catalog.Sample, seed int) {
	tb.Helper()
	spec := s.Spec
	spec.Seed = int64(seed)
	if _, _, err := maint.Rebuild(tb.Context(), db.Conn, s, spec, sample.Options{}); err != nil {
		tb.Fatal(err)
	}
}

package query_test

import (
	_ "embed"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/rewrite"
	"congressd/internal/testdb"
)

var (
	firstQuery = flag.Uint64("first-query", 0, "seed of the first generated query")
	queries    = flag.Uint64("queries", 250, "number of generated queries")
)

// ways are the samples and rewritings that every generated query may meet. The first four are the
// rewritings of the paper.
var ways = []query.Options{
	{Sample: "integrated", Rewriting: plan.Integrated},
	{Sample: "integrated", Rewriting: plan.NestedIntegrated},
	{Sample: "normalized", Rewriting: plan.Normalized},
	{Sample: "normalized", Rewriting: plan.KeyNormalized},
	{Sample: "measured"},
	{Sample: "joined"},
	{Sample: "house"},
	{},
}

// newWholeShop has samples that each hold every row.
func newWholeShop(tb testing.TB) *testdb.DB {
	tb.Helper()
	db := newShop(tb, 200)
	for _, spec := range []catalog.Spec{
		{Name: "normalized"},
		{Name: "integrated", Layout: catalog.Integrated},
		{Name: "measured", Measures: []string{"qty", "price", "weight", "big", "share"}},
		{Name: "joined", Joins: []string{"products AS p ON p.product = sales.product"}},
		{Name: "house", Strategy: catalog.House},
	} {
		spec.Size = "100%"
		addSample(tb, db, spec)
	}
	return db
}

func TestWholeSampleGivesTheExactAnswer(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := newWholeShop(t)
	asked, answered, reasons := map[string]int{}, map[string]int{}, map[string]string{}
	for seed := *firstQuery; seed < *firstQuery+*queries; seed++ {
		g := &generator{choices: seededChoices(seed)}
		sql := g.query()
		for _, way := range []uint64{seed % 4, 4 + seed/4%4} {
			got := checkAgreement(t, db, g, sql, vary(ways[way], seed/16+way))
			if g.unsound {
				continue
			}
			for _, feature := range append(g.features, "any query", "way "+strconv.FormatUint(way, 10)) {
				if asked[feature]++; got.Source != query.Exact {
					answered[feature]++
				}
			}
			if got.Source == query.Exact {
				reasons[got.Reason] = sql
			}
		}
	}
	for reason, sql := range reasons {
		t.Logf("ran unchanged, since %s: %s", reason, sql)
	}
	// Agreement means nothing if the queries ran unchanged.
	for _, feature := range slices.Sorted(maps.Keys(asked)) {
		t.Logf("%s: %d of %d from a sample", feature, answered[feature], asked[feature])
		if answered[feature]*4 < asked[feature]*3 {
			t.Errorf("%s: only %d of %d queries were answered from a sample", feature, answered[feature], asked[feature])
		}
	}
}

//go:embed testdata/awkward.sql
var awkwardSQL string

func TestWholeSampleAgreesOnAwkwardQueries(t *testing.T) {
	t.Parallel()
	db := newWholeShop(t)
	asked, answered := 0, 0
	for sql := range strings.Lines(awkwardSQL) {
		if strings.HasPrefix(sql, "--") {
			continue
		}
		for _, way := range []int{asked % 4, 4, 5} {
			options := ways[way]
			options.Errors = true
			if got := checkAgreement(t, db, &generator{}, strings.TrimSpace(sql), options); got.Source != query.Exact && way == 4 {
				answered++
			} else if way == 4 {
				t.Logf("ran unchanged, since %s: %s", got.Reason, sql)
			}
		}
		asked++
	}
	if answered*2 < asked {
		t.Errorf("only %d of %d queries were answered from a sample", answered, asked)
	}
}

func FuzzWholeSample(f *testing.F) {
	db := newWholeShop(f)
	for seed := range uint64(len(ways)) {
		f.Add(seededChoices(1<<32+seed), seed)
	}
	f.Fuzz(func(t *testing.T, choices []byte, way uint64) {
		g := &generator{choices: choices[:min(len(choices), 256)]}
		checkAgreement(t, db.With(t), g, g.query(), vary(ways[way%8], way/8))
	})
}

// vary asks for errors three times in four, under each kind of bound.
func vary(options query.Options, n uint64) query.Options {
	options.Errors = n%4 != 3
	options.Bound = []aggregate.Bound{aggregate.Auto, aggregate.Normal, aggregate.Auto, aggregate.Chebyshev, aggregate.Hoeffding}[n%5]
	return options
}

// checkAgreement compares a query's answer on a whole sample with the exact one.
func checkAgreement(t *testing.T, db *testdb.DB, g *generator, sql string, options query.Options) *outcome {
	t.Helper()
	want := ask(t, db, sql, query.Options{Exact: true}, g.params...)
	got, err := try(t, db, sql, options, g.params...)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	problem := ""
	switch {
	case strings.HasPrefix(got.Reason, query.SampleFailed):
		problem = got.Reason
	case g.unsound && got.Source == query.FromSample:
		problem = "no sample can answer this"
	case got.Source != query.Exact:
		problem = disagreement(t, db, got, want, g.ordered)
	}
	if problem != "" {
		t.Errorf("%s\nquery: %s\nparameters: %q, options: %+v", problem, sql, g.params, options)
	}
	return got
}

func disagreement(t *testing.T, db *testdb.DB, got, want *outcome, ordered bool) string {
	t.Helper()
	// The plan's fields are copied from the exact query, so ask the server for the rewritten one's.
	sql := got.plan.SQL
	if got.plan.Source == query.FromTotals {
		var err error
		if sql, err = got.plan.Standalone(); err != nil {
			return err.Error()
		}
	}
	described, err := query.NewSession(db.Conn.PgConn()).Describe(t.Context(), sql, got.plan.ParamOIDs)
	if err != nil {
		return err.Error()
	}
	var fields []pgconn.FieldDescription
	rows := make([][][]byte, len(got.Rows))
	for i, role := range got.plan.Roles {
		field := described.Fields[i]
		if field.Name != got.fields[i].Name || field.DataTypeOID != got.fields[i].DataTypeOID {
			return fmt.Sprintf("column %q of type %d should be %q of type %d", field.Name, field.DataTypeOID, got.fields[i].Name, got.fields[i].DataTypeOID)
		}
		if role != rewrite.Error {
			fields = append(fields, field)
		}
		for r, row := range got.Rows {
			if role != rewrite.Error {
				rows[r] = append(rows[r], row[i])
			} else if row[i] != nil && string(row[i]) != "0" {
				return fmt.Sprintf("%s is %s on a whole sample", field.Name, row[i])
			}
		}
	}
	if len(rows) != len(want.Rows) {
		return fmt.Sprintf("got %d rows, want %d", len(rows), len(want.Rows))
	}
	for _, wanted := range want.Rows {
		at := slices.IndexFunc(rows, func(row [][]byte) bool { return sameRow(fields, row, wanted) })
		if at < 0 || ordered && at > 0 {
			return fmt.Sprintf("want the row %q, but what is left starts %q", show(wanted), show(rows[:min(len(rows), 3)]...))
		}
		rows = slices.Delete(rows, at, at+1)
	}
	return ""
}

func sameRow(fields []pgconn.FieldDescription, a, b [][]byte) bool {
	for i, field := range fields {
		if (a[i] == nil) != (b[i] == nil) || !sameValue(field.DataTypeOID, string(a[i]), string(b[i])) {
			return false
		}
	}
	return true
}

// sameValue allows floats their rounding, and a numeric quotient its last digits. A numeric with
// few decimals, such as a sum, must be right to the digit.
func sameValue(oid uint32, got, want string) bool {
	if got == want {
		return true
	}
	tolerance := map[uint32]float64{pgtype.Float4OID: 1e-5, pgtype.Float8OID: 1e-9, pgtype.NumericOID: 1e-11}[oid]
	x, okX := new(big.Rat).SetString(got)
	y, okY := new(big.Rat).SetString(want)
	if tolerance == 0 || !okX || !okY {
		return false
	}
	if _, decimals, _ := strings.Cut(want, "."); oid == pgtype.NumericOID && len(decimals) < 8 {
		tolerance = 0
	}
	size, _ := y.Float64()
	difference, _ := x.Sub(x, y).Float64()
	return math.Abs(difference) <= tolerance*max(1, math.Abs(size))
}

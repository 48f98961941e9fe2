package aggregate_test

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

func call(function string, types ...uint32) aggregate.Call {
	c := aggregate.Call{Function: function, Builtin: true}
	for _, oid := range types {
		c.Args = append(c.Args, aggregate.Value{Expr: sqltree.Column("t", "x"), Type: oid})
	}
	return c
}

func percentile(t *testing.T, function, fraction string, fractionType, oid uint32) aggregate.Call {
	t.Helper()
	expr, err := sqltree.ParseExpr(fraction)
	if err != nil {
		t.Fatal(err)
	}
	c := call(function, oid)
	c.Direct = []aggregate.Value{{Expr: expr, Type: fractionType}}
	return c
}

func TestEveryFamilyIsWhole(t *testing.T) {
	t.Parallel()
	for _, name := range aggregate.Names() {
		if f := aggregate.Named(name); f.Type == nil || f.Check == nil || f.FromSample == nil {
			t.Errorf("%s lacks its type, its check or its estimate", name)
		}
	}
}

func TestResultTypes(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		call aggregate.Call
		want uint32
	}{
		{call("count"), pgtype.Int8OID},
		{call("sum", pgtype.Int2OID), pgtype.Int8OID},
		{call("sum", pgtype.Int8OID), pgtype.NumericOID},
		{call("sum", pgtype.Float4OID), pgtype.Float4OID},
		{call("sum", pgtype.IntervalOID), pgtype.IntervalOID},
		{call("sum", 0), 0},
		{call("avg", pgtype.Float4OID), pgtype.Float8OID},
		{call("stddev", pgtype.Int4OID), pgtype.NumericOID},
		{call("corr", pgtype.Int4OID, pgtype.NumericOID), pgtype.Float8OID},
		{percentile(t, "percentile_cont", "0.5", pgtype.NumericOID, pgtype.Int4OID), pgtype.Float8OID},
		{percentile(t, "percentile_disc", "0.5", pgtype.NumericOID, pgtype.DateOID), pgtype.DateOID},
	} {
		if got := c.call.Family().Type(c.call); got != c.want {
			t.Errorf("%+v: got the type %d, want %d", c.call, got, c.want)
		}
	}
}

func TestCheckSaysWhyNot(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		call aggregate.Call
		want string
	}{
		{call("count", pgtype.JSONOID), ""},
		{call("avg", pgtype.IntervalOID), ""},
		{aggregate.Call{}, "JSON aggregate"},
		{aggregate.Call{Function: "sum"}, "not PostgreSQL's own"},
		{aggregate.Call{Function: "count", Builtin: true, Distinct: true}, "DISTINCT"},
		{call("min", pgtype.Int4OID), "extreme value"},
		{call("bit_or", pgtype.Int4OID), "cannot be estimated"},
		{call("sum", pgtype.TextOID), "only over numbers"},
		{call("corr", pgtype.Int4OID, 0), "two numbers"},
		{percentile(t, "percentile_cont", "1", pgtype.Int4OID, pgtype.Int4OID), "extreme value"},
		{percentile(t, "percentile_cont", "t.p", pgtype.Float8OID, pgtype.Int4OID), "not a constant"},
		{percentile(t, "percentile_cont", "ARRAY[0.5, NULL]", pgtype.NumericArrayOID, pgtype.Int4OID), "one fraction"},
	} {
		if err := c.call.Check(); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.call, err, c.want)
		}
	}
}

func TestAggregatesShareTheirVariables(t *testing.T) {
	t.Parallel()
	sample := &aggregate.Sample{Setting: aggregate.Setting{WholeStrata: true}}
	stored := []aggregate.Stored{{}}
	for _, function := range []string{"sum", "avg", "count"} {
		if got := sample.Estimate("_a", aggregate.Input{Call: call(function, pgtype.Int4OID), Stored: stored}); got.Slopes == nil {
			t.Errorf("%s(x) has no error", function)
		}
	}
	if got := sample.Estimate("_a", aggregate.Input{Call: call("count"), Stored: []aggregate.Stored{{Constant: true}}}); got.Slopes != nil {
		t.Error("a count of whole strata has an error")
	}
	if len(sample.Variables) != 2 {
		t.Errorf("got %d variables, want x and the rows", len(sample.Variables))
	}
}

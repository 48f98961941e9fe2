package plan_test

import (
	"strings"
	"testing"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
	"congressd/internal/query/steptest"
)

func inputOf(t *testing.T, call, where string, s plan.Sample) aggregate.Input {
	t.Helper()
	chosen := steptest.Plan(t, "SELECT "+call+" FROM sales WHERE "+where, plan.Options{NoTotals: true}, s)
	return chosen.Choices[0].Candidates[0].Aggregates[0]
}

func short(t *testing.T, sql sqltree.SQL) string {
	t.Helper()
	return strings.NewReplacer("::float8", "", "'", "", "pg_catalog.", "", "sales.", "").Replace(steptest.Text(t, sql))
}

func TestProfilesFollowArithmetic(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		arg, variance string
		exact         bool
	}{
		{"qty", "_m1_variance", true},
		{"discount::float8", "_m2_variance", true},
		{"3 * (1 - discount)", "(9 * _m2_variance)", true},
		{"discount / 2", "(0.25 * _m2_variance)", true},
		{"qty / 2", "(0.25 * _m1_variance)", false},
		{"discount::int", "_m2_variance", false},
		{"qty + discount", "((sqrt(_m1_variance) - sqrt(_m2_variance)) ^ 2)", false},
		{"qty - 2 * discount", "((sqrt(_m1_variance) - sqrt((4 * _m2_variance))) ^ 2)", false},
		{"qty * discount", "(_m1_variance * (_m2_variance + _m2_mean ^ 2) + _m2_variance * _m1_mean ^ 2 + sqrt(_m1_variance * _m2_variance) * abs(_m1_mean * _m2_mean))", false},
		{"qty * price", "", false},
		{"qty / discount", "", false},
		{"qty * 1.0e200", "", false},
	} {
		profile := inputOf(t, "sum("+c.arg+")", "id > 0", steptest.Sample("s")).Stored[0].Profile
		got := ""
		if profile.HasMoments() {
			got = short(t, profile.Variance)
		}
		if got != c.variance || profile.IsExact() != c.exact {
			t.Errorf("%s has the variance %q, exact: %v; want %q, %v", c.arg, got, profile.IsExact(), c.variance, c.exact)
		}
	}
	older := sample("s", func(s *plan.Sample) { s.Design.HasMoments = false })
	if inputOf(t, "sum(qty)", "id > 0", older).Stored[0].Profile != nil {
		t.Error("a sample without moments gives a profile")
	}
}

func TestFiltersNarrowAProfile(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ call, where, want string }{
		{"sum(qty)", "qty < 9", "_m1_min .. least(_m1_max, 9)"},
		{"sum(qty)", "9 <= qty::numeric AND id < 5", "greatest(_m1_min, 9) .. _m1_max"},
		{"sum(qty) FILTER (WHERE qty BETWEEN 2 AND '4')", "true", "greatest(_m1_min, 2) .. least(_m1_max, 4)"},
		{"sum(-qty)", "qty > 2", "(0 - _m1_max) .. (0 - greatest(_m1_min, 2))"},
		{"sum(qty)", "qty < 9 OR id < 5", "_m1_min .. _m1_max"},
		{"sum(qty)", "qty NOT BETWEEN 2 AND 4 AND qty < id AND qty <> 3", "_m1_min .. _m1_max"},
		{"sum(discount)", "discount::int < 1 AND discount < 0.6::int", "_m2_min .. _m2_max"},
		{"sum(CASE WHEN id > 5 THEN 2 WHEN id > 3 THEN -1 END)", "true", "-1 .. 2"},
	} {
		profile := inputOf(t, c.call, c.where, steptest.Sample("s")).Stored[0].Profile
		if got := short(t, profile.Low) + " .. " + short(t, profile.High); got != c.want {
			t.Errorf("%s where %s: got %s, want %s", c.call, c.where, got, c.want)
		}
	}
}

func TestZerosBecomeAFilter(t *testing.T) {
	t.Parallel()
	for arg, want := range map[string]string{
		"CASE WHEN id > 5 THEN qty ELSE 0 END":              "qty where (id > 5)",
		"CASE product WHEN 5 THEN qty ELSE 0.0 END":         "qty where (product = 5)",
		"CASE WHEN id > 5 THEN 0 ELSE qty END":              "qty where (id > 5 IS NOT TRUE)",
		"qty * (id > 5)::int":                               "qty where (id > 5)",
		"(id IN (1, 2))::int":                               "1 where (id IN (1, 2))",
		"CASE WHEN id > 5 THEN coalesce(qty, 0) ELSE 0 END": "qty where (id > 5)",
		"CASE WHEN id > 5 THEN qty ELSE 1 END":              "",
		"qty::int":                                          "",
	} {
		got := ""
		if part := inputOf(t, "sum("+arg+")", "true", steptest.Sample("s")).NonZero; part != nil {
			got = short(t, sqltree.Format("{1} where {2}", sqltree.Expr(part.Args[0].Expr), sqltree.Expr(part.Filter)))
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", arg, got, want)
		}
	}
}

func TestExtremesExcludeStrata(t *testing.T) {
	t.Parallel()
	for where, want := range map[string]string{
		"qty > 9":                   "_m1_finite = _m1_count AND (_m1_max <= 9)",
		"9 >= qty AND id > 3":       "_m1_finite = _m1_count AND (_m1_min > 9)",
		"qty = 1 AND discount >= 2": "_m1_finite = _m1_count AND (_m1_min > 1 OR _m1_max < 1) OR _m2_finite = _m2_count AND (_m2_max < 2)",
		"qty > 9 OR id > 3":         "",
		"qty / 2 > 9":               "",
	} {
		chosen := steptest.Plan(t, "SELECT count(*) FROM sales WHERE "+where, plan.Options{}, steptest.Sample("s"))
		if got := short(t, chosen.Choices[0].Candidates[0].Excluded); got != want {
			t.Errorf("%s: got %q, want %q", where, got, want)
		}
	}
}

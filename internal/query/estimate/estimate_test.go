package estimate_test

import (
	"errors"
	"strings"
	"testing"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/steptest"
)

func derive(t *testing.T, sql string, options estimate.Options) (*estimate.Estimates, error) {
	t.Helper()
	chosen := steptest.Plan(t, sql, plan.Options{}, steptest.Sample("s"))
	if chosen.Reason != "" {
		t.Fatalf("%s: %s", sql, chosen.Reason)
	}
	return estimate.Derive(estimate.Request{Plan: chosen, Options: options})
}

func root(t *testing.T, sql string, options estimate.Options) (*estimate.Estimates, *estimate.Level) {
	t.Helper()
	estimates, err := derive(t, sql, options)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return estimates, estimates.Levels[estimates.Query.Root]
}

func TestStepsAreOnlyThoseThatAQueryNeeds(t *testing.T) {
	t.Parallel()
	const floor = " _floored _bounded"
	normal := estimate.Options{Errors: true, Bound: aggregate.Normal}
	for _, c := range []struct {
		sql     string
		options estimate.Options
		want    string
	}{
		{"SELECT region, sum(qty) FROM sales GROUP BY 1", normal, ""},
		{"SELECT avg(id) FROM sales", estimate.Options{}, "_cells _scaled _summed"},
		{"SELECT avg(id) FROM sales", normal, "_strata _cells _scaled _summed _bounded"},
		{"SELECT avg(id) FROM sales", estimate.Options{Errors: true}, "_strata _cells _scaled _summed" + floor},
		{"SELECT avg(id) FROM sales", estimate.Options{Errors: true, FromSettings: true}, "_settings _strata _cells _scaled _summed" + floor},
		{"SELECT avg(id) FROM sales JOIN tags USING (product)", normal, "_strata _clusters _cells _scaled _summed _bounded"},
		{"SELECT stddev(id) FROM sales", estimate.Options{}, "_strata _rows_placed _weighted _pass1 _cells _scaled _summed"},
		{"SELECT stddev(price) FROM sales", estimate.Options{}, "_strata _rows_placed _weighted _pass1 _pass2 _cells _scaled _summed"},
		{"SELECT corr(id, qty) FROM sales GROUP BY ROLLUP (region)", normal, "_strata _rows_placed _weighted _numbered _repeated _pass1 _pass2 _pass3 _pass4 _cells _scaled _summed _bounded"},
	} {
		_, level := root(t, c.sql, c.options)
		var names []string
		for _, step := range level.Groups.Steps {
			names = append(names, step.Name)
		}
		if got := strings.Join(names, " "); got != c.want {
			t.Errorf("%s under %+v:\n got %s\nwant %s", c.sql, c.options, got, c.want)
		}
	}
}

func TestErrorsFollowTheChainRule(t *testing.T) {
	t.Parallel()
	const from = " FROM (SELECT region, sum(id) AS a, avg(price) AS b FROM sales GROUP BY 1) t"
	shorten := strings.NewReplacer("t._congress_error1", "ea", "t._congress_error2", "eb", "pg_catalog.", "", "::float8", "", "t.", "")
	for column, want := range map[string]string{
		"region":         "",
		"a":              "(ea)",
		"a + b":          "(ea + eb)",
		"3 * a":          "(CASE ea WHEN 0 THEN 0 ELSE nullif(abs(3) * ea, 'NaN') END)",
		"a / 2":          "ceil((CASE ea WHEN 0 THEN 0 ELSE nullif(abs((1 / nullif(2, 0))) * ea, 'NaN') END))",
		"greatest(a, b)": "(nullif(greatest(coalesce((ea), 'NaN'), coalesce((eb), 'NaN')), 'NaN'))",
		"lag(a) OVER ()": "(nullif(coalesce((lag((coalesce((ea), 'NaN'))) OVER ()), 0), 'NaN'))",
		"b > 1":          "(CASE WHEN (((eb) = 0) IS TRUE) THEN 0 END)",
	} {
		_, level := root(t, "SELECT "+column+from, estimate.Options{Errors: true})
		if got := shorten.Replace(steptest.Text(t, level.Errors[0].SQL)); got != want {
			t.Errorf("%s:\n got %s\nwant %s", column, got, want)
		}
	}
}

func TestWhatAnAnswerSaysOfItself(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		sql              string
		source           plan.Source
		complete, sparse bool
		note             string
	}{
		{sql: "TABLE by_region", source: plan.FromTotals, complete: true},
		{sql: "SELECT region, sum(id) FROM sales GROUP BY 1", source: plan.FromSample, complete: true, note: "sum(sales.id)"},
		{sql: "SELECT product, sum(qty) FROM sales GROUP BY 1", source: plan.FromSample, sparse: true},
		{sql: "TABLE by_region UNION ALL SELECT note, count(*) FROM (SELECT upper(product::text) AS note FROM sales) s GROUP BY 1", source: plan.FromSample, sparse: true},
	} {
		got, level := root(t, c.sql, estimate.Options{Errors: true, Bound: aggregate.Hoeffding})
		notes := strings.Join(got.Notes, "")
		if got.Source != c.source || got.Complete != c.complete || (level.Sparse.Name != "") != c.sparse || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: source %s, complete %v, sparse %q, notes %q", c.sql, got.Source, got.Complete, level.Sparse.Name, notes)
		}
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"SELECT count(*), ntile(2) OVER (ORDER BY product) FROM sales GROUP BY product": "how many groups",
		"SELECT avg(count(*)) OVER () AS a FROM sales GROUP BY product":                 "how many groups",
		"SELECT generate_series(1, count(*)) FROM sales":                                "set-returning",
	} {
		_, err := derive(t, sql, estimate.Options{})
		if refusal, ok := errors.AsType[*analyze.RefusalError](err); !ok || !strings.Contains(refusal.Reason, want) {
			t.Errorf("%s: got %v, want a refusal that mentions %q", sql, err, want)
		}
	}
}

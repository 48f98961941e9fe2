package plan_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
	"congressd/internal/query/steptest"
)

func sample(name string, change func(*plan.Sample)) plan.Sample {
	s := steptest.Sample(name)
	change(&s)
	return s
}

// withProducts makes a sample a join synopsis.
func withProducts(s *plan.Sample) {
	s.Dimensions = []catalog.Relation{{OID: steptest.Products}}
	s.Design.Joins = []catalog.Join{{Alias: "p", From: []string{"product"}, To: []string{"product"}}}
	s.Design.Columns = append(s.Design.Columns,
		catalog.Column{Name: "p_product", Join: "p", Source: "product"}, catalog.Column{Name: "p_category", Join: "p", Source: "category"})
}

func TestCandidatesComeBestFirst(t *testing.T) {
	t.Parallel()
	samples := []plan.Sample{
		steptest.Sample("regions"),
		sample("products", func(s *plan.Sample) { s.Design.Groups = []catalog.Expr{steptest.ColumnExpr("product", "integer")} }),
		sample("large", func(s *plan.Sample) { s.Design.Strategy, s.Rows = catalog.House, 1500 }),
	}
	for _, c := range []struct {
		sql     string
		options plan.Options
		want    string
	}{
		{sql: "SELECT region, sum(qty) FROM sales GROUP BY 1", want: "regions totals, regions sample, large sample, products sample"},
		{sql: "SELECT product, avg(price) FROM sales GROUP BY 1", want: "products sample, large sample, regions sample"},
		{sql: "SELECT avg(price) FROM sales WHERE region = 'x'", want: "regions sample, large sample, products sample"},
		{sql: "SELECT avg(price) FROM sales", want: "large sample, regions sample, products sample"},
		{"SELECT count(*) FROM sales", plan.Options{Sample: "products"}, "products totals, products sample"},
		{"SELECT count(*) FROM sales", plan.Options{Sample: "products", NoTotals: true}, "products sample"},
		{"SELECT count(*) FROM sales", plan.Options{Sample: "products", Rewriting: plan.Normalized}, "products sample"},
	} {
		var got []string
		for _, scan := range steptest.Plan(t, c.sql, c.options, samples...).Choices[0].Candidates {
			got = append(got, scan.Sample.Name+" "+string(scan.Source))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%s: got %q, want %s", c.sql, got, c.want)
		}
	}
}

func TestEachSourceThatCannotAnswerSaysWhy(t *testing.T) {
	t.Parallel()
	unchanged := func(*plan.Sample) {}
	for _, c := range []struct {
		sql    string
		change func(*plan.Sample)
		source plan.Source
		want   string
	}{
		{"SELECT count(*) FROM sales", func(s *plan.Sample) { s.Trusted = false }, plan.FromSample, "does not own its table"},
		{"SELECT count(*) FROM sales", func(s *plan.Sample) { s.State = catalog.Building }, plan.FromSample, "still being built"},
		{"SELECT count(*) FROM sales", func(s *plan.Sample) { s.StaleReason = "of a swap" }, plan.FromSample, "stale: of a swap"},
		{"SELECT count(*) FROM sales", func(s *plan.Sample) { s.OtherSettings = "of its zone" }, plan.FromSample, "not for this session: of its zone"},
		{"SELECT count(note) FROM sales", unchanged, plan.FromSample, "does not store the column note"},
		{"SELECT count(*) FROM sales WHERE qty > 1", unchanged, plan.FromTotals, "filters or groups by more"},
		{"SELECT sum(price) FROM sales", unchanged, plan.FromTotals, "neither a measure nor a column with moments"},
		{"SELECT sum(qty) FILTER (WHERE id > 1) FROM sales", unchanged, plan.FromTotals, "filtered by more"},
		{"SELECT corr(qty, qty) FROM sales", unchanged, plan.FromTotals, "do not give corr"},
	} {
		p := steptest.Plan(t, c.sql, plan.Options{}, sample("s", c.change))
		got := p.Choices[0].Rejections
		if len(got) != 1 || got[0].Source != c.source || !strings.Contains(got[0].Reason, c.want) || (p.Reason != "") != (c.source == plan.FromSample) {
			t.Errorf("%s: got %+v and the reason %q, want %s: %s", c.sql, got, p.Reason, c.source, c.want)
		}
	}
}

func TestShapesThatNoSampleAnswers(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"SELECT max(qty) FROM sales":                                          "extreme value",
		"SELECT count(DISTINCT qty) FROM sales":                               "DISTINCT",
		"SELECT region FROM sales GROUP BY 1":                                 "without an aggregate",
		"SELECT count(*) FROM sales JOIN stg_sales USING (product)":           "more than once",
		"SELECT count(*) FROM sales WHERE qty > (SELECT avg(qty) FROM sales)": "more than once",
		"SELECT count(*) FROM sales UNION ALL SELECT qty FROM sales":          "rows of sales itself",
		"SELECT count(s) FROM sales s":                                        "as a whole",
		"SELECT count(xmin) FROM sales":                                       "system column xmin",
		"SELECT count(*) FROM guarded":                                        "no table in the query has a sample",
	} {
		if got := steptest.Plan(t, sql, plan.Options{}, steptest.Sample("s")).Reason; !strings.Contains(got, want) {
			t.Errorf("%s: the reason is %q, want %q", sql, got, want)
		}
	}
}

func TestASmallerTableIsReadWholeIfItsSampleCannotAnswer(t *testing.T) {
	t.Parallel()
	samples := map[uint32][]plan.Sample{
		steptest.Sales: {steptest.Sample("sales")},
		steptest.Tags:  {sample("tags", func(s *plan.Sample) { s.Population = 2000 })},
	}
	for sql, want := range map[string]int{
		"SELECT count(*) + (SELECT count(*) FROM tags) FROM sales":     2,
		"SELECT count(*) + (SELECT max(product) FROM tags) FROM sales": 1,
		"SELECT max(qty) + (SELECT count(*) FROM tags) FROM sales":     0,
	} {
		p, err := plan.Choose(plan.Request{Query: steptest.Analyze(t, sql), Samples: samples})
		if err != nil || (p.Reason == "") != (want > 0) || want > 0 && len(p.Choices) != want {
			t.Errorf("%s: got %+v, %v; want %d choices", sql, p, err, want)
		}
	}
}

func TestAlignment(t *testing.T) {
	t.Parallel()
	for rest, want := range map[string]string{
		"sales GROUP BY region":                                          "aligned whole, 1 of 1 keys, 0 conditions",
		"fct_sales WHERE region LIKE 'n%' GROUP BY upper(region)":        "aligned whole, 1 of 1 keys, 1 conditions",
		"sales WHERE region <> 'x' AND qty > 1 GROUP BY region, product": ", 1 of 2 keys, 1 conditions",
		"sales WHERE 1 / region::int = 1 AND qty > 1":                    ", 0 of 0 keys, 0 conditions",
		"sales JOIN products USING (product) GROUP BY region":            "aligned, 1 of 1 keys, 0 conditions",
		"sales JOIN tags USING (product) GROUP BY region":                ", 1 of 1 keys, 0 conditions",
	} {
		scan := steptest.Plan(t, "SELECT count(*) FROM "+rest, plan.Options{}, sample("s", withProducts)).Choices[0].Candidates[0]
		var words []string
		if scan.Aligned {
			words = append(words, "aligned")
		}
		if scan.WholeStrata {
			words = append(words, "whole")
		}
		keys := len(sqltree.Conjuncts(scan.KeysOnStrata...))
		if got := fmt.Sprintf("%s, %d of %d keys, %d conditions", strings.Join(words, " "), keys, len(scan.Keys), len(scan.StrataFilter)); got != want {
			t.Errorf("%s: got %q, want %q", rest, got, want)
		}
	}
}

func TestASynopsisStandsInForItsJoins(t *testing.T) {
	t.Parallel()
	for from, want := range map[string]string{
		"sales JOIN products USING (product)":               "sales.p_category",
		"products p, sales WHERE sales.product = p.product": "sales.p_category",
		"fct_sales": "sales.p_category",
		"sales JOIN products p ON p.product = qty":                           "p.category",
		"sales LEFT JOIN products p ON p.product = sales.product AND id > 1": "p.category",
	} {
		scan := steptest.Plan(t, "SELECT count(*) FROM "+from+" GROUP BY category", plan.Options{}, sample("s", withProducts)).Choices[0].Candidates[0]
		if got := steptest.Text(t, sqltree.Expr(scan.Keys[0])); got != want || scan.Alone != (want == "sales.p_category") {
			t.Errorf("%s: the key is %s, and alone is %v", from, got, scan.Alone)
		}
	}
}

func TestFloatCopiesAreReadOnlyWhereNothingCancels(t *testing.T) {
	t.Parallel()
	for arg, want := range map[string]string{
		"price":                    "sales._f5 to 2",
		"price * (1 - discount)":   "(sales._f5 * (1::float8 - sales._f6)) to 4",
		"price / (qty / 2)":        "(sales._f5 / (sales.qty / 2)::float8) to -1",
		"price - price * discount": "",
		"price - 1000000":          "",
		"(price - qty) * discount": "((sales.price - sales.qty)::float8 * sales._f6) to 4",
		"qty * 1.5":                "",
	} {
		got := ""
		if float := steptest.Plan(t, "SELECT sum("+arg+") FROM sales", plan.Options{}, steptest.Sample("s")).Choices[0].Candidates[0].Aggregates[0].Stored[0].Copy; float != nil {
			got = fmt.Sprintf("%s to %d", steptest.Text(t, float.SQL), float.Scale)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", arg, got, want)
		}
	}
}

func TestTheServerSaysWhetherAnExpressionIsTheStoredOne(t *testing.T) {
	t.Parallel()
	request := plan.Request{
		Query: steptest.Analyze(t, "SELECT count(*) FROM sales GROUP BY upper(region)"), Replies: analyze.Replies{},
		Samples: map[uint32][]plan.Sample{steptest.Sales: {sample("s", func(s *plan.Sample) {
			s.Design.Groups = []catalog.Expr{{Text: "upper(region)", SQL: "upper(region)", Type: catalog.Type{SQL: "text"}}}
		})}},
	}
	_, err := plan.Choose(request)
	unresolved, ok := errors.AsType[*analyze.UnresolvedError](err)
	if !ok {
		t.Fatalf("got %v, want a probe", err)
	}
	probe := unresolved.Probes[0]
	if got, want := steptest.Text(t, sqltree.Query(probe.Query)), "SELECT pg_catalog.upper(sales.region), upper(sales.region) FROM congress_1.sample sales WHERE false"; got != want {
		t.Errorf("got the probe %s, want %s", got, want)
	}
	for _, texts := range [][]string{{"upper(region)", "upper(region)"}, {"pg_catalog.upper(region)", "upper(region)"}, {"", ""}, nil} {
		request.Replies[probe.Key] = analyze.Reply{Renderings: texts}
		p, err := plan.Choose(request)
		if err != nil {
			t.Fatal(err)
		}
		if matched := p.Choices[0].Candidates[0].KeysAreStrata(); matched != slices.Equal(texts, []string{"upper(region)", "upper(region)"}) {
			t.Errorf("the texts %q match: %v", texts, matched)
		}
	}
}

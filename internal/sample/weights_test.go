package sample_test

import (
	"fmt"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

func TestWorkloadWeights(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	for i, c := range []struct {
		spec         catalog.Spec
		groups, want string
	}{
		{catalog.Spec{Groupings: []string{"a"}}, "a, b", "20 20 10 50"},
		{catalog.Spec{Groupings: []string{"b"}}, "a, b", "33 33 13 21"},
		{catalog.Spec{Groupings: []string{"()", "(b, a)"}}, "a, b", "27 27 23 23"},
		{catalog.Spec{Groupings: []string{"a: 2", "*"}}, "a, b", "20 19 12 49"},
		{catalog.Spec{Strategy: catalog.Senate, Prefer: []string{"b = 'b1': 7"}}, "a, b", "70 10 10 10"},
		{catalog.Spec{GroupBy: []string{"price / 50"}, Prefer: []string{"price / 50 = 0: 0.25"}}, "price / 50", "20 80"},
		{catalog.Spec{Strategy: catalog.Senate, Weights: []string{"CASE a WHEN 'a2' THEN 9 END"}}, "a, b", "15 14 14 57"},
		{catalog.Spec{GroupBy: []string{}, Strategy: catalog.Senate, Ranges: []string{"price: ..10 = 3, 50.."}}, "width_bucket(price, '{10,50}'::int[])", "60 20 20"},
		{catalog.Spec{GroupBy: []string{}, Groupings: []string{"sold"}, Ranges: []string{"sold: ..2001-01-05, '2001-01-05'.. = 4"}}, "sold >= '2001-01-05'", "20 80"},
		{catalog.Spec{GroupBy: []string{}, Recency: "sold: 10 days"}, "(sold - '2001-01-01') / 10", "7 13 27 53"},
	} {
		spec := c.spec
		spec.Table = "sales"
		spec.Name = fmt.Sprint("s", i)
		spec.Size = "100"
		spec.Maintenance = catalog.Manual
		if spec.GroupBy == nil {
			spec.GroupBy = []string{"a, b"}
		}
		create(t, db, spec)
		expect(t, db, sizes("approx_"+spec.Name, c.groups), c.want)
	}
}

func TestRecencyMovesWithTheDataButNotWithTheFuture(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	s := create(t, db, catalog.Spec{Table: "sales", Size: "150", Recency: "sold: 10 days", Strategy: catalog.Senate, Maintenance: catalog.Manual})
	db.Exec("UPDATE sales SET sold = sold + 40 WHERE sold < '2001-01-11'; INSERT INTO sales (id, sold) VALUES (-1, '9999-01-01'), (-2, 'infinity'), (-3, NULL)")
	mustRebuild(t, db, s, func(s *catalog.Spec) { s.Size = "153" })
	expect(t, db, sizes("approx_sales WHERE id > 0", "(sold - '2001-01-01') / 10"), "10 20 40 80")
}

func TestAMeasureEarnsRowsWhereItVaries(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	db.Exec("UPDATE sales SET price = 50 WHERE b <> 'b2'")
	create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Strategy = catalog.Senate
		s.Measures = []string{"price"}
	}))
	expect(t, db, "SELECT count(*) FILTER (WHERE b = 'b2') > 2 * count(*) FILTER (WHERE b = 'b1') FROM approx_sales", "true")
}

func TestOptimalTakesExtremeValuesWhole(t *testing.T) {
	testdb.Long(t)
	db := withSales(t)
	db.Exec("UPDATE sales SET price = 1000000 + id WHERE id % 500 = 0")
	create(t, db, salesSpec(func(s *catalog.Spec) {
		s.Strategy = catalog.Optimal
		s.Size = "400"
		s.Measures = []string{"price"}
	}))
	expect(t, db, "SELECT (count(*), count(*) FILTER (WHERE price > 1000000), max(_sf) FILTER (WHERE price > 1000000)) FROM approx_sales", "(400,20,1)")
}

func TestTotalsAreWhatPostgreSQLGives(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE m (id serial PRIMARY KEY, g int, x numeric, big bigint);
		INSERT INTO m (g, x, big) SELECT g, x::numeric, 9223372036854775807 FROM (VALUES
			(1, '0.25'), (1, '-7.5'), (1, NULL), (2, 'NaN'), (2, '1'), (3, 'Infinity'), (3, '1'),
			(4, 'Infinity'), (4, '-Infinity'), (5, '-Infinity'), (6, NULL)) AS v (g, x)`)
	for _, strategy := range []catalog.Strategy{catalog.Congress, catalog.Optimal} {
		s := create(t, db, catalog.Spec{Table: "m", Name: string(strategy), GroupBy: []string{"g"}, Size: "1000", Strategy: strategy, Measures: []string{"x, x::real, big"}})
		expect(t, db, "SELECT array_agg(g ORDER BY _g1) FROM (SELECT _g1, sum(_m1_count), sum(_m1_sum), sum(_m1_squares), sum(_m2_sum)::real, sum(_m3_sum) FROM "+s.Object("strata")+" GROUP BY 1) g",
			value(db, "SELECT array_agg(r ORDER BY g) FROM (SELECT g, count(x), sum(x), sum(x * x), sum(x::real), sum(big) FROM m GROUP BY 1) r"))
	}
}

package maint_test

import (
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
)

const whaleSales = `
	CREATE TABLE sales (id serial PRIMARY KEY, region int, amount numeric) PARTITION BY RANGE (id);
	CREATE TABLE early PARTITION OF sales FOR VALUES FROM (0) TO (1000); CREATE TABLE late PARTITION OF sales DEFAULT;
	INSERT INTO sales (region, amount) SELECT i % 3, CASE WHEN i % 400 = 0 THEN 1e6 ELSE nullif(i % 97, 0) END FROM generate_series(1, 4000) i`

func (f *fixture) status() maint.Status {
	f.t.Helper()
	samples, err := catalog.Named(f.t.Context(), f.Conn, f.s.Name)
	if err != nil {
		f.t.Fatal(err)
	}
	statuses, err := maint.Statuses(f.t.Context(), f.Conn, samples)
	if err == nil {
		err = maint.AddOutliers(f.t.Context(), f.Conn, samples, statuses)
	}
	if err != nil {
		f.t.Fatal(err)
	}
	return statuses[0]
}

func TestOutliersStayWholeUnderUpkeep(t *testing.T) {
	const allKept = "SELECT count(*) = (SELECT count(*) FROM sales WHERE amount BETWEEN 1e5 AND 1e9) AND max(_sf) = 1 " +
		"FROM approx_sales WHERE amount BETWEEN 1e5 AND 1e9"
	for name, spec := range map[string]catalog.Spec{
		"normalized":             {},
		"integrated in one pass": {Layout: catalog.Integrated, OnePass: true},
		"house":                  {Strategy: catalog.House, Outliers: "auto"},
	} {
		t.Run(name, func(t *testing.T) {
			spec.Table = "sales"
			spec.GroupBy = []string{"region"}
			spec.Size = "200"
			f := newFixture(t, whaleSales, spec)
			f.verify()
			for _, change := range []string{
				"INSERT INTO sales (region, amount) VALUES (0, 2e6), (7, 3e6), (7, 3e6), (7, 3e6), (8, 'NaN'), (8, NULL)",
				"UPDATE sales SET amount = CASE WHEN id = 1200 THEN 5 ELSE 4e6 END WHERE id IN (1200, 1201, 1202)",
				"INSERT INTO sales (region, amount) SELECT 1, 1e6 FROM generate_series(1, 50)",
				"DELETE FROM sales WHERE id = 1600",
				"DROP TABLE early",
			} {
				f.follows(change)
				f.holds(allKept, "SELECT count(*) <= 210 FROM approx_sales")
			}
			if status := f.status(); *status.Outliers.Rows != 62 || len(status.Advice) > 0 {
				t.Errorf("the sample %s, with the advice %q", status.Outliers, status.Advice)
			}
		})
	}
}

func TestOutliersThatOutgrowTheirShareAreSampled(t *testing.T) {
	f := newFixture(t, whaleSales, catalog.Spec{Table: "sales", GroupBy: []string{"region"}, Size: "200"})
	f.follows("INSERT INTO sales (region, amount) SELECT i % 3, 1e6 + i FROM generate_series(1, 1000) i")
	f.holds("SELECT (count(*), count(*) FILTER (WHERE amount > 1e5), round(sum(_sf))) = (200, 80, 5000) FROM approx_sales")
	if advice := strings.Join(f.status().Advice, ""); !strings.Contains(advice, "outgrown their share") {
		t.Errorf("the advice is %q", advice)
	}
	f.refreshWith(maint.Policy{Eager: true, Full: true})
	f.verify()
	if status := f.status(); len(status.Advice) > 0 {
		t.Errorf("after a rebuild the sample %s, with the advice %q", status.Outliers, status.Advice)
	}
}

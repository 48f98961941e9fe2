package query_test

import (
	"regexp"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

const biasSeeds = 24

// mustEstimate are queries that a sample has to answer, without bias.
var mustEstimate = []string{
	"SELECT region, count(*), sum(qty), avg(price) FROM sales WHERE paid GROUP BY 1",
	"SELECT paid, sum(price) / sum(qty), variance(qty), stddev(price) FROM sales GROUP BY 1",
	"SELECT percentile_cont(0.3) WITHIN GROUP (ORDER BY price), percentile_disc(0.5) WITHIN GROUP (ORDER BY weight) FROM sales",
	"SELECT tag, count(*), sum(price) FROM sales JOIN tags USING (product) WHERE qty > 9 GROUP BY 1",
	"SELECT count(*), sum(qty) FROM sales, generate_series(1, 20) WHERE paid",
	"SELECT region, 100.0 * count(*) / sum(count(*)) OVER (), sum(sum(qty)) OVER (ORDER BY region) FROM sales WHERE paid GROUP BY 1",
	"SELECT region, grouping(region), count(*), avg(qty) FROM sales WHERE qty > 4 GROUP BY ROLLUP (region)",
	"SELECT sum(price) FILTER (WHERE paid) - sum(price) FILTER (WHERE qty > 2) FROM sales",
}

// traps are queries that scaling a sample gets wrong. Each must run unchanged, or be estimated
// without bias all the same.
var traps = []string{
	"SELECT count(DISTINCT id / 3) FROM sales",
	"SELECT count(*) FROM (SELECT DISTINCT id / 3 FROM sales) AS t",
	"SELECT count(*) FROM (SELECT DISTINCT ON (id / 3) * FROM sales) AS t",
	"SELECT count(*) FROM (SELECT id / 3 FROM sales GROUP BY 1) AS t",
	"SELECT count(*) FROM (SELECT id / 3 FROM sales UNION SELECT 1) AS t",
	"SELECT count(*) FROM (SELECT id FROM sales UNION ALL SELECT generate_series(1, 3000)) AS t",
	"SELECT count(*) FROM (SELECT generate_series(1, 9000) EXCEPT SELECT id FROM sales) AS t",
	"SELECT count(*) FROM (SELECT * FROM sales LIMIT 100) AS t",
	"SELECT count(*) FROM (SELECT * FROM sales OFFSET 300) AS t",
	"SELECT count(*) FROM (SELECT row_number() OVER (ORDER BY id) AS n FROM sales) AS t WHERE n <= 200",
	"SELECT avg(n) FROM (SELECT count(*) OVER (PARTITION BY region) AS n FROM sales) AS t",
	"SELECT avg(n) FROM (SELECT count(*) AS n FROM sales GROUP BY id / 3) AS t",
	"SELECT sum(n * n) FROM (SELECT count(*) AS n FROM sales GROUP BY id / 3) AS t",
	"SELECT count(*) FROM (SELECT 1 FROM sales GROUP BY id / 3 HAVING count(*) > 4) AS t",
	"SELECT DISTINCT count(*) OVER () FROM sales GROUP BY id / 3",
	"SELECT count(*) OVER () + 0 * count(*) FROM sales GROUP BY id / 3 LIMIT 1",
	"SELECT avg(count(*)) OVER () FROM sales GROUP BY id / 3 LIMIT 1",
	"SELECT count(*) FROM sales a JOIN sales b ON a.id = b.id + 1",
	"WITH s AS (SELECT * FROM sales) SELECT count(*) FROM s a JOIN s b ON a.id = b.id + 1",
	"SELECT count(*) FROM generate_series(1, 7000) AS n LEFT JOIN sales ON id = n",
	"SELECT count(*) FROM sales FULL JOIN generate_series(5000, 9000) AS n ON id = n",
	"SELECT count(*) FROM generate_series(1, 7000) AS n LEFT JOIN (sales JOIN products USING (product)) ON id = n WHERE id IS NULL",
	"SELECT count(*) FROM generate_series(1, 7000) AS n WHERE EXISTS (SELECT FROM sales WHERE id = n)",
	"SELECT count(*) FROM generate_series(1, 7000) AS n WHERE n NOT IN (SELECT id FROM sales)",
	"SELECT count(*) FROM sales WHERE id + 1 IN (SELECT id FROM sales WHERE paid)",
	"SELECT count(*) FROM products, LATERAL (SELECT FROM sales WHERE sales.product = products.product LIMIT 5) AS t",
	"SELECT count(*) FROM generate_series(0, 999) AS k JOIN (SELECT id / 3 AS k, count(*) FROM sales GROUP BY 1) AS t USING (k)",
	"SELECT sum(price / n) FROM sales JOIN (SELECT id / 3 AS k, count(*) AS n FROM sales GROUP BY 1) AS t ON k = id / 3",
	"SELECT (SELECT count(*) FROM sales), (SELECT sum(qty) FROM sales WHERE paid)",
	"SELECT (SELECT sum(s.qty)) FROM sales AS s",
	"SELECT count(*), sum((SELECT count(*) FROM tags WHERE tags.product = sales.product)) FROM sales",
	"SELECT count(*) FROM (SELECT generate_series(1, qty) FROM sales) AS t",
	"SELECT count(*) FROM sales TABLESAMPLE BERNOULLI (50) REPEATABLE (1)",
	"WITH sales AS (SELECT * FROM products) SELECT count(*) FROM sales",
	"WITH RECURSIVE r AS (SELECT id, 1 AS n FROM sales UNION ALL SELECT id, n + 1 FROM r WHERE n < 3) SELECT count(*) FROM r",
	"SELECT count(*), array_length(array_agg(id), 1) FROM sales",
	"SELECT count(*), regr_count(qty, price), rank(10) WITHIN GROUP (ORDER BY qty) FROM sales",
	"SELECT count(*), max(id) - min(id) FROM sales",
}

func TestSmallSamplesAreUnbiased(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := newShop(t, 6000)
	sample := addSample(t, db, catalog.Spec{Size: "10%", Layout: catalog.Integrated})

	var trials []*trial
	add := func(sql string, required bool, params ...string) {
		if tr := newTrial(t, db, sql, query.Options{Rewriting: ways[len(trials)%4].Rewriting}, params...); tr != nil {
			trials = append(trials, tr)
		} else if required {
			t.Errorf("ran unchanged: %s", sql)
		}
	}
	for _, sql := range mustEstimate {
		add(sql, true)
	}
	for _, sql := range traps {
		add(sql, false)
	}
	for seed := range *queries / 20 {
		g := &generator{choices: seededChoices(*firstQuery + seed), linear: true}
		add(g.query(), true, g.params...)
	}
	// The test must catch estimates that are wrong by a tenth.
	unsound := newTrial(t, db, "SELECT sum(qty) FROM sales", query.Options{NoTotals: true})
	for cell := range unsound.truth {
		unsound.truth[cell] *= 1.1
	}

	for seed := range biasSeeds {
		redraw(t, db, sample, seed+1)
		for _, tr := range append(trials, unsound) {
			tr.run(t, db)
		}
	}

	if problem, _ := unsound.bias(); problem == "" {
		t.Error("a biased estimate went unnoticed")
	}
	for _, tr := range trials {
		if problem, cells := tr.bias(); problem != "" {
			t.Errorf("%s\n%s", tr.sql, problem)
		} else if cells == 0 {
			t.Errorf("%s\nno estimate was there in every sample", tr.sql)
		}
		if tr.silentlyShort > biasSeeds/10 {
			t.Errorf("%s\n%d answers lacked groups and gave no warning", tr.sql, tr.silentlyShort)
		}
		// A variance that is wrong in kind, as when a join repeats rows, covers far less than 95%.
		if tr.covered*10 < tr.intervals*8 {
			t.Errorf("%s\nonly %d of %d intervals hold the truth", tr.sql, tr.covered, tr.intervals)
		}
	}
}

// Under the default bound, an error of 0 promises an exact value. A group so rare that no sampled
// row hints at it can go missing without a warning, but that must be unusual.
func TestSmallSamplesClaimNoFalseCertainty(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := newShop(t, 3000)
	samples := []*catalog.Sample{
		addSample(t, db, catalog.Spec{Name: "plain", Size: "4%", Measures: []string{"qty"}, Outliers: "off"}),
		addSample(t, db, catalog.Spec{Name: "banded", Size: "5%", Outliers: "20%"}),
	}
	if samples[1].Design.Band == nil {
		t.Fatal("no outliers were taken")
	}
	answered, short := 0, 0
	for seed := range *queries / 2 {
		g := &generator{choices: seededChoices(*firstQuery + 1<<20 + seed)}
		sql := g.query()
		// These pick rows by their estimates, so the two answers' rows need not pair up.
		if regexp.MustCompile(`HAVING|LIMIT|FETCH|v > 5`).MatchString(sql) {
			continue
		}
		if tr := newTrial(t, db, sql, query.Options{Sample: samples[seed%2].Name}, g.params...); tr != nil {
			tr.run(t, db)
			if answered++; tr.silentlyShort > 0 {
				short++
				t.Logf("groups are missing without a warning: %s", sql)
			}
		}
	}
	if answered < int(*queries/5) || short*10 > answered {
		t.Errorf("%d queries were answered from the sample, and %d of them lacked groups without a warning", answered, short)
	}
}

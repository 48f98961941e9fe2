package query_test

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat"

	"congressd/internal/catalog"
	"congressd/internal/query"
	"congressd/internal/rewrite"
	"congressd/internal/testdb"
)

const biasSeeds = 30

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

// trial gathers one query's estimates over many samples. A cell is a column in the row of a key.
type trial struct {
	sql, rewritten     string
	binding            query.Binding
	paramOIDs          []uint32
	roles              []rewrite.Role
	truth              map[string]float64
	estimates          map[string][]float64
	intervals, covered int
}

// newTrial returns nil for a query that runs unchanged.
func newTrial(t *testing.T, db *testdb.DB, sql string, options query.Options, params ...string) *trial {
	t.Helper()
	options.Errors = true
	plan := ask(t, db, sql, options, params...).plan
	if plan.Source == query.Exact {
		return nil
	}
	rewritten, err := plan.Standalone(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	tr := &trial{sql: sql, rewritten: rewritten, paramOIDs: plan.ParamOIDs, roles: plan.Roles, truth: map[string]float64{}, estimates: map[string][]float64{}}
	for _, param := range params {
		tr.binding.Params = append(tr.binding.Params, []byte(param))
	}
	for _, row := range ask(t, db, sql, query.Options{Exact: true}, params...).Rows {
		var wide [][]byte
		for _, role := range tr.roles {
			if wide = append(wide, nil); role != rewrite.Error {
				wide[len(wide)-1], row = row[0], row[1:]
			}
		}
		tr.eachCell(wide, func(cell string, value float64, _ []byte) { tr.truth[cell] = value })
	}
	return tr
}

func (tr *trial) eachCell(row [][]byte, visit func(cell string, value float64, halfWidth []byte)) {
	var key [][]byte
	for i, role := range tr.roles {
		if role == rewrite.Plain {
			key = append(key, row[i])
		}
	}
	for i, role := range tr.roles {
		if value, err := strconv.ParseFloat(string(row[i]), 64); err == nil && role == rewrite.Estimate {
			visit(fmt.Sprintf("column %d of %q", i+1, show(key)), value, row[i+1])
		}
	}
}

func (tr *trial) run(t *testing.T, db *testdb.DB) {
	t.Helper()
	result, err := query.NewSession(db.Conn.PgConn()).Query(t.Context(), query.Statement{SQL: tr.rewritten, ParamOIDs: tr.paramOIDs, Binding: tr.binding})
	if err != nil {
		t.Fatalf("%s: %v", tr.sql, err)
	}
	for _, row := range result.Rows {
		tr.eachCell(row, func(cell string, value float64, halfWidth []byte) {
			truth, known := tr.truth[cell]
			if !known {
				t.Fatalf("%s: the exact answer has no %s", tr.sql, cell)
			}
			tr.estimates[cell] = append(tr.estimates[cell], value)
			if e, err := strconv.ParseFloat(string(halfWidth), 64); err == nil {
				if tr.intervals++; math.Abs(value-truth) <= e+1e-9*math.Abs(truth) {
					tr.covered++
				}
			}
		})
	}
}

// bias describes a cell whose mean is further from the truth than chance explains, with 1% allowed
// for ratios and rounding. It judges only cells that every sample had, and counts them.
func (tr *trial) bias() (problem string, cells int) {
	for cell, estimates := range tr.estimates {
		if len(estimates) < biasSeeds {
			continue
		}
		cells++
		mean, deviation := stat.MeanStdDev(estimates, nil)
		if truth := tr.truth[cell]; math.Abs(mean-truth) > 5*deviation/math.Sqrt(biasSeeds)+0.01*math.Abs(truth) {
			problem = fmt.Sprintf("%s averages %g (deviation %g), but is %g", cell, mean, deviation, truth)
		}
	}
	return problem, cells
}

func TestSmallSamplesAreUnbiased(t *testing.T) {
	if testing.Short() {
		t.Skip("draws many samples")
	}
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
	// The test must catch a rewriting that is wrong by a tenth.
	unsound := newTrial(t, db, "SELECT sum(qty) FROM sales", query.Options{})
	unsound.rewritten = "SELECT 1.1 * sum(qty * _sf), 0 FROM approx_sales"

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
		// A variance that is wrong in kind, as when a join repeats rows, covers far less than 95%.
		if tr.covered*10 < tr.intervals*8 {
			t.Errorf("%s\nonly %d of %d intervals hold the truth", tr.sql, tr.covered, tr.intervals)
		}
	}
}

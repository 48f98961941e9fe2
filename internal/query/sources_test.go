package query_test

import (
	_ "embed"
	"math"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

//go:embed testdata/sources.sql
var sourcesSQL string

// ledgerSQL adds to the shop a second table to sample, one to read as it is, and a view of all three.
const ledgerSQL = `
	CREATE DOMAIN grade AS varchar(3);
	ALTER TABLE sales ADD grade grade, ADD label text COLLATE "C";
	UPDATE sales SET grade = nullif(id % 3, 0), label = (ARRAY['a', 'B'])[id % 3];
	CREATE TABLE returns AS SELECT id, region, product, day + 3 AS day, qty::smallint, price FROM sales WHERE id % 3 = 0;
	ALTER TABLE returns ADD PRIMARY KEY (id);
	CREATE TABLE archive AS SELECT * FROM sales WHERE id % 7 = 0;
	UPDATE archive SET region = 'gone' WHERE id % 2 = 0;
	CREATE VIEW refunds AS SELECT region, product, -qty AS qty, price FROM returns;
	CREATE VIEW movements AS
	SELECT 'sale' AS source, region, product, qty, price FROM sales
	UNION ALL SELECT 'return', * FROM refunds
	UNION ALL SELECT 'old', region, product, qty, price FROM archive;
	ANALYZE sales, returns, archive`

func explain(t *testing.T, db *testdb.DB, got *outcome) *query.Explanation {
	t.Helper()
	x, err := got.plan.Explain(t.Context(), query.NewSession(db.Conn.PgConn()), query.Binding{})
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// sourcesOf names what an explanation says is read, as sources.sql does.
func sourcesOf(x *query.Explanation) string {
	var sources []string
	for name := range strings.SplitSeq(x.Description, ", and ") {
		sources = append(sources, strings.Fields(strings.TrimPrefix(name, "the "))[0])
	}
	return strings.Join(slices.Compact(sources), ", ")
}

func TestSeveralSourcesGiveTheExactAnswerOnWholeSamples(t *testing.T) {
	t.Parallel()
	db := newShop(t, 600)
	db.Exec(ledgerSQL)
	addSample(t, db, catalog.Spec{Size: "100%", Units: []string{"big:100%"}, Totals: []string{"region, channel, paid", "day by day", "region, product", "grade, label"}})
	addSample(t, db, catalog.Spec{Table: "returns", GroupBy: []string{"region"}, Size: "100%", Totals: []string{"region, product"}})
	var want string
	for i, sql := range strings.Split(strings.TrimSpace(sourcesSQL), "\n")[1:] {
		if sources, ok := strings.CutPrefix(sql, "-- from "); ok {
			want = sources
			continue
		}
		got := checkAgreement(t, db, &generator{}, sql, vary(query.Options{}, uint64(i)))
		if x := explain(t, db, got); sourcesOf(x) != want || (x.Source == query.FromSample) != strings.Contains(want, "sample") {
			t.Errorf("%s\nthe source is %s, which reads %s (%s), want %s", sql, x.Source, x.Description, x.Reason, want)
		}
	}

	// The set that is asked for is that of the aggregate or the arm that lacks one.
	for sql, want := range map[string]string{
		"SELECT channel, product, avg(wait), max(qty) FROM sales GROUP BY 1, 2":                                                              `--totals "channel, product"`,
		"SELECT paid, max(qty) FROM (SELECT paid, qty FROM sales WHERE product > 1 UNION ALL SELECT true, qty FROM returns) AS u GROUP BY 1": `--totals "paid, product"`,
	} {
		if got := ask(t, db, sql, query.Options{}); got.Source != query.Exact || got.Help != want {
			t.Errorf("%s: the source is %s, and the help %s", sql, got.Source, got.Help)
		}
	}
}

func TestSourcesOfDifferentAgesGiveNoFalseNull(t *testing.T) {
	t.Parallel()
	db := newShop(t, 300)
	addSample(t, db, catalog.Spec{Name: "older", Size: "100%", Columns: []string{"qty"}, Totals: []string{"region, paid"}})
	db.Exec("INSERT INTO sales (id, region, qty, wait) VALUES (0, 'new', 1, '1 hour')")
	addSample(t, db, catalog.Spec{Name: "newer", Size: "100%"})
	got := ask(t, db, "SELECT region, max(qty), avg(wait) FROM sales GROUP BY 1 HAVING max(qty) IS NULL", query.Options{})
	if got.Sample != "newer, older" || len(got.Rows) > 0 {
		t.Errorf("the samples %s give\n%s", got.Sample, show(got.Rows...))
	}
}

// standalone returns the numbers that a query's one statement gives, each estimate followed by its error.
func standalone(t *testing.T, db *testdb.DB, sql string, options query.Options) [][]float64 {
	t.Helper()
	options.Errors = true
	got := ask(t, db, sql, options)
	statement, err := got.plan.Standalone()
	if got.expect(t, query.FromSample, ""); err != nil {
		t.Fatal(err)
	}
	rows := numbers(t, db, statement)
	if slices.ContainsFunc(slices.Concat(rows...), math.IsNaN) {
		t.Fatalf("%s: not all of %v is known", sql, rows)
	}
	return rows
}

func TestAggregatesFromSeveralSources(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := newTickets(t, catalog.Spec{Size: "4000", Totals: []string{"status, lane", "chance, lane"}})
	db.Exec("CREATE INDEX ON tickets (status); SET max_parallel_workers_per_gather = 0")

	t.Run("errors are those of each source alone", func(t *testing.T) {
		const rest = " FROM tickets WHERE status = 'paid' GROUP BY lane ORDER BY lane"
		want := standalone(t, db, "SELECT sum(amount * tier) / count(*) FILTER (WHERE tier < 3), sum(amount * tier) / 999.0"+rest, query.Options{NoTotals: true})
		for i, count := range numbers(t, db, "SELECT count(*)"+rest) {
			want[i] = append(want[i], count[0], 0, 999)
		}
		const sql = "SELECT sum(amount * tier) / count(*) FILTER (WHERE tier < 3), sum(amount * tier) / max(amount)::numeric, count(*), max(amount)" + rest
		expectSame(t, sql, standalone(t, db, sql, query.Options{}), want, 1e-9)
	})

	// No failed ticket is sampled.
	const byStatus = "SELECT status, count(*), count(*) FILTER (WHERE tier = 0), max(lane) FROM tickets GROUP BY 1"
	t.Run("a group that the sample lacks has unknown estimates", func(t *testing.T) {
		got := ask(t, db, byStatus+" ORDER BY 1", query.Options{Errors: true})
		if row := show(got.Rows[0]); !strings.HasPrefix(row, "failed|4|0|NULL|NULL|") || got.VagueRows != 1 || got.UnseenRows != 0 {
			t.Errorf("got %s with %+v", row, got.Accuracy)
		}
		wantTable(t, db, byStatus, auto, query.Rough, "")
	})
	t.Run("a contract has the table give that group", func(t *testing.T) {
		got := ask(t, db, byStatus+" ORDER BY 1", query.Options{MaxError: 0.1})
		got.expect(t, query.FromSample, "computed exactly")
		if want := ask(t, db, byStatus+" ORDER BY 1", query.Options{Exact: true}); show(got.Rows[0]) != show(want.Rows[0]) {
			t.Errorf("got %s, want %s", show(got.Rows[0]), show(want.Rows[0]))
		}
	})
	t.Run("it is missing where an estimate picks the rows, and kept where totals do", func(t *testing.T) {
		if got := ask(t, db, byStatus+" ORDER BY 3 DESC LIMIT 1", query.Options{}); string(got.Rows[0][0]) != "paid" || got.UnseenRows == 0 {
			t.Errorf("got %s with %+v", show(got.Rows...), got.Accuracy)
		}
		if got := ask(t, db, byStatus+" ORDER BY 2 LIMIT 1", query.Options{}); string(got.Rows[0][0]) != "failed" {
			t.Errorf("got %s", show(got.Rows...))
		}
	})
	t.Run("errors pass through exact operands", func(t *testing.T) {
		const rest = " FROM tickets GROUP BY lane ORDER BY lane"
		const median = "percentile_cont(0.5) WITHIN GROUP (ORDER BY amount)"
		want := standalone(t, db, "SELECT "+median+" / 999"+rest, query.Options{})
		for _, sql := range []string{
			"SELECT " + median + " / nullif(round(max(amount) + 0 * count(*)), 0)" + rest,
			"SELECT " + median + " / max(max(amount)) OVER ()" + rest,
			"SELECT m / top FROM (SELECT lane, " + median + " AS m, max(amount) AS top" + rest + ") AS s WHERE m / top > 0.1 ORDER BY lane",
		} {
			expectSame(t, sql, standalone(t, db, sql, query.Options{}), want, 1e-9)
		}
		ask(t, db, "SELECT lane FROM tickets GROUP BY 1 HAVING "+median+" / max(amount) > 0.1", auto).expect(t, query.FromSample, "")
	})
	t.Run("the gate passes a good answer", func(t *testing.T) {
		ask(t, db, "SELECT lane, max(amount), avg(amount + tier * tier) FROM tickets GROUP BY 1 HAVING count(*) > 9", auto).expect(t, query.FromSample, "")
	})
	t.Run("parts are not joined by a nested loop", func(t *testing.T) {
		got := ask(t, db, "SELECT chance, max(amount), sum(amount * tier) FROM tickets WHERE lane = 1 GROUP BY 1 HAVING sum(amount * tier) > 0", query.Options{})
		if top := testdb.Values[string](db, "EXPLAIN (COSTS OFF) "+got.plan.SQL)[:6]; !strings.Contains(strings.Join(top, ""), "Full Join") {
			t.Errorf("the plan starts %q", top)
		}
	})
}

func TestUnitsBesideOtherSources(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(clicksSQL + `; DELETE FROM clicks WHERE id > 12000; UPDATE clicks SET step = 9 WHERE person IS NULL AND id < 100; ANALYZE clicks;
		SET cpu_operator_cost = 0.1`) // So small a table would answer at once.
	addSample(t, db, catalog.Spec{Table: "clicks", GroupBy: []string{"device"}, Size: "30%", Units: []string{"person:40%"}, Totals: []string{"device, step"}, Seed: 1})
	const rest = " FROM clicks GROUP BY device ORDER BY device"
	people := standalone(t, db, "SELECT count(DISTINCT person), count(DISTINCT person) FILTER (WHERE step = 1)::float8 / count(DISTINCT person)"+rest, query.Options{})
	rows := standalone(t, db, "SELECT sum(paid * week)"+rest, query.Options{})
	var want [][]float64
	for i, exact := range numbers(t, db, "SELECT sum(paid), max(paid)"+rest) {
		n, relative := people[i][0], people[i][1]/people[i][0]
		want = append(want, []float64{
			exact[0] / n, exact[0] / n * relative, exact[1],
			rows[i][0] / n, rows[i][0]/n*relative + rows[i][1]/n, people[i][2], people[i][3],
		})
	}
	const sql = `SELECT sum(paid)::float8 / count(DISTINCT person), max(paid), sum(paid * week)::float8 / count(DISTINCT person),
		count(DISTINCT person) FILTER (WHERE step = 1)::float8 / count(DISTINCT person)` + rest
	expectSame(t, sql, standalone(t, db, sql, query.Options{}), want, 1e-9)
	const all = "sample clicks by person, and sample clicks, and the totals of sample clicks (device, step)"
	if x := explain(t, db, ask(t, db, sql, query.Options{})); x.Description != all {
		t.Errorf("the answer reads %s", x.Description)
	}

	if help := ask(t, db, "SELECT week, count(DISTINCT person) FROM clicks GROUP BY 1", query.Options{MaxError: 0.001}).Help; strings.Contains(help, "--totals") {
		t.Errorf("the help is %s", help)
	}

	// One person has paid a third of the money, which totals know and no unit sample could.
	ask(t, db, "SELECT sum(paid) / count(DISTINCT person)"+rest, auto).expect(t, query.FromSample, "")
	// The few rows of step 9 are nobody's, which no sample of people can prove.
	const bySteps = "SELECT step, count(DISTINCT person), max(paid) FROM clicks GROUP BY 1 ORDER BY 1"
	got := ask(t, db, bySteps, query.Options{Errors: true})
	if last := got.Rows[len(got.Rows)-1]; len(got.Rows) != 4 || string(last[2]) == "0" {
		t.Errorf("got\n%s", show(got.Rows...))
	}
}

// coverage counts the intervals that hold the truth.
type coverage struct{ given, held, unknown int }

func (c *coverage) add(estimate, halfWidth, truth float64) {
	if math.IsNaN(halfWidth) {
		c.unknown++
		return
	}
	if c.given++; math.Abs(estimate-truth) <= halfWidth+1e-9*math.Abs(truth) {
		c.held++
	}
}

func TestIntervalsOverAUnionCover(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := newOrders(t)
	db.Exec(`DELETE FROM orders WHERE id > 8000 OR id < 1;
		CREATE TABLE copies AS SELECT * FROM orders; ALTER TABLE copies ADD PRIMARY KEY (id);
		CREATE TABLE few AS SELECT * FROM orders WHERE id < 400; ANALYZE orders, copies, few`)
	var samples []*catalog.Sample
	for _, table := range []string{"orders", "copies"} {
		samples = append(samples, addSample(t, db, catalog.Spec{Table: table, GroupBy: []string{"kind"}, Size: "12%"}))
	}
	const aggregates = "SELECT count(*), sum(x), avg(x), percentile_cont(0.5) WITHIN GROUP (ORDER BY x) FROM "
	// Were the arms of the first two taken for independent, their errors would be too small by √3 and √2.
	unions := []string{
		"(SELECT hour, tail AS x FROM orders UNION ALL SELECT hour, tail FROM orders UNION ALL SELECT hour, 2 * tail FROM orders) AS u GROUP BY hour ORDER BY hour",
		"(SELECT hour, price AS x FROM orders UNION ALL SELECT hour, price FROM copies) AS u GROUP BY hour ORDER BY hour",
		"(SELECT hour, tail AS x FROM orders UNION ALL SELECT hour, tail FROM few) AS u GROUP BY hour ORDER BY hour",
		"(SELECT 'a' AS tag, hour, tail AS x FROM orders UNION ALL SELECT 'b', hour, price FROM orders) AS u GROUP BY tag, hour / 2 ORDER BY tag, hour / 2",
	}
	const seeds = 5
	covered := make([]coverage, len(unions))
	for seed := range seeds {
		for _, s := range samples {
			redraw(t, db, s, seed+1)
		}
		for i, union := range unions {
			got := estimated(t, db, aggregates+union, request{})
			for row, truths := range numbers(t, db, aggregates+union) {
				for at, truth := range truths {
					covered[i].add(got[row][2*at], got[row][2*at+1], truth)
				}
			}
		}
	}
	for i, c := range covered {
		t.Logf("%+v: %s", c, unions[i])
		if float64(c.held) < 0.92*float64(c.given) || c.unknown > c.given/50 {
			t.Errorf("%+v: %s", c, unions[i])
		}
	}

	// A tag keeps an arm's groups to itself, and so their errors.
	const columns = "SELECT count(*), sum(tail), avg(tail) FROM "
	want := slices.Concat(estimated(t, db, columns+"orders WHERE hour < 9", request{}), estimated(t, db, columns+"orders WHERE hour > 3", request{}))
	const tagged = columns + "(SELECT 1 AS tag, * FROM orders WHERE hour < 9 UNION ALL SELECT 2, * FROM orders WHERE hour > 3) AS u GROUP BY tag ORDER BY tag"
	expectSame(t, tagged, estimated(t, db, tagged, request{}), want, 1e-9)
}

package query_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

// visits has about five rows for each of 150 people, and 30 of nobody's.
const peopleSQL = `
	SET jit = off;
	CREATE TABLE people AS SELECT i AS id, i % 3 AS plan, 'p' || i || '@example.com' AS email FROM generate_series(0, 159) AS i;
	ALTER TABLE people ADD PRIMARY KEY (id);
	CREATE TABLE visits AS
	SELECT i AS id, CASE WHEN i > 30 THEN abs(hashint4(i)) % 150 END AS person, abs(hashint4(-i)) % 4 AS kind, abs(hashint8(i * 7)) % 100 AS amount
	FROM generate_series(1, 800) AS i;
	ALTER TABLE visits ADD PRIMARY KEY (id);
	CREATE INDEX ON visits (person);
	ANALYZE people, visits`

func newPeople(t *testing.T, units ...string) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec(peopleSQL)
	addSample(t, db, catalog.Spec{Table: "visits", GroupBy: []string{"kind"}, Size: "100%", Units: units, Seed: 1})
	return db
}

var (
	estimating = query.Options{NoTotals: true}
	exactly    = query.Options{Exact: true}
)

func TestWithEveryUnitKeptTheAnswerIsExact(t *testing.T) {
	t.Parallel()
	db := newPeople(t, "person:100%")
	random := rand.New(rand.NewPCG(14, 1))
	tops := []struct{ list, rest string }{
		{"k, count(*), count(DISTINCT u), sum(x), avg(x)", " GROUP BY 1 ORDER BY 1"},
		{"count(DISTINCT u) FILTER (WHERE x > 3)::float8 / nullif(count(DISTINCT u), 0), count(DISTINCT CASE WHEN k = 1 THEN u END)", ""},
		{"k, percentile_cont(0.5) WITHIN GROUP (ORDER BY x), stddev(x), count(DISTINCT u)", " GROUP BY ROLLUP (k) ORDER BY 1, 4"},
		{"x % 3, count(DISTINCT u), count(u)", " WHERE k <> 2 GROUP BY 1 HAVING count(*) > 2 ORDER BY 2, 1"},
	}
	for i, step := range slices.Repeat(combiningSteps, 3) {
		top := tops[random.IntN(len(tops))]
		sql := fmt.Sprintf(overStep(random, step, 1+i%3), top.list) + top.rest
		wantSameRows(t, db, sql, estimating)
	}
}

// A kept unit's rows must be those that the whole table gives it, so an estimate is a multiple of theirs.
func TestAUnitSampleGivesEachKeptUnitItsOwnRows(t *testing.T) {
	t.Parallel()
	db := newPeople(t, "person:25%")
	db.Exec("CREATE TABLE kept AS SELECT DISTINCT person FROM approx_visits_by_person")
	random := rand.New(rand.NewPCG(14, 2))
	for i, step := range slices.Repeat(combiningSteps, 3) {
		sql := overStep(random, step, 1+i%2)
		got := ask(t, db, fmt.Sprintf(sql, "k, count(*), count(DISTINCT u), sum(x)")+" WHERE u IS NOT NULL GROUP BY 1 ORDER BY 1", estimating)
		ofKept := fmt.Sprintf(sql, "k, 4 * count(*), 4 * count(DISTINCT u), 4 * sum(x)") + " WHERE u IN (TABLE kept) GROUP BY 1 ORDER BY 1"
		if want := ask(t, db, ofKept, exactly); got.Source != query.FromSample || show(got.Rows...) != show(want.Rows...) {
			t.Errorf("%s: %s (%s) gives\n%swant\n%s", sql, got.Source, got.Reason, show(got.Rows...), show(want.Rows...))
		}
	}
	for _, step := range mixingSteps {
		sql := fmt.Sprintf(overStep(random, step, 1), "count(DISTINCT u)")
		wantTable(t, db, sql, estimating, query.Unsupported, "")
	}
}

func TestWhatAUnitSampleLeavesToTheTable(t *testing.T) {
	t.Parallel()
	db := newPeople(t, "person:25%")
	const perPerson = "(SELECT person, sum(amount) AS spent FROM visits GROUP BY 1)"
	for sql, reason := range map[string]string{
		"SELECT person, count(DISTINCT person) FROM visits GROUP BY 1":                                                    "a row for each person",
		"SELECT person::text, sum(spent) FROM " + perPerson + " p GROUP BY 1 ORDER BY 2 DESC LIMIT 3":                     "a row for each person",
		"SELECT email, sum(spent) FROM " + perPerson + " p JOIN people ON id = person GROUP BY 1 ORDER BY 2 DESC LIMIT 3": "groups of one person each",
		"SELECT avg(spent) FROM (SELECT * FROM " + perPerson + " p ORDER BY spent DESC LIMIT 3) top":                      "LIMIT",
		"SELECT max(spent) FROM " + perPerson + " p":                                                                      "max needs every row",
		"SELECT count(DISTINCT spent) FROM " + perPerson + " p":                                                           "DISTINCT",
		"SELECT count(DISTINCT p::text) FROM " + perPerson + " p":                                                         "DISTINCT",
		"SELECT avg(length(p::text)) FROM " + perPerson + " p":                                                            "whole row",
		"SELECT count(*) FROM visits WHERE person NOT IN (SELECT person FROM visits WHERE kind = 1)":                      "write EXISTS",
		"WITH p AS " + perPerson + " SELECT person, spent / (SELECT avg(spent) FROM p) FROM p ORDER BY 2 DESC, 1 LIMIT 3": "",
		"WITH p AS " + perPerson + " SELECT avg(spent), (SELECT person FROM p ORDER BY spent DESC, 1 LIMIT 1) FROM p":     "",
	} {
		got := ask(t, db, sql, estimating)
		explained, err := got.plan.Explain(t.Context(), query.NewSession(db.Conn.PgConn()), query.Binding{})
		if err != nil {
			t.Fatal(err)
		}
		if lines := strings.Join(append(explained.Lines(), got.Reason), "\n"); got.Source != query.Exact || !strings.Contains(lines, reason) {
			t.Errorf("%s: the source is %s, want the table for %q:\n%s", sql, got.Source, reason, lines)
		}
	}
}

// A unit that outweighs the kept ones a hundredfold may have that many more rows, but not that many more days.
func TestTheMarginForHeavyUnitsFollowsTheirAggregate(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE logins AS SELECT i AS id, i % 2000 AS person, date '2025-01-01' + i / 7 AS day, i / 7 AS number FROM generate_series(1, 5000) AS i;
		ALTER TABLE logins ADD PRIMARY KEY (id)`)
	s := addSample(t, db, catalog.Spec{Table: "logins", GroupBy: []string{"id % 2"}, Size: "5%", Units: []string{"person:50%"}, Seed: 1})
	errorOf := func(counted string) float64 {
		return ask(t, db, "SELECT avg(n) FROM (SELECT count(DISTINCT "+counted+") AS n FROM logins GROUP BY person) p", estimating).OverallError
	}
	alone := errorOf("day")
	db.Exec("UPDATE " + s.Object("unit_1_tails") + " SET _largest = 100")
	if days, numbers := errorOf("day")-alone, errorOf("number")-alone; days <= 0 || math.Abs(numbers/days-10) > 0.01 {
		t.Errorf("the margin is %v for days and %v for other values", days, numbers)
	}
}

func TestUnitsOfOtherTypes(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE mail AS SELECT i AS id, i % 2 AS kind, (CASE i % 3 WHEN 0 THEN 'A' ELSE 'a' END || i % 400)::varchar(20) AS address,
			(i % 300 || CASE i % 7 WHEN 0 THEN '.0' ELSE '.00' END)::numeric AS code, i % 1800 AS thread FROM generate_series(1, 2000) AS i;
		ANALYZE mail;
		ALTER TABLE mail ADD PRIMARY KEY (id);
		CREATE VIEW again AS SELECT a.address, b.kind FROM mail a JOIN mail b ON a.address = b.address AND a.id < b.id`)
	addSample(t, db, catalog.Spec{Table: "mail", GroupBy: []string{"kind"}, Size: "5%", Units: []string{"lower(address):100%", "code:100%"}})
	addSample(t, db, catalog.Spec{Name: "cased", Table: "mail", GroupBy: []string{"kind"}, Size: "5%", Units: []string{"address:100%"}})
	for _, sql := range []string{
		"SELECT kind, count(DISTINCT lower(address)) FROM mail GROUP BY 1 ORDER BY 1",
		"SELECT avg(n) FROM (SELECT count(*) AS n FROM mail m GROUP BY pg_catalog.lower(m.address)) s",
		"SELECT count(*) FROM mail a JOIN mail b ON lower(a.address) = lower(b.address)",
		"SELECT kind, count(DISTINCT address) FROM again GROUP BY 1 ORDER BY 1",
		"SELECT count(DISTINCT code), count(DISTINCT address) FROM mail",
	} {
		wantSameRows(t, db, sql, estimating)
	}
	for column, help := range map[string]string{"thread": `--unit "thread"`, "kind": ""} {
		sql := "SELECT avg(n) FROM (SELECT count(*) AS n FROM mail GROUP BY " + column + ") s"
		if got := ask(t, db, sql, estimating); got.Help != help {
			t.Errorf("%s: the help is %q, want %q", sql, got.Help, help)
		}
	}
	// 1.0 and 1.00 are one unit with two texts.
	wantTable(t, db, "SELECT count(DISTINCT code::text) FROM mail", estimating, query.Unsupported, "DISTINCT")
	wantTable(t, db, "SELECT count(DISTINCT upper(address) || kind) FROM mail", estimating, query.Unsupported, "DISTINCT")
}

func TestAUnitsExpressionIsNotMistakenForAnother(t *testing.T) {
	t.Parallel()
	db := newPeople(t, "coalesce(person, 1):100%", "(amount / 4.0)::int:100%")
	wantSameRows(t, db, "SELECT count(DISTINCT (amount / 4.0)::int), count(DISTINCT (amount / 4.0)::int::text) FROM visits", estimating)
	wantTable(t, db, "SELECT count(DISTINCT (amount / 4.0)::int), count(DISTINCT amount / 4.0) FROM visits", estimating, query.Unsupported, "DISTINCT")

	const joined = " FROM visits a FULL JOIN visits b ON coalesce(a.person, 1) = coalesce(b.person, 1) AND a.kind < b.kind"
	wantSameRows(t, db, "SELECT count(*), sum(b.amount)"+joined, estimating)
	// Where b has no row, this is 1 whatever the unit.
	wantTable(t, db, "SELECT count(DISTINCT coalesce(b.person, 1))"+joined+" WHERE b.id IS NULL", estimating, query.Unsupported, "")
}

func TestAUnitSampleIsGroupedByTheTablesKey(t *testing.T) {
	t.Parallel()
	db := newPeople(t, "person:100%")
	for _, sql := range []string{
		"SELECT avg(amount) FROM (SELECT amount FROM visits GROUP BY id, person) s",
		"SELECT count(*), avg(n) FROM (SELECT a.id, a.kind % 2, a.amount + sum(b.amount) AS n FROM visits a JOIN visits b USING (person) GROUP BY a.person, 1, ROLLUP (2)) s",
		"SELECT count(*) FROM visits a WHERE EXISTS (SELECT FROM visits b WHERE b.person = a.person GROUP BY b.id HAVING b.amount > a.amount)",
		"SELECT count(*), avg(n) FROM (SELECT kind % 2, sum(amount) AS n FROM visits GROUP BY person, ROLLUP (1)) s",
	} {
		wantSameRows(t, db, sql, estimating)
	}
}

// Were each column followed down on its own, the collation of the second arm would take 4²⁰ steps to find.
func TestAUnionOverManyLayersIsPlanned(t *testing.T) {
	t.Parallel()
	const layers = 20
	sql := "WITH c0 AS (SELECT DISTINCT email AS a, email AS b, email AS c, email AS d FROM people)"
	for i := range layers {
		sql += fmt.Sprintf(", c%d AS (SELECT DISTINCT a, b, c, d FROM c%d)", i+1, i)
	}
	sql += fmt.Sprintf(" SELECT left(a, 1), count(*) FROM (SELECT amount::text AS a FROM visits UNION ALL SELECT a FROM c%d) u GROUP BY 1 ORDER BY 1", layers)
	wantSameRows(t, newPeople(t), sql, estimating)
}

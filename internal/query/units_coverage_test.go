package query_test

import (
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

// clicks has 4,000 people, of whom a few click often. A person has one device. One is a robot with a
// fifth of the rows, another has paid a third of the money, and a tenth of the rows are nobody's.
const clicksSQL = `
	SET jit = off;
	CREATE TABLE clicks AS
	SELECT i AS id, person, coalesce(person, i) % 3 AS device, abs(hashint4(i + 9)) % 6 AS week, abs(hashint8(i * 5)) % 3 AS step,
	       date '2025-01-01' + abs(hashint4(i + 3)) % 30 AS day,
	       CASE WHEN person = 77 THEN 9000 ELSE abs(hashint4(-i)) % 100 END AS paid
	FROM generate_series(1, 20000) AS i,
	     LATERAL (SELECT CASE WHEN i % 5 = 0 THEN 4001 WHEN i % 10 <> 1 THEN floor(4000 * (abs(hashint4(i)) / 2147483648.0) ^ 2)::int END AS person) AS p;
	ALTER TABLE clicks ADD PRIMARY KEY (id);
	ANALYZE clicks`

func TestIntervalsFollowTheUnits(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	db := testdb.New(t)
	db.Exec(clicksSQL)
	s := addSample(t, db, catalog.Spec{Table: "clicks", GroupBy: []string{"device"}, Size: "5%", Units: []string{"person:15%"}, Seed: 1})
	const perPerson = " FROM (SELECT person, device, count(*) AS n, sum(paid) AS paid, count(DISTINCT week) AS weeks FROM clicks WHERE person IS NOT NULL GROUP BY 1, 2) p "
	const activeDays = "SELECT avg(days) FROM (SELECT count(DISTINCT day) AS days FROM clicks WHERE person IS NOT NULL GROUP BY person) p"
	light := []string{
		"SELECT week, count(DISTINCT person) FROM clicks GROUP BY 1",
		"SELECT device, count(DISTINCT person) FILTER (WHERE step = 1)::float8 / count(DISTINCT person) FROM clicks GROUP BY 1",
		`WITH a AS (SELECT person, min(id) AS id FROM clicks WHERE step = 0 GROUP BY 1),
		      b AS (SELECT person, min(c.id) AS id FROM clicks c JOIN a USING (person) WHERE step = 1 AND c.id > a.id GROUP BY 1)
		 SELECT count(a.person), count(b.person), count(b.person)::float8 / count(a.person) FROM a LEFT JOIN b USING (person)`,
		`SELECT first, week, count(DISTINCT person) FROM (SELECT person, week, min(week) OVER (PARTITION BY person) AS first FROM clicks) c
		 WHERE first < 2 GROUP BY 1, 2`,
		"SELECT device, avg(weeks), percentile_cont(0.7) WITHIN GROUP (ORDER BY paid)" + perPerson + "GROUP BY 1",
		activeDays,
	}
	heavy := []string{
		"SELECT device, avg(n)" + perPerson + "GROUP BY 1",
		"SELECT device, sum(paid)" + perPerson + "GROUP BY 1",
		"SELECT stddev(n)" + perPerson,
		"SELECT sum(n) FROM (SELECT count(*) AS n FROM clicks GROUP BY person HAVING count(*) > 500) p",
		"SELECT count(*) FROM (SELECT rank() OVER (PARTITION BY person ORDER BY week) AS r FROM clicks WHERE person IS NOT NULL) c WHERE r > 1",
		"SELECT percentile_disc(0.85) WITHIN GROUP (ORDER BY r) FROM (SELECT rank() OVER (PARTITION BY person ORDER BY id) AS r FROM clicks WHERE person IS NOT NULL) c",
	}
	// Everyone but the robot has one row here.
	const unlike = "SELECT count(*) FROM (SELECT id, rank() OVER (PARTITION BY person ORDER BY id) AS r FROM clicks WHERE person IS NOT NULL) c WHERE r = 1 OR id % 5 = 0"
	var trials []*trial
	for _, sql := range append(light, heavy...) {
		trials = append(trials, newTrial(t, db, sql, estimating))
	}
	for seed := range biasSeeds {
		redraw(t, db, s, seed+1)
		for _, tr := range trials {
			tr.run(t, db)
		}
		for _, sql := range []string{heavy[1], unlike} {
			if got := ask(t, db, sql, auto); got.Source != query.Exact {
				t.Errorf("seed %d: one person decides %s, yet it passes the gate with an error of %v", seed+1, sql, got.OverallError)
			}
		}
	}
	for i, tr := range trials {
		t.Logf("%d of %d: %s", tr.covered, tr.intervals, tr.sql)
		if float64(tr.covered) < 0.9*float64(tr.intervals) {
			t.Errorf("%s\n%d of %d intervals cover", tr.sql, tr.covered, tr.intervals)
		}
		if problem, cells := tr.bias(); i < len(light) && (problem != "" || tr.intervals < cells*biasSeeds || cells == 0) {
			t.Errorf("%s\n%d intervals for %d cells; %s", tr.sql, tr.intervals, cells, problem)
		}
	}
}

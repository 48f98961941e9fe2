package query_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A step makes a relation (u, k, x) of one or two others, {a} and {b}. u is the unit, k a category and x a number.
var (
	// combiningSteps keep the units apart, and are more than a sample of rows can do.
	combiningSteps = []string{
		"SELECT u, k, sum(x)::int AS x FROM {a} a GROUP BY 1, 2",
		"SELECT u, min(k) AS k, count(DISTINCT x)::int AS x FROM {a} a GROUP BY u HAVING count(*) > 1",
		"SELECT u, coalesce(k, 9) AS k, max(x) AS x FROM {a} a GROUP BY u, ROLLUP (k)",
		"SELECT DISTINCT u, k, x % 3 AS x FROM {a} a",
		"SELECT DISTINCT ON (u) u, k, x FROM {a} a ORDER BY u, x DESC, k",
		"SELECT u, k, (rank() OVER (PARTITION BY u ORDER BY x))::int AS x FROM {a} a",
		"SELECT u, k, (sum(x) OVER (w ORDER BY k))::int % 100 AS x FROM {a} a WINDOW w AS (PARTITION BY u)",
		"SELECT u, a.k, b.x FROM {a} a JOIN {b} b USING (u) WHERE b.x > a.x + 60",
		"SELECT b.u, b.k, a.x FROM {a} a, {b} b WHERE a.u = b.u AND a.k = b.k + 1",
		"SELECT a.u, a.k, b.x FROM {a} a LEFT JOIN {b} b ON b.u = a.u AND b.x > a.x + 50",
		"SELECT u, coalesce(a.k, b.k) AS k, b.x FROM (SELECT * FROM {a} a WHERE x < 20) a FULL JOIN (SELECT * FROM {b} b WHERE x > 70) b USING (u)",
		"SELECT * FROM {a} a WHERE u IN (SELECT u FROM {b} b WHERE x > 80)",
		"SELECT * FROM {a} a WHERE k = 0 OR (u, k) IN (SELECT u, k + 1 FROM {b} b)",
		"SELECT * FROM {a} a WHERE u IS NOT NULL AND u NOT IN (SELECT u FROM {b} b WHERE x > 90 AND u IS NOT NULL)",
		"SELECT * FROM {a} a WHERE NOT EXISTS (SELECT FROM {b} b WHERE b.u = a.u AND b.x > a.x + 30)",
		"SELECT u, k, (SELECT max(b.x) FROM {b} b WHERE a.u = b.u AND b.k <> a.k) AS x FROM {a} a",
		"SELECT a.u, a.k, l.x FROM {a} a, LATERAL (SELECT x FROM {b} b WHERE b.u = a.u ORDER BY x LIMIT 2) l",
		"SELECT p.id AS u, p.plan AS k, sum(x)::int AS x FROM {a} a JOIN people p ON p.id = a.u GROUP BY p.id",
		"SELECT u, k, x % 5 AS x FROM {a} a UNION SELECT u, k, x % 7 FROM {b} b",
		"SELECT u, k, 1 AS x FROM {a} a EXCEPT SELECT u, k, 1 FROM {b} b WHERE x > 50",
		"SELECT u, k, max(x) AS x FROM (SELECT * FROM {a} a UNION ALL SELECT u, k + 1, x FROM {b} b) s GROUP BY 1, 2",
	}
	// mixingSteps look alike, but let one unit's rows depend on another's.
	mixingSteps = []string{
		"SELECT min(u) AS u, k, x FROM {a} a GROUP BY k, x",
		"SELECT u, k, max(x) AS x FROM {a} a GROUP BY k, ROLLUP (u)",
		"SELECT DISTINCT ON (k, x) u, k, x FROM {a} a ORDER BY k, x, u",
		"SELECT u, k, (rank() OVER (PARTITION BY k ORDER BY x))::int AS x FROM {a} a",
		"SELECT * FROM {a} a ORDER BY x, u, k LIMIT 50",
		"SELECT a.u, a.k, b.x FROM {a} a JOIN {b} b ON b.u = a.u + 1",
		"SELECT a.u, a.k, b.x FROM {a} a JOIN {b} b ON b.x = a.u",
		"SELECT a.u, a.k, b.x FROM {a} a JOIN {b} b ON b.u = a.u OR b.u = a.x",
		"SELECT b.u, a.k, count(*)::int AS x FROM {a} a LEFT JOIN {b} b ON b.u = a.u AND b.x > 90 GROUP BY 1, 2",
		"SELECT p.id AS u, p.plan AS k, a.x FROM people p LEFT JOIN {a} a ON a.u = p.id",
		"SELECT a.x AS u, a.k, count(*)::int AS x FROM {a} a LEFT JOIN people p ON a.u = a.x GROUP BY 1, 2",
		"SELECT * FROM {a} a WHERE x IN (SELECT u FROM {b} b)",
		"SELECT * FROM {a} a WHERE u IN (SELECT x FROM {b} b WHERE k = 1)",
		"SELECT * FROM {a} a WHERE x > (SELECT avg(x) FROM {b} b)",
		"SELECT * FROM {a} a WHERE EXISTS (SELECT FROM {b} b WHERE b.u > a.u + 100)",
		"SELECT a.* FROM {a} a, people p WHERE p.id = a.x AND 0 < (SELECT count(*) + (SELECT count(*) FROM visits c WHERE c.person = p.id) FROM {b} b WHERE b.u = a.u AND p.id = a.u)",
		"SELECT u, k, x FROM {a} a INTERSECT SELECT x, k, u FROM {b} b",
		"SELECT u, k, max(x) AS x FROM (SELECT * FROM {a} a UNION ALL SELECT id, plan, 1 FROM people) s GROUP BY 1, 2",
	}
)

// unitQuery builds a relation of steps. Some of its parts are CTEs, which later ones may read again.
type unitQuery struct {
	random *rand.Rand
	ctes   []string
}

const unitRows = "(SELECT person AS u, kind AS k, amount AS x FROM visits)"

func (q *unitQuery) pick(from []string) string { return from[q.random.IntN(len(from))] }

func (q *unitQuery) apply(step string, depth int) string {
	step = strings.Replace(step, "{a}", q.relation(depth-1), 1)
	if before, after, found := strings.Cut(step, "{b}"); found {
		step = before + q.relation(q.random.IntN(depth)) + after
	}
	if q.random.IntN(2) == 0 {
		return "(" + step + ")"
	}
	q.ctes = append(q.ctes, fmt.Sprintf("c%d AS (%s)", len(q.ctes), step))
	return fmt.Sprintf("c%d", len(q.ctes)-1)
}

func (q *unitQuery) relation(depth int) string {
	switch {
	case depth == 0:
		return unitRows
	case len(q.ctes) > 0 && q.random.IntN(2) == 0:
		return fmt.Sprintf("c%d", q.random.IntN(len(q.ctes)))
	}
	return q.apply(q.pick(combiningSteps), depth)
}

// overStep returns a statement that ends in a step, less its select list, for which it has a %s.
func overStep(random *rand.Rand, step string, depth int) string {
	q := &unitQuery{random: random}
	from := q.apply(step, depth)
	var with string
	if q.ctes != nil {
		with = "WITH " + strings.Join(q.ctes, ", ") + " "
	}
	return strings.ReplaceAll(with, "%", "%%") + "SELECT %s FROM " + strings.ReplaceAll(from, "%", "%%") + " r"
}

package query_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

const withRecent = "WITH recent AS (SELECT * FROM sales WHERE day > '2024-01-20')"

// generator writes a query on the shop from a string of choices, so that a fuzzer that changes a
// byte changes one part of the query. Each query has just one right answer: any order is total.
type generator struct {
	choices []byte
	// linear keeps to queries whose estimates should be unbiased cell by cell.
	linear bool

	params   []string
	features []string
	// unsound is set when the query has a part that no sample can answer.
	unsound bool
	ordered bool
	// recent is set when the query needs withRecent.
	recent bool
	// prefix qualifies the columns of sales; keys, values and filters come from joined tables.
	prefix                string
	keys, values, filters []string
}

func seededChoices(seed uint64) []byte {
	random, choices := rand.New(rand.NewPCG(seed, 1)), make([]byte, 256)
	for i := range choices {
		choices[i] = byte(random.UintN(256))
	}
	return choices
}

func (g *generator) below(n int) int {
	if len(g.choices) == 0 {
		return 0
	}
	choice := int(g.choices[0])
	g.choices = g.choices[1:]
	return choice % n
}

// oneIn is false once the choices have run out, so that queries end.
func (g *generator) oneIn(n int) bool { return g.below(n) == n-1 }

// pick chooses a fragment, in which @ marks a column of sales.
func (g *generator) pick(fragments ...string) string {
	return strings.ReplaceAll(fragments[g.below(len(fragments))], "@", g.prefix)
}

func (g *generator) uses(feature string) {
	if !slices.Contains(g.features, feature) {
		g.features = append(g.features, feature)
	}
}

func (g *generator) param(value string) string {
	g.uses("parameter")
	g.params = append(g.params, value)
	return "$" + strconv.Itoa(len(g.params))
}

func (g *generator) query() string {
	var sql string
	switch g.below(12) {
	case 1:
		g.uses("aggregate in a CTE")
		sql = "WITH t (k, v) AS " + g.pick("", "MATERIALIZED ") + "(" + g.pairs("") + ") " + g.overPairs("t")
	case 2:
		g.uses("aggregate in a subquery")
		sql = g.overPairs("(" + g.pairs("") + ") AS t (k, v)")
	case 3:
		g.uses("UNION ALL")
		sql = g.pairs(", 'a' AS part") + " UNION ALL " + g.pairs(", 'b'")
		if g.ordered = !g.linear && g.oneIn(2); g.ordered {
			sql += " ORDER BY 2 DESC, 3, 1" + g.pick("", " LIMIT 4")
		}
	default:
		sql = g.grouped()
	}
	if rest, merge := strings.CutPrefix(sql, "WITH "); g.recent && merge {
		sql = withRecent + ", " + rest
	} else if g.recent {
		sql = withRecent + " " + sql
	}
	return sql + g.pick("", "", ";", " -- done")
}

// pairs is a query of a text key and one aggregate, and any more columns.
func (g *generator) pairs(more string) string {
	from := g.from()
	return fmt.Sprintf("SELECT (%s)::text, %s%s FROM %s%s GROUP BY 1", g.key(), g.aggregate(), more, from, g.where())
}

func (g *generator) overPairs(from string) string {
	if g.linear {
		return g.pick("SELECT k, v FROM ", "SELECT * FROM ", "SELECT k, v * 2.0 AS twice FROM ") + from
	}
	return fmt.Sprintf(g.pick("SELECT * FROM %s", "SELECT v, upper(k) FROM %s WHERE k IS NOT NULL", "SELECT k, v * 2 + 1 AS w FROM %s",
		"SELECT t.* FROM %s WHERE v > 5.1", "SELECT k, v, p.cost FROM %s LEFT JOIN products p ON p.product::text = k"), from)
}

func (g *generator) from() string {
	g.prefix, g.keys, g.values, g.filters = "s.", nil, nil, nil
	withProducts := func(from string) string {
		g.keys, g.values, g.filters = []string{"p.category"}, []string{"p.cost", "s.qty * p.cost"}, []string{"p.category <> 'toys'", "p.cost > 3"}
		return from
	}
	switch g.below(14) {
	case 1:
		return g.pick("sales s", "ONLY public.sales AS s")
	case 2:
		g.uses("join")
		return withProducts(g.pick("sales s JOIN products p ON p.product = s.product", "products p JOIN sales s USING (product)", "sales s NATURAL JOIN products p"))
	case 3:
		g.uses("outer join")
		return withProducts(g.pick("sales s LEFT JOIN products p ON p.product = s.product", "products p RIGHT JOIN sales s ON p.product = s.product AND p.cost > 2"))
	case 4:
		g.uses("one-to-many join")
		g.keys, g.values = []string{"g.tag"}, []string{"g.rank", "g.rank * s.price"}
		return g.pick("sales s JOIN tags g ON g.product = s.product", "sales s LEFT JOIN tags g USING (product)",
			"sales s CROSS JOIN (VALUES ('x', 1), ('x', 2), ('y', 3)) AS g (tag, rank)",
			"sales s, LATERAL (SELECT tag, rank FROM tags WHERE tags.product = s.product) AS g")
	case 5:
		g.uses("table in a subquery")
		return g.pick("(SELECT * FROM sales WHERE qty > 0) AS s", "(SELECT x.*, qty + 1 AS more FROM sales AS x) AS s")
	case 7:
		g.uses("table in a CTE")
		g.recent = true
		return "recent s"
	case 6:
		g.prefix = "sales."
	default:
		g.prefix = ""
	}
	return "sales"
}

func (g *generator) key() string {
	if len(g.keys) > 0 && g.oneIn(2) {
		return g.pick(g.keys...)
	}
	return g.pick("@region", "@channel", "@region", "@channel", "@paid", `@"Odd ""Name"""`, "upper(@region)", "@channel % 2",
		"extract(month FROM @day)", "date_trunc('month', @day)::date", "CASE WHEN @qty > 8 THEN 'many' ELSE 'few' END")
}

func (g *generator) value() string {
	if len(g.values) > 0 && g.oneIn(3) {
		return g.pick(g.values...)
	}
	return g.pick("@qty", "@price", "@qty", "@price", "@weight", "@big", "@share", "@light", "@channel", `@"Odd ""Name"""`, "@qty / 4",
		"@qty * @price", "@price * (1 - @share)", "@weight + @qty", "coalesce(@qty, 0)", "@paid::int", "1", "CASE WHEN @paid THEN @price ELSE 0 END")
}

func (g *generator) condition() string {
	switch choice := g.below(10); {
	case choice == 1:
		return g.pick("@qty >= ", "@price > ", "@channel <> ") + g.param(g.pick("1", "2"))
	case choice == 2:
		return "(" + g.condition() + g.pick(" AND ", " OR ") + g.condition() + ")"
	case choice == 3 && len(g.filters) > 0:
		return g.pick(g.filters...)
	case choice == 4 && !g.linear:
		return g.pick("@qty > 1000", "false", "@id = 7", "@region IS NULL")
	}
	return g.pick("@qty > 5", "@paid", "@region = 'north'", "@region <> 'o''east'", "@channel IN (0, 1)", "@price BETWEEN 10 AND 250",
		"@day >= date '2024-02-01'", "@weight IS NOT NULL", "@region LIKE '%th'", "NOT @paid")
}

func (g *generator) where() string {
	switch g.below(8) {
	case 1, 2, 3:
		if slices.Contains(g.features, "grouping sets") {
			// Under grouping sets, PostgreSQL 15 leaves unsorted a key that it sees equated to a constant.
			return " WHERE (" + g.condition() + ") IS TRUE"
		}
		return " WHERE " + g.condition()
	case 4:
		g.uses("subquery in WHERE")
		return g.pick(" WHERE @product IN (SELECT product FROM tags WHERE rank > 1)", " WHERE @price > (SELECT avg(cost) FROM products)",
			" WHERE NOT EXISTS (SELECT FROM tags WHERE rank = @qty)")
	}
	return ""
}

func (g *generator) aggregate() string {
	var call string
	switch choice := g.below(12); {
	case choice < 3:
		call = "sum(" + g.value() + ")"
	case choice < 5:
		call = "avg(" + g.value() + ")"
	case choice < 7:
		call = "count(*)"
	case choice < 9 || g.linear:
		call = "count(" + g.value() + ")"
	case choice == 10 && g.oneIn(2):
		g.uses("covariance")
		call = g.pick("covar_pop", "covar_samp", "corr", "regr_slope") + "(" + g.pick("@qty", "@price", "@weight") + ", " + g.pick("@light", "@channel", "@qty") + ")"
	case choice < 11:
		g.uses("variance")
		call = g.pick("variance", "var_samp", "var_pop", "stddev", "stddev_samp", "stddev_pop") + "(" + g.value() + ")"
	default:
		g.uses("percentile")
		call = fmt.Sprintf("%s(%s) WITHIN GROUP (ORDER BY %s%s)", g.pick("percentile_cont", "percentile_disc"),
			g.pick("0.5", "0.25", "0.9"), g.value(), g.pick("", "", " DESC"))
	}
	if g.oneIn(5) {
		g.uses("FILTER")
		call += " FILTER (WHERE " + g.condition() + ")"
	}
	return call
}

// estimate is an expression over aggregates.
func (g *generator) estimate() string {
	switch choice := g.below(16); {
	case choice == 1 || choice == 2:
		g.uses("arithmetic")
		return g.aggregate() + g.pick(" + ", " - ") + g.pick("2 * ", "") + g.aggregate()
	case g.linear:
	case choice == 3 || choice == 4:
		g.uses("ratio")
		return g.pick("", "100.0 * ") + g.aggregate() + " / nullif(" + g.aggregate() + ", 0)"
	case choice == 5:
		g.uses("CASE")
		return "CASE WHEN count(*) > " + g.pick("3", "20") + " THEN " + g.aggregate() + g.pick(" END", " ELSE 0 END", " ELSE -count(*) END")
	case choice == 6:
		g.uses("function of an aggregate")
		return fmt.Sprintf(g.pick("round((%s)::numeric, 2)", "coalesce(%s, 0)", "abs(%s)", "(%s)::float8", "sqrt(abs(%s))",
			"greatest(%s, 10)", "%s / 7", "-%s"), g.aggregate())
	case choice == 7 && g.oneIn(2):
		g.uses("value that is not a number")
		return g.pick("count(*) > 10", "count(*) || ' sales'", "count(@wait) * interval '1 hour'")
	case choice == 8 && g.oneIn(4):
		g.unsound = true
		return g.pick("min(@qty)", "max(@price)", "count(DISTINCT @product)", "sum(DISTINCT @qty)", "bool_or(@paid)")
	}
	return g.aggregate()
}

func (g *generator) window(keys []string) string {
	g.uses("window")
	over := g.pick("", "PARTITION BY "+keys[0], "ORDER BY "+strings.Join(keys, ", "))
	switch g.below(4) {
	case 1:
		return "rank() OVER (ORDER BY count(*) DESC)"
	case 2:
		return "100.0 * count(*) / nullif(sum(count(*)) OVER (" + over + "), 0)"
	}
	return g.pick("sum", "avg") + "(sum(" + g.value() + ")) OVER (" + over + ")"
}

func (g *generator) grouped() string {
	from := g.from()
	var keys []string
	for range []int{1, 1, 2, 2, 0}[g.below(5)] {
		if key := g.key(); !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	targets, groupBy := g.grouping(keys)
	for i := range 1 + g.below(3) {
		targets = append(targets, g.estimate()+g.pick("", " AS v"+strconv.Itoa(i), ` AS "Total `+strconv.Itoa(i)+`"`))
	}
	if len(keys) > 0 && !g.linear && g.oneIn(6) {
		targets = append(targets, g.window(keys))
	}
	rest := " FROM " + from + g.where() + groupBy
	if !g.linear && g.oneIn(5) {
		g.uses("HAVING")
		rest += " HAVING " + g.pick("count(*) > 8", "sum(@qty) > 40", "avg(@price) > 50.001", "count(*) > (SELECT count(*) FROM products)")
	}
	if g.ordered = !g.linear && g.oneIn(3); g.ordered {
		g.uses("ORDER BY")
		targets = append(targets, g.pick("count(*) AS n", "sum(@qty) AS n"))
		rest += " ORDER BY " + g.pick("n DESC", "n NULLS FIRST", "sum(@price) DESC", "1 DESC")
		for i := range targets {
			rest += ", " + strconv.Itoa(i+1)
		}
		rest += g.pick("", " LIMIT 3", " LIMIT 2 OFFSET 1", " FETCH FIRST 4 ROWS ONLY")
	}
	return "SELECT " + strings.Join(targets, ", ") + rest
}

// grouping returns the keys to select and the GROUP BY clause.
func (g *generator) grouping(keys []string) (targets []string, clause string) {
	if len(keys) == 0 {
		return nil, ""
	}
	targets, items := slices.Clone(keys), slices.Clone(keys)
	list := strings.Join(keys, ", ")
	switch choice := g.below(8); {
	case choice == 1:
		g.uses("ordinal")
		for i := range items {
			items[i] = strconv.Itoa(i + 1)
		}
	case choice == 2:
		g.uses("alias")
		targets[0], items[0] = keys[0]+" AS k", "k"
	case choice == 3 && !g.linear:
		g.uses("key left out")
		targets = targets[1:]
	case choice == 4 || choice == 5:
		g.uses("grouping sets")
		items = []string{g.pick("ROLLUP ("+list+")", "CUBE ("+list+")", "GROUPING SETS (("+list+"), ())", "GROUPING SETS ("+list+")")}
		if g.linear || g.oneIn(2) {
			targets = append(targets, "grouping("+list+")")
		}
	}
	return targets, " GROUP BY " + strings.Join(items, ", ")
}

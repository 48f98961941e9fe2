package query_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

var salesColumns = []string{
	"id", "region", "channel", "product", "day", "paid", "qty", "big", "price", "share", "weight", "light", "wait", `"Odd ""Name"""`,
}

// layering wraps relations and queries in layers that change no row, as dbt and BI tools stack them.
type layering struct {
	db     *testdb.DB
	random *rand.Rand
	names  *int
}

func (l layering) name(prefix string) string {
	*l.names++
	return prefix + strconv.Itoa(*l.names)
}

func (l layering) pick(choices ...string) string { return choices[l.random.IntN(len(choices))] }

func (l layering) view(columns, definition string) string {
	name := l.name("layer")
	l.db.Exec(fmt.Sprintf("CREATE VIEW %s%s AS %s", name, columns, definition))
	return name
}

// relation returns an item of FROM, without an alias, that has the columns of sales among its own.
func (l layering) relation(inner string) string {
	alias := l.pick("s", "sales", "p", "_rows", "x")
	all := fmt.Sprintf("SELECT * FROM %s AS %s", inner, alias)
	switch l.random.IntN(8) {
	case 0:
		return "(" + all + l.pick("", " OFFSET 0", " LIMIT ALL", " ORDER BY qty", " WHERE true") + ")"
	case 1:
		return fmt.Sprintf("(WITH %s AS %s(%s) SELECT * FROM %[1]s)", l.pick("sales", "source", "tags"), l.pick("", "MATERIALIZED "), all)
	case 2:
		return l.renamed(inner)
	case 3:
		return fmt.Sprintf("(SELECT %s.*, qty * 2 AS %s, 'x' AS %s, (SELECT count(*) FROM tags WHERE rank = qty) AS %s FROM %s AS %[1]s)",
			alias, l.name("extra"), l.name("extra"), l.name("extra"), inner)
	case 4:
		return fmt.Sprintf("(SELECT %s.*, d.category AS %s FROM %s AS %[1]s LEFT JOIN products AS d ON d.product = %[1]s.product)", alias, l.name("extra"), inner)
	}
	return l.view("", all)
}

// renamed gives the columns each other's names, and then their own again.
func (l layering) renamed(inner string) string {
	var swapped, restored []string
	for i, other := range l.random.Perm(len(salesColumns)) {
		swapped = append(swapped, salesColumns[i]+" AS "+salesColumns[other])
		restored = append(restored, salesColumns[other]+" AS "+salesColumns[i])
	}
	return fmt.Sprintf("(SELECT %s FROM (SELECT %s FROM %s AS a) AS b)", strings.Join(restored, ", "), strings.Join(swapped, ", "), inner)
}

var salesInFrom = regexp.MustCompile(`(FROM|JOIN) (?:ONLY public\.)?sales(\.| (?:AS )?[sx]\b)?`)

// below wraps each place where a query reads sales.
func (l layering) below(sql string) string {
	return salesInFrom.ReplaceAllStringFunc(sql, func(match string) string {
		parts := salesInFrom.FindStringSubmatch(match)
		if parts[2] == "." { // extract(month FROM sales.day)
			return match
		}
		wrapped := "public.sales"
		for range 1 + l.random.IntN(3) {
			wrapped = l.relation(wrapped)
		}
		if parts[2] == "" {
			parts[2] = " AS sales"
		}
		return parts[1] + " " + wrapped + parts[2]
	})
}

// above wraps a whole query of so many columns.
func (l layering) above(sql string, columns int, hasParams bool) string {
	names := make([]string, columns)
	for i := range names {
		names[i] = "c" + strconv.Itoa(i)
	}
	list := " (" + strings.Join(names, ", ") + ")"
	switch choice := l.random.IntN(4); {
	case choice == 0:
		return "SELECT * FROM (" + sql + ") AS virtual_table"
	case choice == 1:
		return "WITH final" + list + " AS (" + sql + ") SELECT * FROM final"
	case !hasParams:
		return "SELECT * FROM " + l.view(list, sql)
	}
	return sql
}

func TestLayersChangeNoEstimateAndNoError(t *testing.T) {
	t.Parallel()
	count := *queries * 2 / 3
	if testing.Short() {
		count = 25
	}
	db := newShop(t, 3000)
	addSample(t, db, catalog.Spec{Name: "measured", Size: "15%", Seed: 1, Measures: []string{"qty", "price", "qty * price"}})
	addSample(t, db, catalog.Spec{Name: "joined", Size: "15%", Seed: 2, Joins: []string{"products AS p ON p.product = sales.product"}})
	addSample(t, db, catalog.Spec{Name: "computed", Size: "15%", Seed: 3, GroupBy: []string{"upper(region)", "channel % 2"}})
	sources, names := map[query.Source]int{}, 0
	for seed := *firstQuery; seed < *firstQuery+count; seed++ {
		g := &generator{choices: seededChoices(1<<33 + seed)}
		sql := strings.TrimSuffix(strings.TrimSuffix(g.query(), ";"), " -- done")
		options := query.Options{Errors: true, Sample: []string{"measured", "joined", "computed", ""}[seed%4]}
		want := ask(t, db, sql, options, g.params...)
		sources[want.Source]++

		l := layering{db: db, random: rand.New(rand.NewPCG(seed, 2)), names: &names}
		described, err := db.Conn.PgConn().Prepare(t.Context(), "", sql, nil)
		if err != nil {
			t.Fatal(err)
		}
		wrapped := l.above(l.below(sql), len(described.Fields), len(g.params) > 0)
		if problem := difference(ask(t, db, wrapped, options, g.params...), want); problem != "" {
			t.Errorf("seed %d: %s\nbare:    %s\nwrapped: %s\noptions: %+v", seed, problem, sql, wrapped, options)
		}
	}
	if estimated := sources[query.FromSample]; estimated*4 < int(count)*3 {
		t.Errorf("too few queries were estimated for agreement to mean much: %v", sources)
	}
}

// difference says how two answers differ, other than in the names of their columns and the order of their rows.
func difference(got, want *outcome) string {
	switch {
	case got.Source != want.Source:
		return fmt.Sprintf("the source is %s (%s), want %s (%s)", got.Source, got.Reason, want.Source, want.Reason)
	case !slices.Equal(got.plan.Roles, want.plan.Roles):
		return fmt.Sprintf("the roles of the columns are %v, want %v", got.plan.Roles, want.plan.Roles)
	case len(got.Rows) != len(want.Rows) || !slices.Equal(got.Warnings, want.Warnings):
		return fmt.Sprintf("got %d rows and the warnings %q, want %d and %q", len(got.Rows), got.Warnings, len(want.Rows), want.Warnings)
	}
	rows := slices.Clone(got.Rows)
	for _, wanted := range want.Rows {
		at := slices.IndexFunc(rows, func(row [][]byte) bool { return slices.EqualFunc(row, wanted, nearlyEqual) })
		if at < 0 {
			return fmt.Sprintf("want the row %q, but what is left starts %q", show(wanted), show(rows[:min(len(rows), 3)]...))
		}
		rows = slices.Delete(rows, at, at+1)
	}
	return ""
}

// nearlyEqual allows for sums of floats taken in another order.
func nearlyEqual(got, want []byte) bool {
	x, errX := strconv.ParseFloat(string(got), 64)
	y, errY := strconv.ParseFloat(string(want), 64)
	return string(got) == string(want) && (got == nil) == (want == nil) ||
		errX == nil && errY == nil && math.Abs(x-y) <= 1e-6*max(1, math.Abs(y))
}

// A layer may also hold the filter, the join or the computed columns that the bare query spells out.
func TestWorkInALayerCountsAsTheQuerysOwn(t *testing.T) {
	t.Parallel()
	db := newShop(t, 3000)
	db.Exec("CREATE TYPE mood AS ENUM ('low', 'high'); ALTER TABLE sales ADD mood mood, ADD code varchar(5)")
	db.Exec("UPDATE sales SET mood = CASE WHEN paid THEN 'high'::mood ELSE 'low' END, code = left(region, 1)")
	addSample(t, db, catalog.Spec{
		Size: "15%", Seed: 1, GroupBy: []string{"code", "mood", "date_trunc('month', day::timestamp)"}, Measures: []string{"qty * price"},
		Joins: []string{"products AS p ON p.product = sales.product"},
	})
	db.Exec(`
		CREATE VIEW stg_products AS WITH source AS (SELECT * FROM products) SELECT product AS product_id, category FROM source;
		CREATE VIEW stg_sales AS WITH source AS (SELECT * FROM sales)
			SELECT id AS sale_id, code, mood, product AS product_id, date_trunc('month', day::timestamp) AS month, qty * price AS revenue,
			       CASE WHEN qty > 5 THEN price END AS large
			FROM source;
		CREATE VIEW fct_sales AS SELECT s.*, p.category FROM stg_sales s LEFT JOIN stg_products p USING (product_id);
		CREATE VIEW happy AS SELECT * FROM fct_sales WHERE mood IN ('high', 'low') AND mood <> 'low' AND code IN ('n', 's');
		CREATE VIEW by_code AS SELECT code, count(sale_id) AS n, sum(large) AS large FROM happy GROUP BY code`)
	const happy = " FROM sales WHERE mood = 'high' AND code IN ('n', 's')"
	for _, c := range []struct {
		wrapped, bare string
		source        query.Source
	}{
		{"SELECT month, sum(revenue) FROM fct_sales GROUP BY 1", "SELECT date_trunc('month', day::timestamp), sum(qty * price) FROM sales GROUP BY 1", query.FromTotals},
		{"SELECT code, count(sale_id), avg(revenue) FROM happy GROUP BY 1", "SELECT code, count(*), avg(qty * price)" + happy + " GROUP BY 1", query.FromTotals},
		{"SELECT category, sum(revenue) FROM fct_sales GROUP BY 1", "SELECT category, sum(qty * price) FROM sales LEFT JOIN products USING (product) GROUP BY 1", query.FromSample},
		{"SELECT code, count(*) FROM happy WHERE revenue > 100 GROUP BY 1", "SELECT code, count(*)" + happy + " AND qty * price > 100 GROUP BY 1", query.FromSample},
		{"TABLE by_code", "SELECT code, count(*), sum(price) FILTER (WHERE qty > 5)" + happy + " GROUP BY 1", query.FromSample},
		{"SELECT n FROM by_code WHERE code = 'n'", "SELECT n FROM (SELECT code, count(*) AS n, sum(price / 2) " + happy + " GROUP BY 1) t WHERE code = 'n'", query.FromSample},
	} {
		options := query.Options{Errors: true}
		got := ask(t, db, c.wrapped, options)
		got.expect(t, c.source, "")
		if problem := difference(got, ask(t, db, c.bare, options)); problem != "" {
			t.Errorf("%s: %s", c.wrapped, problem)
		}
	}
}

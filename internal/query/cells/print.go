package cells

import (
	"maps"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/sqltree"
)

// Checked reports whether the attempt's statement may give cuts in place of an answer.
func (a Attempt) Checked() bool { return slices.ContainsFunc(a.readings(), (*reading).checked) }

// Statement returns SQL with the query's own columns. If the attempt is Checked there is one more,
// which is NULL in each row of an answer; otherwise every row has a Cut there.
func (a Attempt) Statement() (string, error) {
	p := a.printer()
	if !a.Checked() {
		return sqltree.Print(p.answer())
	}
	nulls := slices.Repeat([]SQL{sqltree.Format("NULL, ")}, len(a.query.Fields))
	return sqltree.Print(sqltree.Format(`WITH _cuts AS MATERIALIZED (
{1}
)
SELECT *, NULL::pg_catalog.int8[] FROM (
{2}
) AS _answer WHERE NOT EXISTS (TABLE _cuts)
UNION ALL SELECT {3}_cut FROM _cuts`, p.cuts(), p.answer(), sqltree.Join("", nulls)))
}

// Standalone returns SQL with just the query's own columns, which is right whenever it runs. It takes
// the finest sets, and the table if those do not decide the query.
func (p *Plan) Standalone() (string, error) {
	a := p.finest()
	printer := a.printer()
	if !a.Checked() {
		return sqltree.Print(printer.answer())
	}
	return sqltree.Print(sqltree.Format(`WITH _cuts AS MATERIALIZED (
{1}
)
SELECT * FROM (
{2}
) AS _answer WHERE NOT EXISTS (TABLE _cuts)
UNION ALL SELECT * FROM (
{3}
) AS _answer WHERE EXISTS (TABLE _cuts)`, printer.cuts(), printer.answer(), sqltree.Query(p.query.Root.Tree)))
}

// Check returns a query for the attempt's cuts, one to a row, or "" if it can have none.
func (a Attempt) Check() (string, error) {
	if !a.Checked() {
		return "", nil
	}
	return sqltree.Print(a.printer().cuts())
}

// TableReads returns a query that costs what the attempt spends on the table, or "" if that is nothing.
func (a Attempt) TableReads() (string, error) {
	var reads []SQL
	for _, r := range a.readings() {
		for _, p := range r.level.places {
			if starts := a.cuts[p]; starts != nil {
				reads = append(reads, sqltree.Format("SELECT {1}.ctid {2}", sqltree.Name(p.Alias), r.fromTable(p, starts)))
			}
		}
	}
	if reads == nil {
		return "", nil
	}
	return sqltree.Print(sqltree.Join("\nUNION ALL ", reads))
}

type printer struct {
	Attempt
	holes sqltree.Holes
}

// printer fills the holes from the inside out, since an aggregate may have a subquery on the table in it.
func (a Attempt) printer() printer {
	p := printer{Attempt: a, holes: sqltree.Holes{}}
	for _, r := range a.readings() {
		for _, place := range r.level.places {
			p.holes[place.item] = r.item(place, a.cuts[place])
		}
		for node, formula := range r.holes {
			p.holes[node] = formula(p.holes.Expr)
		}
	}
	return p
}

func (p printer) answer() SQL { return p.holes.Query(p.query.Root.Tree) }

// at prints expressions as they are for one time of a place.
func (p printer) at(r *reading, place *place, time SQL) printExpr {
	holes := maps.Clone(p.holes)
	sqltree.WalkAll(r.level.clauses(), func(node *pg.Node) bool {
		if other, name := r.level.placeOf(node); other == place && r.store.isTime(name) {
			holes[node] = time
		}
		return true
	})
	return holes.Expr
}

// column is one that stands in for the table's, as a cell has it and as a row of the table would.
type column struct {
	name        string
	cell, inRow SQL
}

func (r *reading) columns(p *place) []column {
	own := func(name string, inRow SQL) column { return column{cellPrefix + name, sqltree.Name(name), inRow} }
	columns := []column{{cellPrefix + "_count", sqltree.Name(r.store.count), sqltree.Format("1::pg_catalog.int8")}}
	use := r.uses[p]
	for _, name := range use.columns {
		if key := r.store.keys[name]; key != "" {
			columns = append(columns, column{name, sqltree.Name(key), sqltree.Name(p.Alias, name)})
		}
	}
	if bucket := r.store.time; bucket != nil {
		time := sqltree.Name(p.Alias, bucket.Column.Name)
		columns = append(columns, column{bucket.Column.Name, sqltree.Name("_first"), time}, own("_first", time), own("_last", time))
	}
	for i, expr := range r.sample.Design.Totalled() {
		prefix := catalog.MeasurePrefix(i)
		if use.measures[prefix] == nil {
			continue
		}
		value := sqltree.Expr(use.measures[prefix])
		number := sqltree.Format("{1}::numeric", value)
		if expr.Type.Base() == "real" {
			number = sqltree.Format("{1}::float8::numeric", value)
		}
		columns = append(columns,
			own(prefix+"_count", sqltree.Format("num_nonnulls({1})::pg_catalog.int8", value)),
			own(prefix+"_sum", number),
			own(prefix+"_squares", sqltree.Format("{1} * {1}", number)))
		if slices.Contains(use.exact, prefix+"_exact") {
			columns = append(columns, own(prefix+"_min", value), own(prefix+"_max", value))
		}
	}
	return columns
}

// fromCells selects the columns, and some more, from the cells that are in no cut bucket.
func (r *reading) fromCells(p *place, starts []int64, more ...SQL) SQL {
	var list []SQL
	for _, c := range r.columns(p) {
		list = append(list, sqltree.Format("{1} AS {2}", c.cell, sqltree.Name(c.name)))
	}
	conditions := r.bucketBounds(p)
	if r.store.mayBeEmpty {
		conditions = append(conditions, sqltree.Format("{1} > 0", sqltree.Name(r.store.count)))
	}
	if starts != nil {
		conditions = append(conditions, sqltree.Format("({1}) IS NOT TRUE", r.store.within(sqltree.Name("_bucket"), starts)))
	}
	return sqltree.Format("SELECT {1} FROM {2}{3}", sqltree.List(append(list, more...)...), r.store.view, where(conditions))
}

func where(conditions []SQL) SQL {
	return sqltree.Clause(" WHERE {1}", sqltree.Join(" AND ", conditions))
}

func (r *reading) fromTable(p *place, starts []int64) SQL {
	return sqltree.Format("FROM {1} AS {2} WHERE {3}", sqltree.Name(p.Relation.Schema, p.Relation.Name), sqltree.Name(p.Alias),
		r.store.within(sqltree.Name(p.Alias, r.store.time.Column.Name), starts))
}

// item returns what takes the table's place in FROM. Each row of a cut bucket is a cell of its own.
func (r *reading) item(p *place, starts []int64) SQL {
	rows := r.fromCells(p, starts)
	if starts != nil {
		rows = sqltree.Format("{1}\n    UNION ALL SELECT {2} {3}", rows, r.asCell(p), r.fromTable(p, starts))
	}
	return sqltree.Format("(\n    {1}\n) AS {2}", rows, sqltree.Name(p.Alias))
}

// asCell returns the select list that makes a cell of one of the table's rows.
func (r *reading) asCell(p *place) SQL {
	var list []SQL
	for _, c := range r.columns(p) {
		list = append(list, c.inRow)
	}
	return sqltree.List(list...)
}

// within tests whether a time is in one of some buckets. It is a list of ranges, which indexes and partitions serve.
func (s *store) within(value SQL, starts []int64) SQL {
	width := int64(s.time.Grain.Duration().Seconds())
	var ranges []SQL
	for i := 0; i < len(starts); {
		from := starts[i]
		to := from + width
		for ; i < len(starts) && starts[i] <= to; i++ {
			to = starts[i] + width
		}
		ranges = append(ranges, sqltree.Format("{1} >= {2} AND {1} < {3}", value, s.literal(from), s.literal(to)))
	}
	return sqltree.Join(" OR ", ranges)
}

// literal writes a time in the one form that no setting of the session's affects.
func (s *store) literal(seconds int64) SQL {
	return s.asTime(sqltree.Literal(time.Unix(seconds, 0).UTC().Format(time.DateTime) + "+00"))
}

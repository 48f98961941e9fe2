package cells

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// context is what is known of a level whichever of a sample's stores it reads.
type context struct {
	query    *analyze.Query
	level    *level
	sample   plan.Sample
	types    typeMap
	measures map[*pg.Node]measure
}

// reading is a level as it reads one store.
type reading struct {
	context
	store *store
	// clock is the store that the checks of time read.
	clock *store

	// holes has what is printed in place of some nodes. They are made late, since they may hold
	// subqueries that read the table too.
	holes map[*pg.Node]formula
	// parts has what a cell adds to each aggregate that is weighted.
	parts map[*pg.Node]parts
	// totalled has the columns and expressions whose totals are read, and not their values.
	totalled map[*pg.Node]bool
	uses     map[*place]*use
	usesTime bool
	// finest is the finest unit of time that an expression is known to have.
	finest unit
}

// formula gives SQL, in which the query's own expressions are printed by the function that it takes.
type formula func(show printExpr) SQL

type printExpr func(*pg.Node) SQL

// use is what a level reads of one place.
type use struct {
	// columns are those whose values it needs, which must be keys or the time column.
	columns []string
	// measures has, by the start of its columns' names, an expression that is that measure.
	measures map[string]*pg.Node
	// exact names the flags that a cell must have, since its extremes are read.
	exact []string
	// checks must hold for each bucket that matters.
	checks []check
}

func (c context) read(s *store) (*reading, *obstacle) {
	r := &reading{
		context: c, store: s, finest: always,
		holes: map[*pg.Node]formula{}, parts: map[*pg.Node]parts{}, totalled: map[*pg.Node]bool{}, uses: map[*place]*use{},
	}
	for _, p := range c.level.places {
		r.uses[p] = &use{measures: map[string]*pg.Node{}}
	}
	for _, node := range c.level.unread {
		r.replace(node, sqltree.Int(1))
	}
	for _, node := range c.level.aggregates {
		if why := r.weigh(node); why != nil {
			return nil, why
		}
	}
	for _, clause := range c.level.clauses() {
		r.findColumns(clause)
	}
	for _, p := range c.level.places {
		for _, name := range r.uses[p].columns {
			if _, known := p.Relation.Column(name); !known {
				return nil, refuse("the query uses a system column or a whole row of %s", pgsql.Display(p.Relation.Name))
			}
		}
		if s.time != nil {
			r.uses[p].checks = r.checksOf(p, c.level.clauses()...)
		}
	}
	return r, nil
}

// replace has a column of the cells stand for a node.
func (r *reading) replace(node *pg.Node, column SQL) {
	r.totalled[node] = true
	r.holes[node] = func(printExpr) SQL { return column }
}

func (r *reading) findColumns(root *pg.Node) {
	sqltree.Walk(root, func(node *pg.Node) bool {
		if r.totalled[node] {
			return false
		}
		if p, name := r.level.placeOf(node); p != nil {
			r.uses[p].columns = sqltree.AppendNew(r.uses[p].columns, name)
			r.usesTime = r.usesTime || r.store.isTime(name)
		}
		return true
	})
}

// unkept returns the columns whose values are needed, and which the store does not have.
func (r *reading) unkept() (names []string) {
	for _, p := range r.level.places {
		for _, name := range r.uses[p].columns {
			if r.store.keys[name] == "" && !r.store.isTime(name) {
				names = sqltree.AppendNew(names, name)
			}
		}
	}
	return names
}

// tooCoarse reports whether the query plainly tells apart times in every bucket.
func (r *reading) tooCoarse() bool { return r.store.time != nil && !r.finest.spans(r.store.time.Grain) }

// checked reports whether the cells may turn out not to do.
func (r *reading) checked() bool {
	return slices.ContainsFunc(r.level.places, func(p *place) bool { return r.uses[p].checks != nil || r.uses[p].exact != nil })
}

// timeColumn returns the first column of a time type that the level reads, or "".
func (c context) timeColumn() (column string) {
	sqltree.WalkAll(c.level.clauses(), func(node *pg.Node) bool {
		if p, name := c.level.placeOf(node); p != nil && column == "" && isTimeColumn(c.sample, p, name) {
			column = name
		}
		return column == ""
	})
	return column
}

// wantedGrain returns the coarsest grain that may serve.
func (r *reading) wantedGrain() catalog.Grain {
	switch r.finest {
	case minute:
		return catalog.Minute
	case hour:
		return catalog.Hour
	default:
		return catalog.Day
	}
}

// finerSet returns the smallest set that has the needed keys at the next grain, or "".
func (r *reading) finerSet() string {
	at := slices.Index(catalog.Grains, r.store.time.Grain)
	if at == 0 || r.store.timeType() == pgtype.DateOID {
		return ""
	}
	var keys []string
	for _, p := range r.level.places {
		for _, name := range r.uses[p].columns {
			if !r.store.isTime(name) {
				keys = sqltree.AppendNew(keys, pgsql.Display(name))
			}
		}
	}
	return join(append(keys, pgsql.Display(r.store.time.Column.Name)+" by "+string(catalog.Grains[at-1])))
}

// whyNoKey says why no one would keep totals by a column, or returns "".
func (c context) whyNoKey(name string) string {
	design := c.sample.Design
	column, stored := storedColumn(c.sample, name)
	grouped := slices.ContainsFunc(groupKeys(c.level.tree), func(key *pg.Node) bool {
		_, column := c.level.placeOf(key)
		return column == name
	})
	isKey := func(set catalog.Set) bool {
		return slices.ContainsFunc(set.Keys, func(key catalog.Column) bool { return key.Name == name })
	}
	switch {
	case slices.ContainsFunc(design.Sets, isKey):
	case len(design.Key) == 1 && design.Key[0].Name == name:
		return "is unique"
	case slices.ContainsFunc(design.Units, func(u catalog.Unit) bool { return u.Column == name }):
		return "has too many values to be a key of totals"
	case !grouped && slices.ContainsFunc(design.Totalled(), func(e catalog.Expr) bool { return e.Column == name }):
		return "totals only add up"
	case stored && !column.Faithful():
		return "has a type that cannot be a key of totals"
	}
	return ""
}

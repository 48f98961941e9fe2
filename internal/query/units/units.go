// Package units decides whether a unit sample can feed an aggregation, and puts it in the table's place.
//
// A unit sample has all rows of some units, such as users. So whatever is computed within one unit is
// exact, and an aggregation can be estimated if each of its rows comes from one unit alone. The package
// matches no pattern. It follows the unit up from the table, through each step that keeps units apart:
//
//   - filters, expressions, and joins to other tables
//   - joins of the table to itself, and subqueries in expressions, that equate the units
//   - GROUP BY, DISTINCT, windows and set operations that have the unit among their keys
//
// Each such step also passes on a hidden column, which tells the units apart for the errors.
package units

import (
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// Unit is a unit sample as one query sees it.
type Unit struct {
	// Text names the unit in reasons.
	Text  string
	Table *analyze.Relation
	// Schema and View name the sample's rows.
	Schema, View string
	// Over returns the query's expressions that are the unit, where a source reads the table.
	Over func(*analyze.Source) []*pg.Node
	// Column is set when the unit is a column.
	Column *analyze.Column
	// Faithful is set when equal units have one text, and Integer when they are integers.
	Faithful, Integer bool
}

// Rows is an aggregation with a unit sample wherever it read the table.
type Rows struct {
	From, Where, Keys []*pg.Node
	Aggregates        []aggregate.Input
	// ID is a bigint that has one value for each unit.
	ID *pg.Node
	// CTEs has, by name, the new queries of those that read the table. Readers are the aliases under
	// which the aggregation reads them.
	CTEs    map[string]*pg.SelectStmt
	Readers []string
	// Tables are the places where the table was read, and Columns what is read of it.
	Tables  []*analyze.Source
	Columns []string
	// Pooled is set when a step may have put the rows that have no unit together, as if they were one.
	Pooled bool
	// Raw is set when a unit may have as many rows here as in the table, since no step has grouped them.
	Raw bool
	// LevelsOff is set when the rows are grouped, and no aggregate that gave their values keeps pace with a unit's size.
	LevelsOff bool
}

// tracer follows one unit through one aggregation.
type tracer struct {
	query *analyze.Query
	unit  Unit
	// ids has the hidden column that each subquery is to gain.
	ids  map[*pg.SelectStmt]*pg.Node
	ctes map[string]relation
	// tables read the table itself, and derived a subquery or a CTE that gains the hidden column.
	tables, derived []*analyze.Source
	// spellings are the expressions that are the unit over those tables.
	spellings []*pg.Node
}

// Trace returns an aggregation's rows as a unit sample gives them. Its error is an *analyze.RefusalError.
func Trace(query *analyze.Query, g *analyze.Grouping, unit Unit) (*Rows, error) {
	t := &tracer{query: query, unit: unit, ids: map[*pg.SelectStmt]*pg.Node{}, ctes: map[string]relation{}}
	rows, err := t.from(g.From, g.Where, nil)
	if err != nil {
		return nil, err
	}
	conditions := slices.Clone(g.Where)
	values := slices.Concat(g.From, g.Keys)
	for _, a := range g.Aggregates {
		conditions = append(conditions, a.Filter)
		for _, arg := range a.Args {
			values = append(values, arg.Expr)
		}
	}
	if err := t.subqueries(conditions, values, rows); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(g.Keys, func(key *pg.Node) bool { return t.isUnitOrNull(rows, key) }) {
		return nil, t.refuse("the query has a row for each %s, and a unit sample has only some")
	}
	traced := &Rows{
		From: t.convertAll(g.From), Where: t.convertAll(g.Where), Keys: t.convertAll(g.Keys), ID: rows.id,
		Tables: t.tables, Pooled: rows.pooled, Raw: rows.raw,
	}
	for _, a := range g.Aggregates {
		input, err := t.input(a.Call, rows)
		if err != nil {
			return nil, err
		}
		traced.Aggregates = append(traced.Aggregates, input)
	}
	t.convertCTEs(traced)
	read := slices.Concat(conditions, values)
	for _, name := range slices.Sorted(maps.Keys(t.ctes)) {
		read = append(read, sqltree.SelectNode(t.ctes[name].tree))
	}
	traced.LevelsOff = !rows.raw && t.levelsOff(read)
	traced.Columns, err = t.columnsRead(read)
	return traced, err
}

// input makes of count(DISTINCT unit) a count to which each unit adds one at most.
func (t *tracer) input(call aggregate.Call, rows owner) (aggregate.Input, error) {
	input := aggregate.Input{Call: call, Stored: make([]aggregate.Stored, max(len(call.Args), 1))}
	if family := call.Family(); call.Distinct && family != nil && family.Counts && len(call.Args) == 1 && t.isUnitOrNull(rows, call.Args[0].Expr) {
		input.Distinct = false
		input.Once = true
		if t.isUnit(rows, call.Args[0].Expr) && !rows.nulls {
			input.Args = nil
		}
	}
	if input.Distinct {
		return input, t.refuse("the only DISTINCT aggregate is the count of %s itself")
	}
	if err := input.Check(); err != nil {
		return input, &analyze.RefusalError{Reason: err.Error()}
	}
	input.Filter = t.convert(call.Filter)
	input.Args = slices.Clone(input.Args)
	for i, arg := range input.Args {
		input.Args[i].Expr = t.convert(arg.Expr)
	}
	input.Stored[0].Constant = len(input.Args) == 0
	return input, nil
}

// reads reports whether nodes read the table.
func (t *tracer) reads(nodes ...*pg.Node) bool {
	return slices.ContainsFunc(t.query.TablesIn(nodes...), func(source *analyze.Source) bool { return source.Relation.OID == t.unit.Table.OID })
}

// refuse takes a reason that has a place for the unit's name.
func (t *tracer) refuse(reason string) error { return analyze.Refuse(reason, t.unit.Text) }

func (t *tracer) tableName() string { return pgsql.Display(t.unit.Table.Name) }

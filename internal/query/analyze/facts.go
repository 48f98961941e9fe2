package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// Name is a relation's or function's name as a query spells it, after case folding.
type Name struct {
	// Schema is empty when the search path decides.
	Schema string
	Name   string
}

func relationName(table *pg.RangeVar) Name { return Name{table.Schemaname, table.Relname} }

func functionName(call *pg.FuncCall) Name {
	parts := append([]string{""}, sqltree.StringsOf(call.Funcname)...)
	return Name{parts[len(parts)-2], parts[len(parts)-1]}
}

// Facts is what the server knows about a statement's names and types, in the asker's session.
type Facts struct {
	// Relations and Functions resolve the names that the statement and its views list. A name that
	// resolves to nothing is left out.
	Relations map[Name]*Relation
	Functions map[Name]Function
	// Fields are the statement's result columns. If they are nil, the names are worked out here.
	Fields []Field
	// Replies holds the server's answers to probes.
	Replies Replies
	// Durable is set when the SQL will be kept, and so must not rely on a constraint that may be dropped.
	Durable bool
}

// Field is a column of a result.
type Field struct {
	Name string
	// Type is the OID of the type, or 0 if it is not known.
	Type uint32
}

// Column is a column of a relation.
type Column struct {
	Name string
	// Type and Collation are OIDs. The type may be a domain.
	Type, Collation uint32
	// NotNull is set when no row of the relation, or of one below it, can have a NULL here.
	NotNull bool
}

// Relation is a table or view that a query names.
type Relation struct {
	OID          uint32
	Schema, Name string
	// Kind is pg_class.relkind.
	Kind string
	// Columns are in the order of SELECT *.
	Columns []Column
	// HasChildren is set when ONLY changes what the name reads.
	HasChildren bool
	// UniqueKeys lists the column sets of valid, immediate, whole-table unique indexes. It may be left empty.
	UniqueKeys [][]string
	// Readable is set when the asker may select all of it.
	Readable bool
	// Definition is set for a view that may be replaced by its query: the asker would get the same
	// rows, under the same rights.
	Definition *Statement `json:"-"`
}

// Column returns the column of a name.
func (r *Relation) Column(name string) (Column, bool) {
	at := slices.IndexFunc(r.Columns, func(c Column) bool { return c.Name == name })
	if at < 0 {
		return Column{}, false
	}
	return r.Columns[at], true
}

// Traits say what holds for any of some functions. A window function such as rank() is an
// aggregate only where pg_proc also lists it as one.
type Traits struct{ Aggregate, Volatile, ReturnsSet bool }

// Function sums up all visible functions of one name.
type Function struct {
	Traits
	// Builtin is set if all of them are in pg_catalog.
	Builtin bool
	// Catalog sums up those in pg_catalog, and is nil if there are none.
	Catalog *Traits
}

// overloaded reports whether only a call's arguments can tell if it is PostgreSQL's own.
func (f Function) overloaded() bool { return !f.Builtin && f.Catalog != nil }

type functions map[Name]Function

func (all functions) of(call *pg.FuncCall) Function {
	if call == nil {
		return Function{}
	}
	name := functionName(call)
	function := all[name]
	if bare := all[Name{Name: name.Name}]; name.Schema == "pg_catalog" && bare.Catalog != nil {
		function = Function{Traits: *bare.Catalog, Builtin: true}
	}
	// Before PostgreSQL 15, AT TIME ZONE on a timetz was marked volatile only because it reads today's date.
	if function.Builtin && name.Name == "timezone" {
		function.Volatile = false
	}
	return function
}

func (all functions) isAggregate(node *pg.Node) bool {
	if call := node.GetFuncCall(); call != nil {
		return call.Over == nil && all.of(call).Aggregate
	}
	return node.GetJsonArrayAgg() != nil || node.GetJsonObjectAgg() != nil
}

func (all functions) returnsSet(nodes ...*pg.Node) bool {
	return sqltree.LevelContains(nodes, func(node *pg.Node) bool { return all.of(node.GetFuncCall()).ReturnsSet })
}

// outputs returns the clauses that are computed after grouping.
func outputs(query *pg.SelectStmt) []*pg.Node {
	return slices.Concat(query.TargetList, query.WindowClause, query.SortClause, query.DistinctClause, []*pg.Node{query.HavingClause})
}

// groups reports whether a SELECT folds its rows into groups.
func (all functions) groups(query *pg.SelectStmt) bool {
	return query.GroupClause != nil || query.HavingClause != nil || sqltree.LevelContains(outputs(query), all.isAggregate)
}

package analyze

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// These serve a step that works on any part of Root.Tree, and not only on the Groupings.

// Groups reports whether a SELECT folds its rows into groups.
func (q *Query) Groups(tree *pg.SelectStmt) bool { return q.functions.groups(tree) }

// Aggregates returns the calls of aggregates that belong to a SELECT.
func (q *Query) Aggregates(tree *pg.SelectStmt) (calls []*pg.Node) {
	sqltree.WalkLevel(outputs(tree), func(node *pg.Node) {
		if q.functions.isAggregate(node) {
			calls = append(calls, node)
		}
	})
	return calls
}

// Call takes apart one of Aggregates, as it is written and without types.
func (q *Query) Call(node *pg.Node) aggregate.Call {
	return readCall(node.GetFuncCall(), q.functions.of(node.GetFuncCall()).Builtin)
}

// Windowed reports whether a SELECT calls a window function.
func Windowed(tree *pg.SelectStmt) bool {
	return sqltree.LevelContains(outputs(tree), sqltree.IsWindow)
}

// Correlated reports whether a SELECT reads the columns of one around it.
func (q *Query) Correlated(tree *pg.SelectStmt) bool { return q.tree.correlated(tree) }

// SourceAt returns the source that an item of FROM is, or nil for a join.
func (q *Query) SourceAt(item *pg.Node) *Source { return q.tree.sources[aliasOf(item)] }

// ReadsOnly reports whether an expression has one value for each row of a source, from that row
// alone, and means the same outside its SELECT. With a nil source, it has one value for the statement.
func (q *Query) ReadsOnly(source *Source, node *pg.Node) bool {
	aliases, ctes := freeNames(node)
	if len(ctes) > 0 || len(aliases) > 1 || len(aliases) == 1 && (source == nil || aliases[0] != source.Alias) {
		return false
	}
	return !q.ReturnsSet(node) && !sqltree.LevelContains([]*pg.Node{node}, func(node *pg.Node) bool {
		return q.functions.isAggregate(node) || sqltree.IsWindow(node) || node.GetGroupingFunc() != nil
	})
}

// NeverNull reports whether a node is a column of a relation that has no NULL, now and for as long as the SQL is kept.
func (q *Query) NeverNull(node *pg.Node) bool {
	column, ok := q.tree.tableColumn(node)
	return ok && column.NotNull && !q.tree.facts.Durable
}

// Types returns the types of expressions that hold no aggregate. Those that are not evident take
// one probe, and are 0 without its reply. A string constant and a NULL come back as text.
func (q *Query) Types(prober *Prober, nodes []*pg.Node) map[*pg.Node]uint32 {
	types := map[*pg.Node]uint32{}
	var unknown []*pg.Node
	for _, node := range nodes {
		if _, seen := types[node]; seen {
			continue
		}
		if types[node] = q.types[node]; types[node] == 0 {
			types[node] = q.tree.evidentType(node)
		}
		if _, name, isColumn := sqltree.ColumnName(node); types[node] == 0 && (!isColumn || name != "") { // A star would be expanded.
			unknown = append(unknown, node)
		}
	}
	if unknown != nil {
		for i, field := range prober.Describe(q.tree.selecting(unknown...)).Fields {
			types[unknown[i]] = field.Type
		}
	}
	return types
}

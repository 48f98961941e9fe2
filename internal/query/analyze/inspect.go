package analyze

import (
	"cmp"
	"slices"
	"strconv"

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

// Types returns the types of expressions that hold no aggregate. A string constant and a NULL come
// back as text. It takes one probe unless all is evident, and returns no types without the reply.
// Nor does it return any if one of the nodes is an operator that is not PostgreSQL's own.
func (q *Query) Types(prober *Prober, nodes []*pg.Node) map[*pg.Node]uint32 {
	types := map[*pg.Node]uint32{}
	var unknown, pairs []*pg.Node
	for _, node := range nodes {
		if _, seen := types[node]; seen {
			continue
		}
		pairs = append(pairs, builtinPairs(node)...)
		types[node] = cmp.Or(q.types[node], q.tree.evidentType(node))
		if _, name, isColumn := sqltree.ColumnName(node); types[node] == 0 && (!isColumn || name != "") { // A star would be expanded.
			unknown = append(unknown, node)
		}
	}
	if unknown == nil && pairs == nil {
		return types
	}
	// As in sameAsBuiltin, ORDER BY may name two columns at once only if they are one expression.
	probe := q.tree.selecting(slices.Concat(unknown, pairs)...)
	for i, target := range probe.TargetList[len(unknown):] {
		target.GetResTarget().Name = "_same" + strconv.Itoa(i/2)
		if i%2 == 0 {
			probe.SortClause = append(probe.SortClause, ascending(sqltree.Column(target.GetResTarget().Name))...)
		}
	}
	fields := prober.Describe(probe).Fields
	if len(fields) != len(probe.TargetList) {
		return map[*pg.Node]uint32{}
	}
	for i, node := range unknown {
		types[node] = fields[i].Type
	}
	return types
}

// builtinPairs returns each operation that a node stands for, and after it the same with pg_catalog's operator.
func builtinPairs(node *pg.Node) (pairs []*pg.Node) {
	expr := node.GetAExpr()
	add := func(op string, right *pg.Node) {
		for _, name := range [][]string{{op}, {"pg_catalog", op}} {
			operation := pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, sqltree.Strings(name...), expr.Lexpr, right, -1)
			pairs = append(pairs, sqltree.NullTest(operation, pg.NullTestType_IS_NULL))
		}
	}
	if op := sqltree.Operator(node); op != "" {
		add(op, expr.Rexpr)
	} else if bounds := expr.GetRexpr().GetList().GetItems(); len(bounds) == 2 && expr.Kind != pg.A_Expr_Kind_AEXPR_IN {
		add(">=", bounds[0])
		add("<=", bounds[1])
	}
	return pairs
}

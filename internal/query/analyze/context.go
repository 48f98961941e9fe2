package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// freeNames returns the aliases and the CTEs that some nodes read and do not themselves define.
func freeNames(nodes ...*pg.Node) (aliases, ctes []string) {
	definedAliases := map[string]bool{"": true}
	definedCTEs := map[string]bool{}
	sqltree.WalkAll(nodes, func(node *pg.Node) bool {
		if table, _, ok := sqltree.ColumnName(node); ok {
			aliases = sqltree.AppendNew(aliases, table)
		} else if table := node.GetRangeVar(); table != nil && table.Schemaname == "" {
			ctes = sqltree.AppendNew(ctes, table.Relname)
		}
		definedAliases[aliasOf(node)] = true
		definedCTEs[node.GetCommonTableExpr().GetCtename()] = true
		return true
	})
	aliases = slices.DeleteFunc(aliases, func(name string) bool { return definedAliases[name] })
	ctes = slices.DeleteFunc(ctes, func(name string) bool { return definedCTEs[name] })
	return aliases, ctes
}

// selecting returns a query of bound expressions that stands on its own, for a probe. It has the
// items of FROM and the CTEs that they need, wherever in the statement those stand.
func (t *boundTree) selecting(exprs ...*pg.Node) *pg.SelectStmt {
	query := sqltree.Select(sqltree.Targets(sqltree.ReplaceAll(exprs, withoutLevel)), nil)
	var ctes []*cte
	seenAliases := map[string]bool{}
	seenCTEs := map[string]bool{}
	var provide func(nodes ...*pg.Node)
	provide = func(nodes ...*pg.Node) {
		aliases, names := freeNames(nodes...)
		for _, name := range names {
			if c := t.ctes[name]; !seenCTEs[name] && c.bound != nil {
				seenCTEs[name] = true
				provide(c.bound)
				ctes = append(ctes, c)
			}
		}
		for _, alias := range aliases {
			if !seenAliases[alias] {
				seenAliases[alias] = true
				provide(t.sources[alias].Item)
				query.FromClause = append(query.FromClause, asLateral(t.sources[alias].Item))
			}
		}
	}
	provide(exprs...)
	query.WithClause = withClause(ctes)
	if sqltree.LevelContains(exprs, t.functions.isAggregate) {
		query.GroupClause = t.bareColumns(exprs)
	}
	return query
}

// withoutLevel replaces what needs the WINDOW or GROUP BY of its own query by something of the same type.
func withoutLevel(node *pg.Node) *pg.Node {
	switch {
	case node.GetSelectStmt() != nil:
		return node
	case node.GetGroupingFunc() != nil:
		return sqltree.Integer(0)
	case sqltree.IsWindow(node):
		call := sqltree.Shallow(node.GetFuncCall())
		call.Args = sqltree.ReplaceAll(call.Args, withoutLevel)
		call.Over = emptyWindow
		call.AggFilter = nil
		return sqltree.CallNode(call)
	}
	return nil
}

// emptyWindow is OVER (), with the parser's flags for the default frame.
var emptyWindow = &pg.WindowDef{FrameOptions: 1058}

func asLateral(item *pg.Node) *pg.Node {
	if item.GetRangeSubselect() == nil {
		return item
	}
	lateral := sqltree.Shallow(item.GetRangeSubselect())
	lateral.Lateral = true
	return &pg.Node{Node: &pg.Node_RangeSubselect{RangeSubselect: lateral}}
}

// bareColumns returns the columns that expressions read outside their aggregates.
func (t *boundTree) bareColumns(exprs []*pg.Node) (columns []*pg.Node) {
	free, _ := freeNames(exprs...)
	sqltree.WalkAll(exprs, func(node *pg.Node) bool {
		if table, _, ok := sqltree.ColumnName(node); ok && slices.Contains(free, table) {
			columns = append(columns, node)
		}
		return !t.functions.isAggregate(node)
	})
	return columns
}

// correlated reports whether a query reads the columns of one around it, perhaps through a CTE.
func (t *boundTree) correlated(query *pg.SelectStmt) bool {
	nodes := []*pg.Node{sqltree.SelectNode(query)}
	for {
		aliases, ctes := freeNames(nodes...)
		if len(aliases) > 0 || len(ctes) == 0 {
			return len(aliases) > 0
		}
		for _, name := range ctes {
			nodes = append(nodes, t.ctes[name].bound)
		}
	}
}

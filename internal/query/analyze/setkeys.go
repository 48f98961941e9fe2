package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// setKeys are the subqueries that hold a merged layer's computed columns under grouping sets. They
// keep the keys apart among the outputs. Before the rows are grouped, a column is just its expression.
type setKeys []*Source

// setKeysIn returns those in a FROM clause that no other item reads.
func (t *boundTree) setKeysIn(from []*pg.Node) (found setKeys) {
	items := leaves(from)
	for _, item := range items {
		source := t.sources[aliasOf(item)]
		if source != nil && source.forSets && countUses(source, pg.MakeListNode(items)) == 0 {
			found = append(found, source)
		}
	}
	return found
}

// expression returns what a node stands for if it is a column of one of them, or nil.
func (all setKeys) expression(node *pg.Node) *pg.Node {
	for _, source := range all {
		if at := source.ColumnAt(node); at >= 0 {
			return sqltree.Clone(sqltree.Values(source.Item.GetRangeSubselect().Subquery.GetSelectStmt())[at])
		}
	}
	return nil
}

// substitute returns an expression that reads none of them.
func (all setKeys) substitute(expr *pg.Node) *pg.Node {
	if all == nil {
		return expr
	}
	return sqltree.Replace(expr, all.expression)
}

// remove returns an item of FROM without them. The other leaves stay the same nodes.
func (all setKeys) remove(item *pg.Node) *pg.Node {
	join := item.GetJoinExpr()
	switch {
	case join == nil || all == nil:
		return item
	case slices.ContainsFunc(all, func(source *Source) bool { return source.Item == join.Rarg }):
		return all.remove(join.Larg)
	}
	return pg.MakeJoinExprNode(join.Jointype, all.remove(join.Larg), all.remove(join.Rarg), all.substitute(join.Quals))
}

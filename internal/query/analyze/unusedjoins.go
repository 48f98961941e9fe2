package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// removeUnusedJoins drops the joins that change no row and give no column that is read. Wide views
// have them: a LEFT JOIN on a unique key, or a column that a subquery computes.
func (d *describer) removeUnusedJoins(query *pg.SelectStmt) {
	var prune func(item *pg.Node) *pg.Node
	prune = func(item *pg.Node) *pg.Node {
		join := item.GetJoinExpr()
		if join == nil {
			return item
		}
		if d.isUnused(join, query) {
			item.Node = join.Larg.Node // In place, so that its condition no longer counts as a use.
			return prune(join.Larg)
		}
		join.Rarg = prune(join.Rarg)
		join.Larg = prune(join.Larg)
		return item
	}
	for i, item := range slices.Backward(query.FromClause) {
		query.FromClause[i] = prune(item)
	}
}

func (d *describer) isUnused(join *pg.JoinExpr, query *pg.SelectStmt) bool {
	source := d.sources[aliasOf(join.Rarg)]
	if source == nil {
		return false
	}
	if source.merged {
		return source.singleRow && countUses(source, sqltree.SelectNode(query)) == 0 &&
			!slices.ContainsFunc(d.tablesIn(source.Item), func(table *Source) bool { return !table.Relation.Readable })
	}
	if join.Jointype != pg.JoinType_JOIN_LEFT || d.facts.Durable || source.Relation == nil || !source.Relation.Readable {
		return false
	}
	sameEquality := func(column string, other *pg.Node) bool {
		own, _ := source.Relation.Column(column)
		theirs, ok := d.tableColumn(other)
		sameType := own.Type == theirs.Type || aggregate.IsInteger(own.Type) && aggregate.IsInteger(theirs.Type)
		return ok && source.ColumnAt(other) < 0 && sameType && own.Collation == theirs.Collation
	}
	return !sqltree.Contains(join.Quals, sqltree.IsSubLink) && source.pinned(sqltree.Conjuncts(join.Quals), sameEquality) &&
		countUses(source, sqltree.SelectNode(query)) == countUses(source, join.Quals)
}

func countUses(source *Source, root *pg.Node) (count int) {
	sqltree.Walk(root, func(node *pg.Node) bool {
		if table, _, _ := sqltree.ColumnName(node); table == source.Alias {
			count++
		}
		return true
	})
	return count
}

package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// whyRowsChange says why a subquery's rows do not each come from one row of its FROM, or returns "".
// The reason takes the name of a table that it reads.
func (all functions) whyRowsChange(query *pg.SelectStmt) string {
	switch {
	case query.Larg != nil:
		return throughSetOperation
	case all.groups(query):
		return "the query aggregates the aggregates of %s, which a sample would bias"
	case Limits(query):
		return "LIMIT or OFFSET picks rows of %s before they are aggregated"
	case query.DistinctClause != nil:
		return "DISTINCT picks rows of %s before they are aggregated"
	case sqltree.LevelContains(outputs(query), sqltree.IsWindow):
		return "a window function sees rows of %s before they are aggregated"
	case all.returnsSet(query.SortClause...):
		return "ORDER BY multiplies the rows of %s before they are aggregated"
	}
	return ""
}

// isNull reports whether a limit is absent, or is ALL or NULL. A view's definition casts the NULL.
func isNull(limit *pg.Node) bool {
	return limit == nil || limit.GetAConst().GetIsnull() || limit.GetTypeCast().GetArg().GetAConst().GetIsnull()
}

// mergingBelow says what a query makes of the rows of its FROM.
func (b *binder) mergingBelow(query *pg.SelectStmt, above merging) merging {
	if b.functions.groups(query) {
		ordered := sqltree.LevelContains(outputs(query), func(node *pg.Node) bool {
			call := node.GetFuncCall()
			return b.functions.isAggregate(node) && (call == nil || aggregate.Named(functionName(call).Name) == nil)
		})
		return merging{aggregated: true, unordered: !ordered}
	}
	if len(query.DistinctClause) == 1 && query.DistinctClause[0].GetNode() == nil && !Windowed(query) {
		return merging{aggregated: true, unordered: true} // SELECT DISTINCT groups by all that it selects.
	}
	if above.aggregated && b.functions.whyRowsChange(query) == "" {
		return above
	}
	return merging{}
}

// canMerge reports whether a subquery's FROM and WHERE can join those of the query around it.
func (b *binder) canMerge(bound boundSelect, lateral bool, at position) bool {
	tree := bound.tree
	if !at.aggregated || tree.FromClause == nil || tree.SortClause != nil && !at.unordered || b.functions.whyRowsChange(tree) != "" {
		return false
	}
	// An outer join must be able to make each column NULL.
	values := sqltree.Values(tree)
	for i, value := range values {
		if at.nullable && (!sqltree.IsColumn(value) || at.scope.level.hasSets && !isPlainColumn(values, i)) {
			return false
		}
	}
	// The join conditions, subqueries and CTEs of a lateral one may read items that they would no longer see.
	return !lateral || !at.nullable && bound.ctes == nil &&
		!slices.ContainsFunc(tree.FromClause, func(item *pg.Node) bool { return item.GetRangeVar() == nil })
}

// merge returns a subquery's FROM as an item whose columns are the expressions of its select list.
func (b *binder) merge(bound boundSelect, name string, visible []string, at position) boundItem {
	entry := &rangeEntry{name: name, nullable: at.nullable}
	values := sqltree.Values(bound.tree)
	var kept, setKeys []int
	for i, value := range values {
		switch {
		case !b.substitutable(value):
			kept = append(kept, i)
		case at.scope.level.hasSets && !isPlainColumn(values, i):
			setKeys = append(setKeys, i)
		}
		if dependsOnContext(value) {
			value = sqltree.Coalesce(value)
		}
		entry.columns = append(entry.columns, boundColumn{visible[i], value})
	}

	from := slices.Clone(bound.tree.FromClause)
	if kept != nil {
		from = append(from, b.keepColumns(entry, kept).Item)
	}
	if setKeys != nil {
		source := b.keepColumns(entry, setKeys)
		source.forSets = true
		from = append(from, source.Item)
	}
	node := from[0]
	for _, next := range from[1:] {
		node = pg.MakeJoinExprNode(pg.JoinType_JOIN_INNER, node, next, nil)
	}
	at.scope.level.ctes = append(at.scope.level.ctes, bound.ctes...)
	return boundItem{node: node, ranges: []*rangeEntry{entry}, conditions: sqltree.Conjuncts(bound.tree.WhereClause)}
}

// isPlainColumn reports whether a value is a plain column that no earlier one repeats. Grouping sets
// make a key NULL in some groups, so under them any other must not be taken for its expression.
func isPlainColumn(values []*pg.Node, i int) bool {
	return sqltree.IsColumn(values[i]) && !slices.ContainsFunc(values[:i], func(other *pg.Node) bool { return sqltree.Equal(other, values[i]) })
}

// substitutable reports whether an expression can be written wherever its column is used. A set
// would be expanded in other places, a subquery would repeat its aliases, and a COLLATE would
// overrule collations that a column's does not.
func (t *boundTree) substitutable(value *pg.Node) bool {
	return !t.functions.returnsSet(value) &&
		!sqltree.Contains(value, func(node *pg.Node) bool { return sqltree.IsSubLink(node) || node.GetCollateClause() != nil })
}

// dependsOnContext reports whether an expression would be read otherwise than its column: a constant
// as an ordinal or as another type, a row or an array by its items. A COALESCE of it alone is not.
func dependsOnContext(value *pg.Node) bool {
	return value.GetAConst() != nil || value.GetRowExpr() != nil || value.GetAArrayExpr() != nil
}

// keepColumns moves some of a merged subquery's columns into a lateral subquery, which it returns.
func (b *binder) keepColumns(entry *rangeEntry, kept []int) *Source {
	alias := b.unique(entry.name)
	var names []string
	for _, i := range kept {
		names = append(names, entry.columns[i].name)
	}
	names = distinctNames(names)
	query := sqltree.Select(nil, nil)
	for at, i := range kept {
		query.TargetList = append(query.TargetList, sqltree.Target(names[at], entry.columns[i].expr))
		entry.columns[i].expr = sqltree.Column(alias, names[at])
	}
	source := b.addSource(alias, sqltree.Subquery(query, alias, true), names)
	source.merged = true
	source.singleRow = !b.functions.returnsSet(query.TargetList...)
	return source
}

package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// sortKey binds an item of ORDER BY or DISTINCT ON, where a bare name is first of all a column of the result.
func (b *binder) sortKey(item *pg.Node, raw *pg.SelectStmt, bound boundSelect, s *scope) *pg.Node {
	if table, name, ok := sqltree.ColumnName(item); ok && table == "" && slices.Contains(bound.names, name) {
		return sqltree.Integer(slices.Index(bound.names, name) + 1)
	}
	if raw.ValuesLists != nil && item.GetAConst() == nil {
		b.fail(Refuse("VALUES is ordered by an expression"))
	}
	// Each binding of a subquery has aliases of its own, which would hide that two are the same.
	if len(raw.TargetList) == len(bound.names) && sqltree.Contains(item, sqltree.IsSubLink) {
		if at := slices.IndexFunc(sqltree.Values(raw), func(value *pg.Node) bool { return sqltree.Equal(value, item) }); at >= 0 {
			return sqltree.Integer(at + 1)
		}
	}
	return b.expr(item, s)
}

// groupKey binds an item of GROUP BY, where a bare name is first of all a column of FROM.
func (b *binder) groupKey(item *pg.Node, raw *pg.SelectStmt, bound boundSelect, s *scope) *pg.Node {
	each := func(items []*pg.Node) (keys []*pg.Node) {
		for _, member := range items {
			keys = append(keys, b.groupKey(member, raw, bound, s))
		}
		return keys
	}
	if set := item.GetGroupingSet(); set != nil {
		return &pg.Node{Node: &pg.Node_GroupingSet{GroupingSet: &pg.GroupingSet{Kind: set.Kind, Content: each(set.Content)}}}
	}
	if row := item.GetRowExpr(); isKeyList(item) {
		return &pg.Node{Node: &pg.Node_RowExpr{RowExpr: &pg.RowExpr{RowFormat: row.RowFormat, Args: each(row.Args)}}}
	}
	if table, name, ok := sqltree.ColumnName(item); ok && table == "" && s.ownColumn(name) != nil {
		return b.expr(item, s)
	}
	return b.sortKey(item, raw, bound, s)
}

// isKeyList reports whether an item of GROUP BY is a list in brackets, and not ROW(…).
func isKeyList(item *pg.Node) bool {
	return item.GetRowExpr().GetRowFormat() == pg.CoercionForm_COERCE_IMPLICIT_CAST
}

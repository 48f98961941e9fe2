package analyze

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// findScalars describes the subqueries among some outputs that aggregate to one value.
func (d *describer) findScalars(s *Select, nodes []*pg.Node) {
	sqltree.WalkAll(nodes, func(node *pg.Node) bool {
		if s.Grouping != nil {
			if _, isRef := s.Grouping.Refs[node]; isRef {
				return false
			}
		}
		if query := node.GetSubLink().GetSubselect().GetSelectStmt(); node.GetSubLink().GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK && d.givesOneRow(query) {
			s.Scalars = append(s.Scalars, Scalar{node, d.level(query)})
			return false
		}
		if node.GetSelectStmt() != nil {
			d.obstruct(InCondition, node)
		}
		return node.GetSelectStmt() == nil
	})
}

// givesOneRow reports whether a query aggregates to one row at most, or passes on that of another.
func (d *describer) givesOneRow(query *pg.SelectStmt) bool {
	if query.Larg != nil || query.GroupClause != nil || d.functions.returnsSet(outputs(query)...) {
		return false
	}
	if d.functions.groups(query) {
		return true
	}
	if len(query.FromClause) != 1 || d.correlated(query) {
		return false
	}
	inner := d.queryOf(d.sources[aliasOf(query.FromClause[0])])
	return inner != nil && d.givesOneRow(inner)
}

// queryOf returns the query of a subquery or of a CTE that is not recursive, or nil.
func (t *boundTree) queryOf(source *Source) *pg.SelectStmt {
	switch {
	case source == nil:
		return nil
	case source.cte != nil && !source.cte.recursive:
		return source.cte.body()
	}
	return source.Item.GetRangeSubselect().GetSubquery().GetSelectStmt()
}

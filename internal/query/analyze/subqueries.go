package analyze

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// These serve a step that follows rows down through subqueries and CTEs.

// TablesIn returns the relations that nodes read, through CTEs too.
func (q *Query) TablesIn(nodes ...*pg.Node) []*Source { return q.tree.tablesIn(nodes...) }

// QueryOf returns the query of a subquery or of a CTE that is not recursive, or nil.
func (q *Query) QueryOf(source *Source) *pg.SelectStmt { return q.tree.queryOf(source) }

// TableColumn returns the column of a relation that a node refers to.
func (q *Query) TableColumn(node *pg.Node) (Column, bool) { return q.tree.tableColumn(node) }

// CTE returns the name of the CTE that the source reads, or "".
func (s *Source) CTE() string {
	if s.cte == nil {
		return ""
	}
	return s.cte.name
}

// Limits reports whether LIMIT or OFFSET may drop some of a query's rows.
func Limits(query *pg.SelectStmt) bool {
	offset, isNumber := sqltree.NumberOf(query.LimitOffset)
	return !isNull(query.LimitCount) || !isNull(query.LimitOffset) && !(isNumber && offset == 0)
}

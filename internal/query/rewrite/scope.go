package rewrite

import (
	pg "github.com/pganalyze/pg_query_go/v6"
)

// scope is a chain of the CTEs that a query can see, innermost first. Nil is the empty scope.
type scope struct {
	cte   *pg.CommonTableExpr
	outer *scope
	// clause is the WITH clause that the CTE stands in, at index, and last is its last link.
	clause *pg.WithClause
	index  int
	last   *scope

	// estimates is set once the CTE has been rewritten, and kept once it is needed as it stands.
	estimates *derived
	kept      bool
}

// enter returns the scope of the query that a WITH clause belongs to.
func (s *scope) enter(with *pg.WithClause) *scope {
	inner := s
	for i, node := range with.GetCtes() {
		inner = &scope{cte: node.GetCommonTableExpr(), outer: inner, clause: with, index: i}
	}
	for link := inner; link != s; link = link.outer {
		link.last = inner
	}
	return inner
}

// bodyScope returns what the CTE's own query can see.
func (s *scope) bodyScope() *scope {
	if s.clause.Recursive {
		return s.last
	}
	return s.outer
}

// lookup returns the link of the CTE that a name in FROM means, or nil if it means a relation.
func (s *scope) lookup(table *pg.RangeVar) *scope {
	for ; s != nil && table.Schemaname == ""; s = s.outer {
		if s.cte.Ctename == table.Relname {
			return s
		}
	}
	return nil
}

// eachRangeVar visits every name in a FROM clause of the query or of a query in it, with its scope.
func eachRangeVar(query *pg.SelectStmt, outer *scope, visit func(*pg.RangeVar, *scope)) {
	if query == nil {
		return
	}
	inner := outer.enter(query.WithClause)
	for link := inner; link != outer; link = link.outer {
		eachRangeVar(link.cte.Ctequery.GetSelectStmt(), link.bodyScope(), visit)
	}
	eachRangeVar(query.Larg, inner, visit)
	eachRangeVar(query.Rarg, inner, visit)
	walkAll(clauses(query), func(node *pg.Node) bool {
		if table := node.GetRangeVar(); table != nil {
			visit(table, inner)
		}
		eachRangeVar(node.GetSelectStmt(), inner, visit)
		return node.GetSelectStmt() == nil
	})
}

// clauses returns a query's own nodes: all but its CTEs and the arms of a set operation.
func clauses(query *pg.SelectStmt) []*pg.Node {
	nodes := []*pg.Node{query.WhereClause, query.HavingClause, query.LimitCount, query.LimitOffset}
	for _, list := range [][]*pg.Node{
		query.FromClause, query.TargetList, query.GroupClause, query.WindowClause,
		query.SortClause, query.DistinctClause, query.ValuesLists,
	} {
		nodes = append(nodes, list...)
	}
	return nodes
}

// tablesRead returns the names in a query that mean relations rather than CTEs.
func tablesRead(query *pg.SelectStmt, outer *scope) []*pg.RangeVar {
	var tables []*pg.RangeVar
	eachRangeVar(query, outer, func(table *pg.RangeVar, visible *scope) {
		if visible.lookup(table) == nil {
			tables = append(tables, table)
		}
	})
	return tables
}

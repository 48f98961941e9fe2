package rewrite

import (
	"errors"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// maxProbes bounds the round trips of one rewriting.
const maxProbes = 200

// probe asks the server for the columns of a query that stands in a scope. If the server rejects
// it, the rewriting is refused for the given reason.
func (r *rewriter) probe(query *pg.SelectStmt, visible *scope, reason string) ([]Field, error) {
	if r.probes++; r.probes > maxProbes {
		return nil, errTooComplex
	}
	for link := visible; link != nil; {
		subquery := &pg.RangeSubselect{Subquery: selectNode(query), Alias: &pg.Alias{Aliasname: "probe"}}
		query = newSelect(starTargets(), []*pg.Node{{Node: &pg.Node_RangeSubselect{RangeSubselect: subquery}}})
		query.WithClause = &pg.WithClause{Ctes: link.clause.Ctes[:link.index+1], Recursive: link.clause.Recursive}
		for range link.index + 1 {
			link = link.outer
		}
	}
	sql := r.querySQL(query)
	if r.failure != nil {
		return nil, r.failure
	}
	fields, err := r.describe(sql)
	if errors.Is(err, ErrRejected) {
		return nil, &refusalError{reason}
	}
	return fields, err
}

const reasonCorrelated = "a subquery over the sampled table refers to the query around it"

// fieldsOf returns the result columns of the statement or of a query in it.
func (r *rewriter) fieldsOf(query *pg.SelectStmt, outer *scope) ([]Field, error) {
	if query == r.statement.query {
		return r.facts.Fields, nil
	}
	return r.probe(query, outer, reasonCorrelated)
}

func starTargets() []*pg.Node {
	return []*pg.Node{target("", pg.MakeColumnRefNode([]*pg.Node{pg.MakeAStarNode()}, -1))}
}

package rewrite

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// input is an item of FROM that holds estimates.
type input struct {
	*derived
	item   *pg.Node
	alias  string
	fields []Field
}

// rewriteProjection rewrites a SELECT that has no aggregates of its own but may read some, from a
// subquery or a CTE, and carries their errors to its own columns.
func (r *rewriter) rewriteProjection(l *level) (*answer, error) {
	inputs, others, err := l.rewriteInputs()
	if err != nil {
		return nil, err
	}
	r.leave(others, l.inner, reasonNotAggregated)
	if inputs == nil && !r.touchesSample(pg.MakeListNode(l.query.TargetList), l.inner) {
		r.leave(clauses(l.query), l.inner, reasonInCondition)
		return nil, nil
	}
	if err := l.nameColumns(); err != nil {
		return nil, err
	}
	for _, in := range inputs {
		if in.fields, err = r.namedColumns(in.item, l.inner); err != nil {
			return nil, err
		}
	}
	if err := l.markEstimates(inputs, others); err != nil {
		return nil, err
	}
	conditions := append(l.outputs(), l.query.WhereClause)
	eachJoin(l.query.FromClause, func(join *pg.JoinExpr) { conditions = append(conditions, join.Quals) })
	r.leave(conditions, l.inner, reasonInCondition)
	if inputs == nil && l.hoisted == nil {
		return nil, nil
	}

	var sparse []string
	for _, in := range inputs {
		if subquery := in.item.GetRangeSubselect(); subquery != nil {
			subquery.Subquery = selectNode(in.query)
		}
		if in.sparse != "" {
			sparse = append(sparse, pgsql.Ident(in.alias, in.sparse)+" IS NOT FALSE")
		}
	}
	l.query.FromClause = append(l.query.FromClause, l.hoisted...)
	l.sparse = strings.Join(sparse, " OR ")
	errors, err := l.columnErrors()
	return &answer{query: l.query, errors: errors, sparse: l.sparse}, err
}

// rewriteInputs sorts the items of FROM into those that hold estimates, now rewritten, and the others.
func (l *level) rewriteInputs() (inputs []*input, others []*pg.Node, err error) {
	eachItem(l.query.FromClause, false, func(item *pg.Node, _ bool) {
		var estimates *derived
		if err == nil {
			estimates, err = l.rewriteInput(item)
		}
		if estimates == nil {
			others = append(others, item)
		} else {
			inputs = append(inputs, &input{derived: estimates, item: item, alias: l.aliasOf(item).Aliasname})
		}
	})
	eachJoin(l.query.FromClause, func(join *pg.JoinExpr) {
		if err == nil && inputs != nil && (join.IsNatural || join.Alias != nil) {
			err = refuse("estimates pass through a NATURAL join or a join with an alias")
		}
	})
	return inputs, others, err
}

func (l *level) rewriteInput(item *pg.Node) (*derived, error) {
	query, visible := item.GetRangeSubselect().GetSubquery().GetSelectStmt(), l.inner
	var link *scope
	if table := item.GetRangeVar(); table != nil {
		link = l.inner.lookup(table)
	}
	if link != nil {
		if link.estimates != nil || link.kept || link.clause.Recursive {
			return link.estimates, nil
		}
		query, visible = link.cte.Ctequery.GetSelectStmt(), link.bodyScope()
	}
	if query == nil {
		return nil, nil
	}
	rewritten, err := l.rewriteQuery(query, visible)
	if rewritten == nil || err != nil {
		return nil, err
	}
	estimates := l.finish(rewritten)
	if link != nil {
		link.estimates = estimates
	}
	return estimates, nil
}

// markEstimates replaces each estimate in the select list by a fragment that knows its error.
func (l *level) markEstimates(inputs []*input, others []*pg.Node) (err error) {
	isEstimate := func(node *pg.Node) bool {
		in, _ := estimateColumn(node, inputs)
		return in != nil
	}
	if anyNode(pg.MakeListNode(slices.DeleteFunc(slices.Clone(others), isSelfContained)), isEstimate) {
		return refuse("a LATERAL item of FROM reads an estimate")
	}
	if anyNode(pg.MakeListNode(append(l.outputs(), l.query.WhereClause)), func(node *pg.Node) bool {
		return slices.ContainsFunc(inputs, func(in *input) bool { return isWholeRow(node, in.alias, in.fields) })
	}) {
		return refuse("a subquery that holds estimates is used as a whole row")
	}
	eachOwnNode(l.query.TargetList, func(node *pg.Node) {
		if err == nil && isSubLink(node) {
			_, err = l.hoist(node)
		}
	})
	walkAll(slices.Concat(l.query.TargetList, l.query.WindowClause), func(node *pg.Node) bool {
		if in, at := estimateColumn(node, inputs); in != nil {
			l.replace(node, &fragment{
				sql: l.sql(node), estimated: true, number: isNumber(in.fields[at].Type),
				slopes: within(pgsql.Ident(in.alias, in.errors[at])),
			})
		}
		return true
	})
	return err
}

func isSelfContained(item *pg.Node) bool {
	subquery := item.GetRangeSubselect()
	return subquery != nil && !subquery.Lateral
}

// estimateColumn returns the input and the index of the estimated column that a node refers to.
func estimateColumn(node *pg.Node, inputs []*input) (*input, int) {
	qualifier, name, ok := columnName(node)
	for _, in := range inputs {
		for at, field := range in.fields {
			if ok && field.Name == name && in.errors[at] != "" && (qualifier == "" || qualifier == in.alias) {
				return in, at
			}
		}
	}
	return nil, 0
}

// isWholeRow reports whether a node refers to all of an item of FROM at once, which would show
// the hidden columns.
func isWholeRow(node *pg.Node, alias string, fields []Field) bool {
	qualifier, name, ok := columnName(node)
	return ok && (qualifier == alias && name == "*" || qualifier == "" && name == alias && !hasField(fields, name))
}

package rewrite

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// answer is a rewritten query. It has the original's columns, to which finish appends the hidden
// ones: last, so that ordinals and lists of aliases keep their meaning.
type answer struct {
	query *pg.SelectStmt
	// arms is set for a UNION ALL.
	arms []*answer
	// errors holds for each column the SQL of its half-width, or "" if it is not estimated.
	errors []string
	// sparse is the SQL of the Sparse column, or "" where it is always false.
	sparse string
	// keys holds the SQL of the GroupKey columns.
	keys []string
}

// derived describes the columns of a finished answer to the query that reads it.
type derived struct {
	query *pg.SelectStmt
	// errors names each column's error column, or holds "" if it is not estimated.
	errors []string
	sparse string
}

// rewriteQuery rewrites a query whose rows reach the user. It returns nil if the query holds no
// aggregate over a sampled table.
func (r *rewriter) rewriteQuery(original *pg.SelectStmt, outer *scope) (*answer, error) {
	if !r.touchesSample(selectNode(original), outer) {
		return nil, nil
	}
	query, inner := clone(original), outer.enter(original.WithClause)
	var rewritten *answer
	var err error
	switch {
	case query.Larg != nil:
		rewritten, err = r.rewriteSetOperation(query, inner)
	case r.aggregates(query):
		rewritten, err = r.rewriteBlock(r.newLevel(original, query, outer, inner))
	default:
		rewritten, err = r.rewriteProjection(r.newLevel(original, query, outer, inner))
	}
	if rewritten == nil || err != nil {
		return nil, err
	}
	r.leave([]*pg.Node{query.LimitCount, query.LimitOffset}, inner, reasonInCondition)
	r.settleCTEs(query, outer, inner)
	return rewritten, nil
}

// settleCTEs puts the rewritten CTEs into a query's WITH clause, and drops those over sampled
// tables that nothing reads any longer, on which a view would needlessly depend.
func (r *rewriter) settleCTEs(query *pg.SelectStmt, outer, inner *scope) {
	var ctes []*pg.Node
	for link := inner; link != outer; link = link.outer {
		node := query.WithClause.Ctes[link.index]
		if link.estimates != nil {
			node.GetCommonTableExpr().Ctequery = selectNode(link.estimates.query)
		} else if !link.kept && r.touchesSample(link.cte.Ctequery, link.bodyScope()) {
			continue
		}
		ctes = append([]*pg.Node{node}, ctes...)
	}
	if len(ctes) == 0 {
		query.WithClause = nil
	} else {
		query.WithClause.Ctes = ctes
	}
}

func (r *rewriter) rewriteSetOperation(query *pg.SelectStmt, visible *scope) (*answer, error) {
	if query.Op != pg.SetOperation_SETOP_UNION || !query.All {
		return nil, refuse("UNION, INTERSECT and EXCEPT compare whole rows, which estimates would change; only UNION ALL is approximated")
	}
	union := &answer{query: query}
	for _, arm := range []*pg.SelectStmt{query.Larg, query.Rarg} {
		rewritten, err := r.rewriteQuery(arm, visible)
		if err != nil {
			return nil, err
		}
		if rewritten == nil {
			r.leave([]*pg.Node{selectNode(arm)}, visible, reasonNotAggregated)
			rewritten = &answer{query: extensible(arm)}
		}
		union.arms = append(union.arms, rewritten)
		union.sparse += rewritten.sparse
		if union.errors == nil && rewritten.errors != nil {
			union.errors = make([]string, len(rewritten.errors))
		}
		for i, halfWidth := range rewritten.errors {
			if halfWidth != "" {
				union.errors[i] = halfWidth
			}
		}
	}
	if union.errors == nil {
		return nil, nil
	}
	query.Larg, query.Rarg = union.arms[0].query, union.arms[1].query
	return union, nil
}

// extensible returns a query with the same rows whose select list can take more columns.
func extensible(query *pg.SelectStmt) *pg.SelectStmt {
	if query.Larg == nil && query.ValuesLists == nil {
		return query
	}
	subquery := &pg.RangeSubselect{Subquery: selectNode(query), Alias: &pg.Alias{Aliasname: "_arm"}}
	return newSelect(starTargets(), []*pg.Node{{Node: &pg.Node_RangeSubselect{RangeSubselect: subquery}}})
}

// finish names an answer's hidden columns and appends those that are wanted.
func (r *rewriter) finish(a *answer) *derived {
	finished := &derived{query: a.query, errors: make([]string, len(a.errors))}
	for i, halfWidth := range a.errors {
		if halfWidth != "" {
			finished.errors[i] = r.newName("_error")
		}
	}
	if a.sparse != "" {
		finished.sparse = r.newName("_sparse")
	}
	if r.withErrors {
		r.appendHidden(a, finished)
	}
	return finished
}

func (r *rewriter) appendHidden(a *answer, names *derived) {
	for _, arm := range a.arms {
		r.appendHidden(arm, names)
	}
	if a.arms != nil {
		return
	}
	add := func(name, sql, otherwise string) {
		if sql == "" {
			sql = otherwise
		}
		if name != "" {
			a.query.TargetList = append(a.query.TargetList, target(name, r.raw("\n"+sql)))
		}
	}
	for i, name := range names.errors {
		if a.errors == nil {
			add(name, "", noError)
		} else {
			add(name, a.errors[i], noError)
		}
	}
	add(names.sparse, a.sparse, "false")
}

// present sets the result's SQL and columns: each error after its estimate, the hidden ones last.
func (r *rewriter) present(top *answer) {
	inner := r.finish(top)
	var list, aliases, shares []string
	add := func(sql, name string, role Role) {
		list = append(list, sql+" AS "+pgsql.Ident(name))
		r.result.Columns = append(r.result.Columns, Column{Name: name, Role: role})
	}
	for i, field := range r.facts.Fields {
		column, halfWidth := fmt.Sprintf("_column%d", i+1), inner.errors[i]
		aliases = append(aliases, column)
		if halfWidth == "" {
			add(column, field.Name, Plain)
			continue
		}
		add(column, field.Name, Estimate)
		if r.options.Errors {
			add(halfWidth, errorName(field.Name), Error)
		}
		share := "'Infinity'::float8"
		if isNumber(field.Type) || field.Type == pgtype.IntervalOID {
			share = fmt.Sprintf("coalesce(%s / nullif(abs(%s), 0), 'Infinity')", halfWidth, magnitude(column, field.Type))
		}
		shares = append(shares, fmt.Sprintf("CASE %s WHEN 0 THEN 0 ELSE %s END", halfWidth, share))
	}
	if r.options.Diagnostics && r.result.Source == FromSample {
		add("greatest("+strings.Join(append(shares, noError), ", ")+")", "_relative_error", RelativeError)
		if inner.sparse == "" {
			inner.sparse = "false"
		}
		add(inner.sparse, "_sparse", Sparse)
	}
	for _, key := range top.keys {
		name := r.newName("_key")
		top.query.TargetList = append(top.query.TargetList, target(name, r.raw(key)))
		add(name, name, GroupKey)
	}
	r.result.SQL = r.querySQL(top.query)
	if len(aliases) > 0 && (r.withErrors || len(top.keys) > 0) || len(list) > len(aliases) {
		r.result.SQL = fmt.Sprintf("SELECT %s\nFROM (\n%s\n) AS _answer%s", strings.Join(list, ", "), r.result.SQL, aliasList(aliases))
	}
}

func aliasList(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return " (" + strings.Join(names, ", ") + ")"
}

// errorName returns the name of a column's error column, cut so that the server keeps its ending.
func errorName(column string) string {
	const suffix = "_error"
	for len(column)+len(suffix) > pgsql.MaxName {
		_, size := utf8.DecodeLastRuneInString(column)
		column = column[:len(column)-size]
	}
	return column + suffix
}

package rewrite

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Reasons for leaving a sampled table as it is; each takes the table's name.
const (
	reasonNotAggregated = "the query returns rows of %s itself, not only aggregates over it"
	reasonInCondition   = "%s is read in a subquery that decides which rows appear, where an error could not be shown"
	reasonReadTwice     = "%s is read more than once (a self-join, or a subquery over the same table), and a sample holds too few of the matching rows"
)

// level is one SELECT being rewritten, with the means to carry errors through its expressions.
type level struct {
	*rewriter
	// original stays as it is, for probes; query is the copy that becomes the rewriting.
	original, query *pg.SelectStmt
	// outer is the scope around the query, and inner has the query's own CTEs too.
	outer, inner *scope
	fields       []Field
	// estimator computes the level's aggregates, if a sample answers them.
	estimator *estimator
	// independent is set when the errors of different rows are unrelated.
	independent bool
	// sparse is SQL that is true when the level's rows may lack some groups, or "" if they cannot.
	sparse string
	// hoisted are items for FROM that stand in for scalar subqueries.
	hoisted []*pg.Node
}

func (r *rewriter) newLevel(original, query *pg.SelectStmt, outer, inner *scope) *level {
	return &level{rewriter: r, original: original, query: query, outer: outer, inner: inner}
}

// nameColumns spells out the select list: no stars, and the server's name on every column.
func (l *level) nameColumns() (err error) {
	if l.fields, err = l.fieldsOf(l.original, l.outer); err != nil {
		return err
	}
	if err := l.expandStars(); err != nil {
		return err
	}
	if len(l.query.TargetList) != len(l.fields) {
		return refuse("the select list expands a row value with .*")
	}
	for i, column := range l.query.TargetList {
		column.GetResTarget().Name = l.fields[i].Name
	}
	if distinct := l.query.DistinctClause; len(distinct) == 1 && distinct[0].GetNode() == nil {
		return refuse("SELECT DISTINCT compares whole rows, which estimates would change")
	}
	return nil
}

// outputAt returns the expression of the column that an ordinal or a bare name means, or nil.
func (l *level) outputAt(node *pg.Node) *pg.Node {
	at := -1
	if ordinal := node.GetAConst().GetIval(); ordinal != nil {
		at = int(ordinal.Ival) - 1
	} else if qualifier, name, ok := columnName(node); ok && qualifier == "" {
		at = slices.IndexFunc(l.fields, func(field Field) bool { return field.Name == name })
	}
	if at < 0 || at >= len(l.fields) {
		return nil
	}
	return l.query.TargetList[at].GetResTarget().Val
}

// outputs returns the expressions that are computed from the level's rows or groups, but for the
// items of ORDER BY and DISTINCT ON that only point at a column.
func (l *level) outputs() []*pg.Node {
	nodes := slices.Concat(l.query.TargetList, l.query.WindowClause)
	for _, item := range slices.Concat(l.query.SortClause, l.query.DistinctClause) {
		if sort := item.GetSortBy(); sort != nil {
			item = sort.Node
		}
		if l.outputAt(item) == nil {
			nodes = append(nodes, item)
		}
	}
	return append(nodes, l.query.HavingClause)
}

// hoist replaces a scalar subquery that aggregates a sampled table, as in "x / (SELECT sum(x) FROM
// t)", by a one-row item of FROM, so that it runs once for both its value and its error.
func (l *level) hoist(node *pg.Node) (bool, error) {
	link := node.GetSubLink()
	query := link.GetSubselect().GetSelectStmt()
	if link.GetSubLinkType() != pg.SubLinkType_EXPR_SUBLINK || query.Larg != nil || query.GroupClause != nil ||
		!l.aggregates(query) || l.returnsSet(pg.MakeListNode(query.TargetList)) {
		return false, nil
	}
	rewritten, err := l.rewriteQuery(query, l.inner)
	if rewritten == nil || err != nil {
		return false, err
	}
	fields, err := l.fieldsOf(query, l.inner)
	if err != nil {
		return false, err
	}
	rewritten.sparse = ""
	scalar, name := l.finish(rewritten), l.newName("_scalar")
	join := "SELECT * FROM (SELECT) AS _one LEFT JOIN (" + l.querySQL(scalar.query) + ") AS _found (" + name + ") ON true"
	l.hoisted = append(l.hoisted, l.rawTable(join, name+"_row"))
	l.replace(node, &fragment{
		sql: name, estimated: scalar.errors[0] != "", number: isNumber(fields[0].Type),
		slopes: within(scalar.errors[0]),
	})
	return true, nil
}

// columnErrors returns the SQL of each column's half-width, or "" if it is not estimated.
func (l *level) columnErrors() ([]string, error) {
	if err := l.checkWindows(); err != nil {
		return nil, err
	}
	errors := make([]string, len(l.fields))
	for i, column := range l.query.TargetList {
		value := column.GetResTarget().Val
		switch {
		case !l.estimated(value):
		case l.returnsSet(value):
			return nil, refuse("a set-returning function is applied to an aggregate")
		case !l.withErrors:
			errors[i] = noError
		case l.roundsToWhole(value, l.fields[i].Type):
			errors[i] = "ceil(" + l.halfWidth(l.derive(value).slopes) + ")"
		default:
			errors[i] = l.halfWidth(l.derive(value).slopes)
		}
	}
	return errors, l.failure
}

// builtin returns the name of a function of pg_catalog that a node calls, or "".
func (r *rewriter) builtin(call *pg.FuncCall) string {
	if call == nil {
		return ""
	}
	if name := functionName(call); name.Schema == "pg_catalog" || r.facts.Functions[name].Builtin {
		return name.Name
	}
	return ""
}

func (r *rewriter) returnsSet(node *pg.Node) bool {
	found := false
	eachOwnNode([]*pg.Node{node}, func(node *pg.Node) {
		call := node.GetFuncCall()
		found = found || call != nil && r.facts.Functions[functionName(call)].ReturnsSet
	})
	return found
}

func (r *rewriter) isAggregate(node *pg.Node) bool {
	if call := node.GetFuncCall(); call != nil {
		return call.Over == nil && r.facts.Functions[functionName(call)].Aggregate
	}
	return node.GetJsonArrayAgg() != nil || node.GetJsonObjectAgg() != nil
}

// aggregates reports whether a SELECT folds its rows into groups.
func (r *rewriter) aggregates(query *pg.SelectStmt) bool {
	found := query.GroupClause != nil || query.HavingClause != nil
	eachOwnNode(slices.Concat(query.TargetList, query.SortClause, query.WindowClause, query.DistinctClause), func(node *pg.Node) {
		found = found || r.isAggregate(node)
	})
	return found
}

package rewrite

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
)

// alignment says how far a query's groups and filter follow the strata. What follows them can be
// computed from the strata view, which knows the whole table.
type alignment struct {
	strata, measures []designed
	// strataColumns are the columns that the strata's expressions read.
	strataColumns []string
	// keysOnStrata holds each key's SQL over the strata view, or "" if it varies within a stratum.
	keysOnStrata []string
	// strataFilter holds the conditions that are the same throughout a stratum.
	strataFilter []string
	// aligned is set when each stratum falls into its group whole or not at all, but perhaps for
	// rows that find no match in an absorbed join; wholeStrata is set when there is no such doubt.
	aligned, wholeStrata bool
}

// designed is a grouping expression or a measure of the sample.
type designed struct {
	catalog.Expr
	// name is its column in the strata view, or the start of its columns' names.
	name string
	// forms are the ways that a query may write it.
	forms []*pg.Node
}

func (g *reading) readDesign(exprs []catalog.Expr, prefix string) []designed {
	all := make([]designed, len(exprs))
	for i, expr := range exprs {
		all[i] = designed{Expr: expr, name: prefix + strconv.Itoa(i+1)}
		if expr.Column != "" {
			all[i].forms = []*pg.Node{columnNode(expr.Column)}
			continue
		}
		rendered, typed := parseExpr(expr.SQL), parseExpr(expr.Text)
		if rendered == nil {
			continue
		}
		all[i].forms = []*pg.Node{rendered}
		// What the user typed was read under another search path, and perhaps before a rename.
		foreign := func(node *pg.Node) bool {
			return node.GetFuncCall() != nil && g.block.builtin(node.GetFuncCall()) == ""
		}
		if typed != nil && !anyNode(typed, foreign) && slices.Equal(mentioned([]*pg.Node{typed}), mentioned([]*pg.Node{rendered})) {
			all[i].forms = append(all[i].forms, typed)
		}
	}
	return all
}

func matching(all []designed, node *pg.Node) *designed {
	for i := range all {
		if slices.ContainsFunc(all[i].forms, func(form *pg.Node) bool { return equivalent(form, node) }) {
			return &all[i]
		}
	}
	return nil
}

func (g *reading) align() {
	g.strata, g.measures = g.readDesign(g.sample.Design.Strata(), "_g"), g.readDesign(g.sample.Design.Measures, "_m")
	for _, stratum := range g.strata {
		g.strataColumns = append(g.strataColumns, mentioned(stratum.forms)...)
	}
	conditions := conjuncts(g.rows.WhereClause)
	translate := func(nodes []*pg.Node, filtered bool) []string {
		sql := make([]string, len(nodes))
		for i, node := range nodes {
			if filtered || g.neverRaises(node) {
				sql[i] = g.onStrata(node)
			}
		}
		return sql
	}
	// Unless all of the filter applies to the strata, 1/x would meet some that the query never does.
	filtered := g.alone && !slices.Contains(translate(conditions, true), "")
	matched := translate(g.matched, true)
	g.keysOnStrata = translate(g.keys, filtered)
	g.strataFilter = slices.DeleteFunc(append(translate(conditions, filtered), matched...), func(sql string) bool { return sql == "" })
	g.aligned = filtered && !slices.Contains(g.keysOnStrata, "")
	g.wholeStrata = g.aligned && !slices.Contains(matched, "")
}

// neverRaises reports whether an expression does no more with the strata's values than compare them.
func (g *reading) neverRaises(node *pg.Node) bool {
	if matching(g.strata, node) != nil || len(mentioned([]*pg.Node{node})) == 0 {
		return true
	}
	compares := isComparison(operator(node)) || node.GetAExpr() != nil && node.GetAExpr().Kind != pg.A_Expr_Kind_AEXPR_OP
	return (compares || node.GetBoolExpr() != nil || node.GetNullTest() != nil || node.GetBooleanTest() != nil) &&
		!slices.ContainsFunc(children(node), func(child *pg.Node) bool { return !g.neverRaises(child) })
}

// ofTable reports whether an expression gives one value for each row of the table, from that row alone.
func (g *reading) ofTable(node *pg.Node) bool {
	return !g.block.returnsSet(node) && !anyNode(node, func(node *pg.Node) bool {
		_, ours := g.columnOf(node)
		return isSubLink(node) || node.GetColumnRef() != nil && !ours
	})
}

// measureOf returns the start of the names of a measure's totals, or "" if a node is no measure.
func (g *reading) measureOf(node *pg.Node) string {
	if measure := matching(g.measures, node); measure != nil && g.ofTable(node) {
		return measure.name
	}
	return ""
}

// onStrata returns an expression's SQL over the strata view, or "" if it may vary within a stratum.
func (g *reading) onStrata(node *pg.Node) string {
	if !g.ofTable(node) {
		return ""
	}
	if stratum := matching(g.strata, node); stratum != nil {
		return stratum.name
	}
	if slices.ContainsFunc(mentioned([]*pg.Node{node}), func(name string) bool { return !slices.Contains(g.strataColumns, name) }) {
		return ""
	}
	node = clone(node)
	constant := true
	var visit func(node, parent *pg.Node)
	visit = func(node, parent *pg.Node) {
		if stratum := matching(g.strata, node); stratum != nil {
			constant = constant && (equalMeansIdentical(stratum.Type) || onlyCompares(parent))
			node.Node = columnNode(stratum.name).Node
			return
		}
		constant = constant && node.GetColumnRef() == nil
		for _, child := range children(node) {
			visit(child, node)
		}
	}
	if visit(node, nil); !constant {
		return ""
	}
	return g.block.sql(node)
}

// equalMeansIdentical reports whether no function can tell apart two equal values of a type. It
// can 1.0 from 1.00, or 'a' from 'A' in citext, though they share a stratum.
func equalMeansIdentical(t catalog.Type) bool {
	base, modifier, _ := strings.Cut(t.SQL, "(")
	switch base = strings.TrimSpace(base); base {
	case "numeric", "character":
		return modifier != "" && !strings.HasSuffix(modifier, "]") && !t.Nondeterministic
	case "text", "character varying", "name":
		return !t.Nondeterministic
	}
	return slices.Contains([]string{"smallint", "integer", "bigint", "boolean", "date", "uuid", "bytea"}, base) ||
		strings.HasPrefix(base, "timestamp")
}

// onlyCompares reports whether an expression tests its first operand against constants by the
// type's own order, which cannot tell equal values apart.
func onlyCompares(node *pg.Node) bool {
	expr := node.GetAExpr()
	switch expr.GetKind() {
	case pg.A_Expr_Kind_AEXPR_OP, pg.A_Expr_Kind_AEXPR_IN, pg.A_Expr_Kind_AEXPR_DISTINCT, pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		if len(expr.Name) != 1 || !isComparison(stringsOf(expr.Name)[0]) {
			return false
		}
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
	default:
		return node.GetNullTest() != nil
	}
	return !anyNode(expr.Rexpr, func(node *pg.Node) bool { return node.GetAConst() == nil && node.GetList() == nil })
}

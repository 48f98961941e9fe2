package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/sqltree"
)

// Alignment says how far a query's groups and filter follow the strata. What follows them can be
// computed from the strata view, which knows the whole table.
type Alignment struct {
	Strata []*StoredExpr
	// KeysOnStrata has each key as an expression over the strata view, or nil if it varies within a stratum.
	KeysOnStrata []*pg.Node
	// StrataFilter has, in the same way, the conditions that are the same throughout a stratum.
	StrataFilter []*pg.Node
	// Aligned is set when each stratum falls into its group whole or not at all, but perhaps for
	// rows that find no match in an absorbed join; WholeStrata is set when there is no such doubt.
	Aligned, WholeStrata bool
}

// KeysAreStrata reports whether each expression that makes the strata is a key, so that no group has two.
func (a Alignment) KeysAreStrata() bool {
	return !slices.ContainsFunc(a.Strata, func(stratum *StoredExpr) bool {
		column := sqltree.Column(stratum.Name)
		return !slices.ContainsFunc(a.KeysOnStrata, func(key *pg.Node) bool { return sqltree.Equal(key, column) })
	})
}

func (m *matcher) align(scan *Scan, conditions, matched []*pg.Node) Alignment {
	translate := func(nodes []*pg.Node, filtered bool) []*pg.Node {
		translated := make([]*pg.Node, len(nodes))
		for i, node := range nodes {
			if filtered || m.neverRaises(node) {
				translated[i] = m.onStrata(node)
			}
		}
		return translated
	}
	// Unless all of the filter applies to the strata, 1/x would meet some that the query never does.
	filtered := scan.Alone && !slices.Contains(translate(conditions, true), nil)
	matched = translate(matched, true)
	a := Alignment{
		Strata:       m.grouping,
		KeysOnStrata: translate(scan.Keys, filtered),
		StrataFilter: sqltree.Conjuncts(slices.Concat(translate(conditions, filtered), matched)...),
	}
	a.Aligned = filtered && !slices.Contains(a.KeysOnStrata, nil)
	a.WholeStrata = a.Aligned && !slices.Contains(matched, nil)
	return a
}

// neverRaises reports whether an expression does no more with the strata's values than compare them.
func (m *matcher) neverRaises(node *pg.Node) bool {
	if m.strata[node] != nil || !sqltree.Contains(node, sqltree.IsColumn) {
		return true
	}
	compares := isComparison(sqltree.Operator(node)) || node.GetAExpr() != nil && node.GetAExpr().Kind != pg.A_Expr_Kind_AEXPR_OP
	logic := node.GetBoolExpr() != nil || node.GetNullTest() != nil || node.GetBooleanTest() != nil
	return (compares || logic || castName(node) == "text") &&
		!slices.ContainsFunc(sqltree.Children(node), func(child *pg.Node) bool { return !m.neverRaises(child) })
}

// isComparison includes LIKE and NOT LIKE as a view's definition writes them.
func isComparison(op string) bool {
	return isOrdering(op) || slices.Contains([]string{"~~", "!~~", "~~*", "!~~*"}, op)
}

func isOrdering(op string) bool {
	return slices.Contains([]string{"=", "<>", "<", "<=", ">", ">="}, op)
}

// castName returns the name of the type that a node casts to, without its schema, or "".
func castName(node *pg.Node) string {
	if names := sqltree.StringsOf(node.GetTypeCast().GetTypeName().GetNames()); len(names) > 0 {
		return names[len(names)-1]
	}
	return ""
}

// onStrata returns an expression over the strata view, or nil if it may vary within a stratum.
func (m *matcher) onStrata(expr *pg.Node) *pg.Node {
	if expr == nil || !m.ofTable(expr) || !m.isConstant(expr, nil) {
		return nil
	}
	return sqltree.Replace(expr, func(node *pg.Node) *pg.Node {
		if stratum := m.strata[node]; stratum != nil {
			return sqltree.Column(stratum.Name)
		}
		return nil
	})
}

func (m *matcher) isConstant(node, parent *pg.Node) bool {
	if stratum := m.strata[node]; stratum != nil {
		return parent == nil || m.faithful(stratum) || onlyCompares(parent, stratum.Type)
	}
	return !sqltree.IsColumn(node) &&
		!slices.ContainsFunc(sqltree.Children(node), func(child *pg.Node) bool { return !m.isConstant(child, node) })
}

// faithful reports whether no function can tell apart two values that share a stratum.
func (m *matcher) faithful(stratum *StoredExpr) bool {
	column, _ := m.sample.stored("", stratum.Column)
	return catalog.Column{Type: stratum.Type, Enum: column.Enum}.Faithful()
}

// onlyCompares reports whether an expression tests its first operand against constants of its type
// by that type's own order, which cannot tell equal values apart.
func onlyCompares(node *pg.Node, t catalog.Type) bool {
	expr := node.GetAExpr()
	switch expr.GetKind() {
	case pg.A_Expr_Kind_AEXPR_OP, pg.A_Expr_Kind_AEXPR_OP_ANY, pg.A_Expr_Kind_AEXPR_OP_ALL, pg.A_Expr_Kind_AEXPR_IN,
		pg.A_Expr_Kind_AEXPR_DISTINCT, pg.A_Expr_Kind_AEXPR_NOT_DISTINCT:
		if len(expr.Name) != 1 || !isOrdering(sqltree.StringsOf(expr.Name)[0]) {
			return false
		}
	case pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
	default:
		return node.GetNullTest() != nil
	}
	// ARRAY['a'] is text[], unless its items are cast.
	untyped := slices.ContainsFunc(expr.Rexpr.GetAArrayExpr().GetElements(), func(item *pg.Node) bool { return item.GetTypeCast() == nil })
	return !untyped && !sqltree.Contains(expr.Rexpr, func(node *pg.Node) bool {
		if node.GetTypeCast() != nil {
			own, err := sqltree.ParseExpr("NULL::" + t.SQL)
			return err != nil || castName(own) != castName(node)
		}
		return node.GetAConst() == nil && node.GetList() == nil && node.GetAArrayExpr() == nil && node.GetString_() == nil
	})
}

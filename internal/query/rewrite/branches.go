package rewrite

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// branch is one arm of an expression that picks among values.
type branch struct {
	// condition picks the arm unless an earlier one is picked; settled holds when the exact query
	// would decide it the same way.
	condition, settled string
	value              *pg.Node
}

// deriveChoice linearises CASE, COALESCE, NULLIF, GREATEST and LEAST.
func (l *level) deriveChoice(node *pg.Node) ([]slope, bool) {
	switch {
	case node.GetCaseExpr() != nil:
		return l.deriveBranches(l.caseBranches(node.GetCaseExpr()))
	case node.GetCoalesceExpr() != nil:
		var branches []branch
		for _, arg := range node.GetCoalesceExpr().Args {
			branches = append(branches, branch{l.sql(arg) + " IS NOT NULL", l.settled(arg), arg})
		}
		branches[len(branches)-1].condition = "true"
		return l.deriveBranches(branches)
	case node.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_NULLIF:
		first := l.derive(node.GetAExpr().Lexpr)
		return first.slopes, first.number
	case node.GetMinMaxExpr() != nil:
		// The greatest of several values moves no further than the one that moves most.
		all, ok := l.operands(node.GetMinMaxExpr().Args...)
		var widths []string
		for _, slopes := range all {
			widths = append(widths, "coalesce("+l.halfWidth(slopes)+", "+unknown+")")
		}
		return within("nullif(greatest(" + strings.Join(widths, ", ") + "), 'NaN')"), ok
	}
	return nil, false
}

func (l *level) caseBranches(expr *pg.CaseExpr) []branch {
	var branches []branch
	for _, arm := range expr.Args {
		condition := arm.GetCaseWhen().Expr
		if expr.Arg != nil {
			condition = pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, stringNodes([]string{"="}), expr.Arg, condition, -1)
		}
		branches = append(branches, branch{l.sql(condition), l.settled(condition), arm.GetCaseWhen().Result})
	}
	return append(branches, branch{condition: "true", value: expr.Defresult})
}

// settled returns a condition that holds when an expression has no error, or "" if it never has.
func (l *level) settled(node *pg.Node) string {
	if !l.estimated(node) {
		return ""
	}
	return l.allExact(node)
}

func isComparison(op string) bool {
	return slices.Contains([]string{"=", "<>", "<", "<=", ">", ">="}, op)
}

// deriveBranches gives an expression the error of the arm that is picked. An arm without an
// estimate has none, so it is unknown there unless the pick itself is settled.
func (l *level) deriveBranches(branches []branch) ([]slope, bool) {
	values := make([]*pg.Node, len(branches))
	for i, arm := range branches {
		values[i] = arm.value
	}
	var all [][]slope
	number := false
	if l.estimated(pg.MakeListNode(values)) {
		if all, number = l.operands(values...); !number {
			return nil, false
		}
	}
	pick := func(result func(i int) string) string {
		var out strings.Builder
		for i, arm := range branches {
			out.WriteString(" WHEN " + arm.condition + " THEN " + result(i))
		}
		return l.bounded("CASE" + out.String() + " END")
	}

	total := mapDerivatives(l.sum(all...), func(string) string { return "" })
	for at, source := range total {
		total[at].derivative = pick(func(i int) string {
			for _, s := range all[i] {
				if s.moment == source.moment && s.halfWidth == source.halfWidth {
					return s.derivative
				}
			}
			return "0"
		})
	}

	var passed []string
	doubt := pick(func(i int) string {
		if branches[i].settled != "" {
			passed = append(passed, branches[i].settled)
		}
		if passed == nil || l.estimated(values[i]) {
			return noError
		}
		return l.bounded("CASE WHEN " + strings.Join(passed, " AND ") + " THEN " + noError + " END")
	})
	if passed != nil {
		total = append(total, within(doubt)...)
	}
	// Arms that hold no estimate may be of any type, but their error is then 0 or unknown.
	return total, number || anyNumberLiteral(values)
}

func anyNumberLiteral(values []*pg.Node) bool {
	return slices.ContainsFunc(values, func(value *pg.Node) bool {
		return value.GetAConst().GetIval() != nil || value.GetAConst().GetFval() != nil
	})
}

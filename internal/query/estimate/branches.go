package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// branch is one arm of an expression that picks among values.
type branch struct {
	// condition picks the arm unless an earlier one is picked. settled holds when the exact query
	// would decide it the same way, and is empty if it always would.
	condition, settled SQL
	value              *pg.Node
}

var (
	always = sqltree.Format("true")
	never  = sqltree.Format("false")
)

// deriveChoice linearises CASE, COALESCE, NULLIF, GREATEST and LEAST.
func (p *propagator) deriveChoice(node *pg.Node) ([]slope, bool) {
	switch {
	case node.GetCaseExpr() != nil:
		return p.deriveBranches(p.caseBranches(node.GetCaseExpr()))
	case node.GetCoalesceExpr() != nil:
		var branches []branch
		for _, arg := range node.GetCoalesceExpr().Args {
			branches = append(branches, branch{sqltree.Format("{1} IS NOT NULL", p.sql(arg)), p.settled(arg), arg})
		}
		branches[len(branches)-1].condition = always
		return p.deriveBranches(branches)
	case node.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_NULLIF:
		first := p.derive(node.GetAExpr().Lexpr)
		return first.slopes, first.number
	case node.GetMinMaxExpr() != nil:
		// The greatest of several values moves no further than the one that moves most.
		all, ok := p.operands(node.GetMinMaxExpr().Args...)
		var widths []SQL
		for _, slopes := range all {
			widths = append(widths, p.orUnknown(slopes))
		}
		return aggregate.Within(sqltree.Format("nullif(greatest({1}), 'NaN')", sqltree.List(widths...))), ok
	}
	return nil, false
}

func (p *propagator) caseBranches(expr *pg.CaseExpr) []branch {
	var branches []branch
	for _, arm := range expr.Args {
		condition := arm.GetCaseWhen().Expr
		if expr.Arg != nil {
			condition = sqltree.Operation(expr.Arg, "=", condition)
		}
		branches = append(branches, branch{p.sql(condition), p.settled(condition), arm.GetCaseWhen().Result})
	}
	return append(branches, branch{condition: always, value: expr.Defresult})
}

func (p *propagator) settled(node *pg.Node) SQL {
	if !p.estimated(node) {
		return SQL{}
	}
	return p.allExact(node)
}

// pick returns a CASE that gives each branch's result.
func pick(branches []branch, result func(i int) SQL) SQL {
	arms := make([]SQL, len(branches))
	for i, arm := range branches {
		arms[i] = sqltree.Format("WHEN {1} THEN {2}", arm.condition, result(i))
	}
	return sqltree.Format("CASE {1} END", sqltree.Join(" ", arms))
}

// deriveBranches gives an expression the error of the arm that is picked. An arm without an
// estimate has none, so it is unknown there unless the pick itself is settled.
func (p *propagator) deriveBranches(branches []branch) ([]slope, bool) {
	values := make([]*pg.Node, len(branches))
	for i, arm := range branches {
		values[i] = arm.value
	}
	var all [][]slope
	number := false
	if p.estimated(values...) {
		if all, number = p.operands(values...); !number {
			return nil, false
		}
	}

	total := add(all...)
	for at, source := range total {
		total[at].Derivative = pick(branches, func(i int) SQL {
			if own := slices.IndexFunc(all[i], func(s slope) bool { return sameSource(s, source) }); own >= 0 {
				return all[i][own].Derivative
			}
			return sqltree.Int(0)
		})
	}

	var passed []SQL
	doubt := pick(branches, func(i int) SQL {
		if !branches[i].settled.IsZero() {
			passed = append(passed, branches[i].settled)
		}
		if passed == nil || p.estimated(values[i]) {
			return NoError
		}
		return sqltree.Format("CASE WHEN {1} THEN {2} END", sqltree.Join(" AND ", passed), NoError)
	})
	if passed != nil {
		total = append(total, aggregate.Within(doubt)...)
	}
	// Arms that hold no estimate may be of any type, but their error is then 0 or unknown.
	return total, number || slices.ContainsFunc(values, func(value *pg.Node) bool {
		_, isNumber := sqltree.NumberOf(value)
		return isNumber || aggregate.IsNumber(p.query.Type(value))
	})
}

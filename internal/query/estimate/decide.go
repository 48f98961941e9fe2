package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// comparisons returns the pairs of values that a node compares by their order, if it does no more.
func comparisons(node *pg.Node) [][2]*pg.Node {
	expr := node.GetAExpr()
	switch {
	case slices.Contains([]string{"=", "<>", "<", "<=", ">", ">="}, sqltree.Operator(node)) && expr.Lexpr != nil:
		return [][2]*pg.Node{{expr.Lexpr, expr.Rexpr}}
	case expr.GetKind() == pg.A_Expr_Kind_AEXPR_BETWEEN, expr.GetKind() == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN:
		ends := expr.Rexpr.GetList().Items
		return [][2]*pg.Node{{expr.Lexpr, ends[0]}, {expr.Lexpr, ends[1]}}
	}
	return nil
}

// isChoice reports whether an expression has one of a few values, between which estimates only choose.
func (p *propagator) isChoice(node *pg.Node) bool {
	if expr := node.GetCaseExpr(); expr != nil {
		return expr.Arg == nil && !p.estimated(expr.Defresult) &&
			!slices.ContainsFunc(expr.Args, func(arm *pg.Node) bool { return p.estimated(arm.GetCaseWhen().Result) })
	}
	return comparisons(node) != nil || node.GetBoolExpr() != nil || node.GetNullTest() != nil || node.GetBooleanTest() != nil
}

// decided returns a condition, never NULL, under which an expression has the same value wherever
// in their intervals its estimates lie.
func (p *propagator) decided(node *pg.Node) SQL {
	var parts []SQL
	switch tested := node.GetNullTest().GetArg(); {
	case !p.estimated(node):
		return always
	case !p.isChoice(node):
		return p.allExact(node)
	case node.GetBoolExpr() != nil:
		return p.decidedLogic(node.GetBoolExpr())
	case node.GetBooleanTest() != nil:
		return p.decided(node.GetBooleanTest().Arg)
	case p.estimates[tested] != nil: // What has a value in the sample has one in the table.
		return sqltree.Format("({1} IS NOT NULL OR {2})", p.sql(tested), p.allExact(node))
	case tested != nil:
		return p.allExact(node)
	}
	for _, arm := range node.GetCaseExpr().GetArgs() {
		parts = append(parts, p.decided(arm.GetCaseWhen().Expr))
	}
	for _, pair := range comparisons(node) {
		parts = append(parts, p.apart(pair[0], pair[1]).Or(p.allExact(node)))
	}
	return sqltree.Format("({1})", sqltree.Join(" AND ", parts))
}

// settling holds for an operand {2} that is decided, {1}, and has the value that makes the others idle.
var settling = map[pg.BoolExprType]sqltree.Template{
	pg.BoolExprType_AND_EXPR: "{1} AND {2} IS FALSE",
	pg.BoolExprType_OR_EXPR:  "{1} AND {2} IS TRUE",
}

// decidedLogic needs all operands decided, or one that settles the result alone.
func (p *propagator) decidedLogic(expr *pg.BoolExpr) SQL {
	var each, alone []SQL
	for _, arg := range expr.Args {
		decided := p.decided(arg)
		each = append(each, decided)
		if test, ok := settling[expr.Boolop]; ok {
			alone = append(alone, sqltree.Format(test, decided, p.sql(arg)))
		}
	}
	return sqltree.Format("({1})", sqltree.Join(" OR ", append(alone, sqltree.Join(" AND ", each))))
}

// apart holds when two numbers differ by more than the error of their difference. It is empty if
// an estimate among them is no number.
func (p *propagator) apart(left, right *pg.Node) SQL {
	a := p.derive(left)
	b := p.derive(right)
	switch {
	case !p.estimated(left, right):
		return always
	case p.estimated(left) && !a.number, p.estimated(right) && !b.number:
		return SQL{}
	}
	halfWidth := p.halfWidth(add(a.slopes, times(b.slopes, sqltree.Int(-1))))
	if p.roundsToWhole(left) || p.roundsToWhole(right) {
		halfWidth = sqltree.Format("ceil({1})", halfWidth)
	}
	return sqltree.Format("(({1} = 0 OR abs({2} - {3}) > {1}) IS TRUE)", halfWidth, p.float(left), p.float(right))
}

// measure returns an estimated expression as a float8, or NULL if it has no size, and its half-width.
func (p *propagator) measure(node *pg.Node) (value, halfWidth SQL) {
	derived := p.derive(node)
	if derived.number {
		return p.float(node), p.halfWidth(derived.slopes)
	}
	return Magnitude(p.sql(node), p.query.Type(node)), p.halfWidth(derived.slopes)
}

// relativeErrors returns that of each estimate on whose size a condition depends.
func (p *propagator) relativeErrors(node *pg.Node) (shares []SQL) {
	operands := node.GetBoolExpr().GetArgs()
	for _, pair := range comparisons(node) {
		operands = sqltree.AppendNew(sqltree.AppendNew(operands, pair[0]), pair[1])
	}
	switch {
	case !p.estimated(node), p.estimates[node.GetNullTest().GetArg()] != nil:
	case operands == nil:
		shares = append(shares, RelativeError(p.measure(node)))
	default:
		for _, operand := range operands {
			shares = append(shares, p.relativeErrors(operand)...)
		}
	}
	return shares
}

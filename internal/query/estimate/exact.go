package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// exactValue is an aggregate that totals give, or a column of a subquery that is computed from such.
type exactValue struct {
	number bool
	// keepsError is set when a sample could estimate it. A column that reads it then has an error, of 0.
	keepsError bool
}

func exactAggregate(call aggregate.Call) exactValue {
	exact := exactValue{keepsError: call.Check() == nil}
	if family := call.Family(); family != nil {
		exact.number = aggregate.IsNumber(family.Type(call))
	} else if call.IsExtreme() {
		exact.number = aggregate.IsNumber(call.Args[0].Type)
	}
	return exact
}

// readColumn notes what a node stands for that reads a column of a subquery.
func (p *propagator) readColumn(node *pg.Node, level *Level, column int, estimate *value) {
	if estimate != nil {
		p.estimates[node] = estimate
	} else {
		p.exact[node] = exactValue{number: aggregate.IsNumber(level.types[column]), keepsError: level.Errors[column].Name != ""}
	}
}

// keepsError reports whether an expression reads an exact value that does, also through named windows.
func (p *propagator) keepsError(root *pg.Node) bool {
	return sqltree.Contains(root, func(node *pg.Node) bool {
		over := node.GetFuncCall().GetOver()
		return p.exact[node].keepsError || slices.ContainsFunc(p.namedWindow(over.GetName()+over.GetRefname()), p.keepsError)
	})
}

// isNumber reports whether an expression that holds no estimate is known to be a number. A literal is: the
// server reads it as the type of the estimate beside it.
func (p *propagator) isNumber(node *pg.Node) bool {
	if node == nil || node.GetAConst() != nil || p.exact[node].number || aggregate.IsNumber(p.query.Type(node)) || analyze.NumberType(node) != 0 {
		return true
	}
	operands := analyze.NumericOperands(node)
	args := node.GetFuncCall().GetArgs()
	name := p.query.Builtin(node)
	switch kind := windowKinds[name]; {
	case node.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_NULLIF:
		return p.isNumber(node.GetAExpr().Lexpr)
	case sqltree.IsWindow(node) && (kind == ranksRows || kind == countsRows):
		return true
	case sqltree.IsWindow(node) && kind != otherWindow, isRounding(name), derivatives[name] != "":
		operands = args[:1]
	}
	return operands != nil && !slices.ContainsFunc(operands, func(operand *pg.Node) bool { return !p.isNumber(operand) })
}

package plan

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// A value that is 0 unless a condition holds adds up like the same value behind a filter, and its
// error should be that filter's: the rows that meet the condition may be rare, and all missed.

// nonZero returns an aggregate over just the rows in which its argument is not plainly 0, or nil if
// nothing in the argument says which those are.
func (m *matcher) nonZero(input aggregate.Input, conditions []*pg.Node) *aggregate.Input {
	if len(input.Args) != 1 || !aggregate.IsNumber(input.Args[0].Type) || input.Stored[0].Profile.IsExact() {
		return nil
	}
	gates, value := m.splitZeros(input.Args[0].Expr)
	if value == input.Args[0].Expr || value.GetAConst().GetSval() != nil || value.GetAConst().GetIsnull() {
		return nil
	}
	part := aggregate.Input{Call: input.Call}
	part.Args = []aggregate.Value{{Expr: value, Type: input.Args[0].Type}}
	part.Filter = sqltree.And(append([]*pg.Node{input.Filter}, gates...)...)
	m.describeInput(&part, nil, conditions)
	return &part
}

// splitZeros returns the conditions under which an expression may be other than 0 or NULL, and its value then.
func (m *matcher) splitZeros(node *pg.Node) (gates []*pg.Node, value *pg.Node) {
	value = node
	for {
		gate, rest := m.splitOnce(value)
		if rest == nil {
			return gates, value
		}
		gates = append(gates, gate)
		value = rest
	}
}

// splitOnce returns no value if it cannot split, and no gate if the zeros stand for NULLs.
func (m *matcher) splitOnce(node *pg.Node) (gate, value *pg.Node) {
	node = withoutCasts(node)
	if choice := node.GetCaseExpr(); len(choice.GetArgs()) == 1 {
		arm := choice.Args[0].GetCaseWhen()
		gate = arm.Expr
		if choice.Arg != nil {
			gate = sqltree.Operation(choice.Arg, "=", gate)
		}
		if isZero(choice.Defresult) {
			return gate, arm.Result
		}
		if isZero(arm.Result) && choice.Defresult != nil {
			test := &pg.BooleanTest{Arg: gate, Booltesttype: pg.BoolTestType_IS_NOT_TRUE}
			return &pg.Node{Node: &pg.Node_BooleanTest{BooleanTest: test}}, choice.Defresult
		}
	}
	if args := node.GetCoalesceExpr().GetArgs(); len(args) == 2 && isZero(args[1]) {
		return nil, args[0]
	}
	if aggregate.IsInteger(analyze.NumberType(node)) && m.isCondition(node.GetTypeCast().Arg) {
		return node.GetTypeCast().Arg, sqltree.Integer(1)
	}
	if sqltree.Operator(node) == "*" && node.GetAExpr().Lexpr != nil {
		return m.splitProduct(node.GetAExpr().Lexpr, node.GetAExpr().Rexpr)
	}
	return nil, nil
}

// splitProduct splits a product in which one factor is 1 under a condition and otherwise 0.
func (m *matcher) splitProduct(left, right *pg.Node) (gate, value *pg.Node) {
	for _, factors := range [][2]*pg.Node{{left, right}, {right, left}} {
		gate, value = m.splitOnce(factors[0])
		if one, ok := literalOf(value); gate != nil && ok && one == 1 {
			return gate, factors[1]
		}
	}
	return nil, nil
}

func isZero(node *pg.Node) bool {
	value, ok := literalOf(node)
	return ok && value == 0
}

// isCondition reports whether an expression is plainly a boolean.
func (m *matcher) isCondition(node *pg.Node) bool {
	if column, ok := m.column(node); ok {
		return column.Type.SQL == "boolean"
	}
	if expr := node.GetAExpr(); expr != nil && expr.Kind != pg.A_Expr_Kind_AEXPR_OP {
		return expr.Kind != pg.A_Expr_Kind_AEXPR_NULLIF
	}
	return isComparison(sqltree.Operator(node)) || node.GetBoolExpr() != nil || node.GetNullTest() != nil || node.GetBooleanTest() != nil
}

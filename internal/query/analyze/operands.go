package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// noteAggregated finds the columns that depend on an aggregate, and asks for the types that carrying
// an error through them needs.
func (d *describer) noteAggregated(s *Select, isAggregated func(*pg.Node) bool) {
	depends := func(node *pg.Node) bool {
		return isAggregated(node) || slices.ContainsFunc(s.Scalars, func(scalar Scalar) bool { return scalar.SubLink == node })
	}
	inWindows := sqltree.Contains(pg.MakeListNode(s.Tree.WindowClause), depends)
	for i, value := range sqltree.Values(s.Tree) {
		aggregated := sqltree.Contains(value, depends) || inWindows && sqltree.Contains(value, sqltree.IsWindow)
		s.aggregated = append(s.aggregated, aggregated)
		if !aggregated {
			continue
		}
		if s.Tree == d.root && d.facts.Fields[i].Type != 0 {
			d.query.types[value] = d.facts.Fields[i].Type
		}
		d.typed = append(d.typed, value)
		d.noteOperands(value, depends)
	}
}

func (d *describer) noteOperands(node *pg.Node, depends func(*pg.Node) bool) {
	if depends(node) || node.GetSelectStmt() != nil {
		return
	}
	for _, operand := range NumericOperands(node) {
		if !sqltree.LevelContains([]*pg.Node{operand}, d.functions.isAggregate) && operand.GetAConst() == nil {
			d.typed = append(d.typed, operand)
		}
	}
	for _, child := range sqltree.Children(node) {
		if sqltree.Contains(child, depends) {
			d.noteOperands(child, depends)
		}
	}
}

// NumericOperands returns the parts of an operator or a choice that are numbers if its result is one.
func NumericOperands(node *pg.Node) []*pg.Node {
	var operands []*pg.Node
	switch op := sqltree.Operator(node); {
	case sqltree.IsArithmetic(op), op == "^":
		operands = []*pg.Node{node.GetAExpr().Lexpr, node.GetAExpr().Rexpr}
	case node.GetCaseExpr() != nil:
		for _, arm := range node.GetCaseExpr().Args {
			operands = append(operands, arm.GetCaseWhen().Result)
		}
		operands = append(operands, node.GetCaseExpr().Defresult)
	case node.GetFuncCall() != nil && slices.Contains([]string{"power", "pow"}, functionName(node.GetFuncCall()).Name):
		operands = slices.Clone(node.GetFuncCall().Args)
	default:
		operands = slices.Concat(node.GetCoalesceExpr().GetArgs(), node.GetMinMaxExpr().GetArgs())
	}
	return slices.DeleteFunc(operands, func(operand *pg.Node) bool { return operand == nil })
}

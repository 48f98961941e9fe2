package sqltree

import (
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// The nodes made here are as the parser makes them, so that they read back the same once printed.

// Strings returns the nodes of a dotted name or of a list of names.
func Strings(texts ...string) []*pg.Node {
	nodes := make([]*pg.Node, len(texts))
	for i, text := range texts {
		nodes[i] = pg.MakeStrNode(text)
	}
	return nodes
}

// StringsOf is the reverse of Strings. A star comes back empty.
func StringsOf(nodes []*pg.Node) []string {
	texts := make([]string, len(nodes))
	for i, node := range nodes {
		texts[i] = node.GetString_().GetSval()
	}
	return texts
}

// Column returns a reference to a column.
func Column(names ...string) *pg.Node { return pg.MakeColumnRefNode(Strings(names...), -1) }

// Star returns table.*.
func Star(table string) *pg.Node {
	return pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(table), pg.MakeAStarNode()}, -1)
}

// ColumnName returns the last two names of a column reference. The table is empty if there is only
// one, and the column is empty for a star.
func ColumnName(node *pg.Node) (table, column string, ok bool) {
	fields := node.GetColumnRef().GetFields()
	if len(fields) == 0 {
		return "", "", false
	}
	if len(fields) > 1 {
		table = fields[len(fields)-2].GetString_().GetSval()
	}
	return table, fields[len(fields)-1].GetString_().GetSval(), true
}

// IsColumn reports whether a node refers to a column or to a whole row.
func IsColumn(node *pg.Node) bool { return node.GetColumnRef() != nil }

// IsSubLink reports whether a node is a subquery in an expression.
func IsSubLink(node *pg.Node) bool { return node.GetSubLink() != nil }

// IsWindow reports whether a node calls a window function.
func IsWindow(node *pg.Node) bool { return node.GetFuncCall().GetOver() != nil }

// Integer returns a constant, which is an ordinal in GROUP BY and ORDER BY.
func Integer(n int) *pg.Node { return pg.MakeAConstIntNode(int64(n), -1) }

// Bool returns the constant true or false.
func Bool(value bool) *pg.Node {
	return &pg.Node{Node: &pg.Node_AConst{AConst: &pg.A_Const{Val: &pg.A_Const_Boolval{Boolval: &pg.Boolean{Boolval: value}}}}}
}

// NumberOf returns the value of a numeric constant.
func NumberOf(node *pg.Node) (float64, bool) {
	if integer := node.GetAConst().GetIval(); integer != nil {
		return float64(integer.Ival), true
	}
	number, err := strconv.ParseFloat(node.GetAConst().GetFval().GetFval(), 64)
	return number, err == nil
}

// Target returns an item of a select list. The name may be empty.
func Target(name string, value *pg.Node) *pg.Node {
	return pg.MakeResTargetNodeWithNameAndVal(name, value, -1)
}

// Targets returns a select list without names.
func Targets(values []*pg.Node) []*pg.Node {
	list := make([]*pg.Node, len(values))
	for i, value := range values {
		list[i] = Target("", value)
	}
	return list
}

// Values returns the expressions of a query's select list.
func Values(query *pg.SelectStmt) []*pg.Node {
	values := make([]*pg.Node, len(query.TargetList))
	for i, target := range query.TargetList {
		values[i] = target.GetResTarget().Val
	}
	return values
}

// Resolved returns the item of a query's select list that an ordinal stands for, or else the node itself.
func Resolved(query *pg.SelectStmt, node *pg.Node) *pg.Node {
	if ordinal := int(node.GetAConst().GetIval().GetIval()); ordinal >= 1 && ordinal <= len(query.TargetList) {
		return query.TargetList[ordinal-1].GetResTarget().Val
	}
	return node
}

// Ordinals returns the constants 1 to count.
func Ordinals(count int) []*pg.Node {
	nodes := make([]*pg.Node, count)
	for i := range nodes {
		nodes[i] = Integer(i + 1)
	}
	return nodes
}

// Select returns a query of a select list and a FROM clause.
func Select(targets, from []*pg.Node) *pg.SelectStmt {
	return &pg.SelectStmt{
		TargetList: targets, FromClause: from,
		Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}
}

// SelectNode wraps a query.
func SelectNode(query *pg.SelectStmt) *pg.Node {
	return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: query}}
}

// CallNode wraps a call.
func CallNode(call *pg.FuncCall) *pg.Node { return &pg.Node{Node: &pg.Node_FuncCall{FuncCall: call}} }

// Table returns an item of FROM that names a table, or a CTE if the schema is empty.
func Table(schema, name, alias string) *pg.Node {
	table := &pg.RangeVar{Schemaname: schema, Relname: name, Inh: true, Relpersistence: "p"}
	if alias != name {
		table.Alias = &pg.Alias{Aliasname: alias}
	}
	return &pg.Node{Node: &pg.Node_RangeVar{RangeVar: table}}
}

// Subquery returns an item of FROM that holds a query.
func Subquery(query *pg.SelectStmt, alias string, lateral bool) *pg.Node {
	item := &pg.RangeSubselect{Lateral: lateral, Subquery: SelectNode(query), Alias: &pg.Alias{Aliasname: alias}}
	return &pg.Node{Node: &pg.Node_RangeSubselect{RangeSubselect: item}}
}

// Operator returns the name of a plain, unqualified operator, or "".
func Operator(node *pg.Node) string {
	if expr := node.GetAExpr(); expr.GetKind() == pg.A_Expr_Kind_AEXPR_OP && len(expr.Name) == 1 {
		return expr.Name[0].GetString_().GetSval()
	}
	return ""
}

// IsArithmetic reports whether an operator adds, subtracts, multiplies or divides.
func IsArithmetic(op string) bool { return op == "+" || op == "-" || op == "*" || op == "/" }

// Operation returns left op right.
func Operation(left *pg.Node, op string, right *pg.Node) *pg.Node {
	return pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, Strings(op), left, right, -1)
}

// When returns CASE WHEN condition THEN value ELSE otherwise END. Otherwise may be nil.
func When(condition, value, otherwise *pg.Node) *pg.Node {
	choice := pg.MakeCaseExprNode(nil, []*pg.Node{pg.MakeCaseWhenNode(condition, value, -1)}, -1)
	choice.GetCaseExpr().Defresult = otherwise
	return choice
}

// Coalesce returns COALESCE(args).
func Coalesce(args ...*pg.Node) *pg.Node {
	return &pg.Node{Node: &pg.Node_CoalesceExpr{CoalesceExpr: &pg.CoalesceExpr{Args: args}}}
}

// NullTest returns value IS NULL or value IS NOT NULL.
func NullTest(value *pg.Node, kind pg.NullTestType) *pg.Node {
	return &pg.Node{Node: &pg.Node_NullTest{NullTest: &pg.NullTest{Arg: value, Nulltesttype: kind}}}
}

// Conjuncts splits conditions at their ANDs. It skips those that are nil.
func Conjuncts(conditions ...*pg.Node) []*pg.Node {
	var all []*pg.Node
	for _, condition := range conditions {
		if condition.GetBoolExpr().GetBoolop() == pg.BoolExprType_AND_EXPR {
			all = append(all, Conjuncts(condition.GetBoolExpr().Args...)...)
		} else if condition != nil {
			all = append(all, condition)
		}
	}
	return all
}

// And joins conditions. It returns nil for none.
func And(conditions ...*pg.Node) *pg.Node {
	switch conditions = Conjuncts(conditions...); len(conditions) {
	case 0:
		return nil
	case 1:
		return conditions[0]
	}
	return pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, conditions, -1)
}

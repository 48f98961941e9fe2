package rewrite

import pg "github.com/pganalyze/pg_query_go/v6"

// columnName splits a column reference into its last two names, of which the first may be empty.
// The second is "*" for a star; a column of that name is then taken for one, and refused like one.
func columnName(node *pg.Node) (qualifier, name string, ok bool) {
	fields := node.GetColumnRef().GetFields()
	if len(fields) == 0 {
		return "", "", false
	}
	if len(fields) > 1 {
		qualifier = fields[len(fields)-2].GetString_().GetSval()
	}
	if last := fields[len(fields)-1]; last.GetAStar() == nil {
		return qualifier, last.GetString_().GetSval(), true
	}
	return qualifier, "*", true
}

func columnNode(names ...string) *pg.Node {
	return pg.MakeColumnRefNode(stringNodes(names), -1)
}

func stringNodes(texts []string) []*pg.Node {
	nodes := make([]*pg.Node, len(texts))
	for i, text := range texts {
		nodes[i] = pg.MakeStrNode(text)
	}
	return nodes
}

func stringsOf(nodes []*pg.Node) []string {
	texts := make([]string, len(nodes))
	for i, node := range nodes {
		texts[i] = node.GetString_().GetSval()
	}
	return texts
}

func target(name string, value *pg.Node) *pg.Node {
	return pg.MakeResTargetNodeWithNameAndVal(name, value, -1)
}

func targets(values []*pg.Node) []*pg.Node {
	list := make([]*pg.Node, len(values))
	for i, value := range values {
		list[i] = target("", value)
	}
	return list
}

func newSelect(targetList, from []*pg.Node) *pg.SelectStmt {
	return &pg.SelectStmt{
		TargetList: targetList, FromClause: from,
		Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}
}

// operator returns the name of a plain operator expression, or "".
func operator(node *pg.Node) string {
	if expr := node.GetAExpr(); expr.GetKind() == pg.A_Expr_Kind_AEXPR_OP && len(expr.Name) == 1 {
		return expr.Name[0].GetString_().GetSval()
	}
	return ""
}

// conjuncts splits a condition at its ANDs.
func conjuncts(condition *pg.Node) []*pg.Node {
	if condition == nil {
		return nil
	}
	if condition.GetBoolExpr().GetBoolop() != pg.BoolExprType_AND_EXPR {
		return []*pg.Node{condition}
	}
	var all []*pg.Node
	for _, arg := range condition.GetBoolExpr().Args {
		all = append(all, conjuncts(arg)...)
	}
	return all
}

func conjunction(conditions []*pg.Node) *pg.Node {
	switch len(conditions) {
	case 0:
		return nil
	case 1:
		return conditions[0]
	}
	return pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, conditions, -1)
}

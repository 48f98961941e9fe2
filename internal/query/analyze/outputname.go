package analyze

import (
	"cmp"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// outputName returns the name that the server gives a column that has no AS.
func outputName(expr *pg.Node) string {
	if name := ownName(expr); name != "" {
		return name
	}
	for expr.GetCollateClause() != nil {
		expr = expr.GetCollateClause().Arg
	}
	switch {
	case expr.GetTypeCast() != nil:
		return lastName(expr.GetTypeCast().TypeName.Names)
	case expr.GetCaseExpr() != nil:
		return "case"
	}
	return "?column?"
}

// ownName returns the name that an expression passes through casts and the like, or "".
func ownName(expr *pg.Node) string {
	switch node := expr.GetNode().(type) {
	case *pg.Node_ColumnRef:
		return lastName(node.ColumnRef.Fields)
	case *pg.Node_FuncCall:
		return lastName(node.FuncCall.Funcname)
	case *pg.Node_AIndirection:
		return cmp.Or(lastName(node.AIndirection.Indirection), ownName(node.AIndirection.Arg))
	case *pg.Node_TypeCast:
		return ownName(node.TypeCast.Arg)
	case *pg.Node_CollateClause:
		return ownName(node.CollateClause.Arg)
	case *pg.Node_CaseExpr:
		return ownName(node.CaseExpr.Defresult)
	case *pg.Node_SubLink:
		return subLinkName(node.SubLink)
	}
	return keywordName(expr)
}

// keywordName returns the name of an expression that is written with a keyword, or "".
func keywordName(expr *pg.Node) string {
	word := func(constant, prefix string) string { return strings.ToLower(strings.TrimPrefix(constant, prefix)) }
	switch node := expr.GetNode().(type) {
	case *pg.Node_AArrayExpr:
		return "array"
	case *pg.Node_RowExpr:
		return "row"
	case *pg.Node_CoalesceExpr:
		return "coalesce"
	case *pg.Node_GroupingFunc:
		return "grouping"
	case *pg.Node_MinMaxExpr:
		return word(node.MinMaxExpr.Op.String(), "IS_")
	case *pg.Node_SqlvalueFunction:
		return word(strings.TrimSuffix(node.SqlvalueFunction.Op.String(), "_N"), "SVFOP_")
	case *pg.Node_JsonFuncExpr:
		return word(strings.TrimSuffix(node.JsonFuncExpr.Op.String(), "_OP"), "")
	case *pg.Node_AExpr:
		if node.AExpr.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			return "nullif"
		}
	}
	return ""
}

func subLinkName(link *pg.SubLink) string {
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return "exists"
	case pg.SubLinkType_ARRAY_SUBLINK:
		return "array"
	case pg.SubLinkType_EXPR_SUBLINK:
		query := link.Subselect.GetSelectStmt()
		for query.Larg != nil {
			query = query.Larg
		}
		if len(query.TargetList) > 0 {
			first := query.TargetList[0].GetResTarget()
			return cmp.Or(first.Name, outputName(first.Val))
		}
	default:
	}
	return ""
}

// lastName returns the last part of a name that is no star or subscript.
func lastName(parts []*pg.Node) string {
	for _, name := range slices.Backward(sqltree.StringsOf(parts)) {
		if name != "" {
			return name
		}
	}
	return ""
}

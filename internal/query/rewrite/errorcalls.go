package rewrite

import (
	pg "github.com/pganalyze/pg_query_go/v6"
)

// errorCalls are the aggregates whose errors the paper asks for by name (Figure 2).
var errorCalls = []string{"sum", "count", "avg"}

// firstErrorLocation marks the replacement of an error call: it is the location, otherwise
// impossible, of the first of errorCalls, and the others count down from it.
const firstErrorLocation = -10

// replaceErrorCalls turns each sum_error(x) into (0 * count(x))::float8, which the server accepts
// and which is the error of the exact answer. It reports whether there was any.
func replaceErrorCalls(query *pg.SelectStmt) bool {
	found := false
	walk(selectNode(query), func(node *pg.Node) bool {
		if column := node.GetResTarget(); column != nil && column.Name == "" && errorCallIndex(column.Val) >= 0 {
			column.Name = functionName(column.Val.GetFuncCall()).Name
		}
		index := errorCallIndex(node)
		if index < 0 {
			return true
		}
		found = true
		node.GetFuncCall().Funcname = stringNodes([]string{"count"})
		zero := pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, stringNodes([]string{"*"}), pg.MakeAConstIntNode(0, -1), &pg.Node{Node: node.Node}, -1)
		node.Node = &pg.Node_TypeCast{TypeCast: &pg.TypeCast{
			Arg: zero, TypeName: &pg.TypeName{Names: stringNodes([]string{"float8"}), Typemod: -1},
			Location: int32(firstErrorLocation - index),
		}}
		return true
	})
	return found
}

// errorCallIndex returns the index in errorCalls of a call, or -1. Calls that name a stratum are
// meant for the aggregates in the congress schema.
func errorCallIndex(node *pg.Node) int {
	call := node.GetFuncCall()
	if call == nil || len(call.Funcname) != 1 || call.Over != nil || !call.AggStar && len(call.Args) != 1 {
		return -1
	}
	namesStratum := anyNode(node, func(node *pg.Node) bool {
		_, name, _ := columnName(node)
		return name == "_gid"
	})
	for i, aggregate := range errorCalls {
		if functionName(call).Name == aggregate+"_error" && !namesStratum && (!call.AggStar || aggregate == "count") {
			return i
		}
	}
	return -1
}

// errorSubject returns the aggregate whose error a node asks for, or nil.
func errorSubject(node *pg.Node) *pg.FuncCall {
	cast := node.GetTypeCast()
	if cast.GetLocation() > firstErrorLocation {
		return nil
	}
	call := clone(cast.Arg.GetAExpr().Rexpr.GetFuncCall())
	call.Funcname = stringNodes([]string{"pg_catalog", errorCalls[firstErrorLocation-cast.Location]})
	return call
}

package analyze

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// errorSubjects are the aggregates whose errors a query can ask for by name, as in sum_error(x).
var errorSubjects = aggregate.WithErrorCalls()

// firstErrorLocation marks the replacement of an error call: it is the location, otherwise
// impossible, of the first of errorSubjects, and the others count down from it.
const firstErrorLocation = -10

// replaceErrorCalls turns each sum_error(x) into (0 * count(x))::float8, which the server accepts
// and which is the error of the exact answer. It reports whether there was any.
func replaceErrorCalls(query *pg.SelectStmt) bool {
	found := false
	sqltree.Walk(sqltree.SelectNode(query), func(node *pg.Node) bool {
		if column := node.GetResTarget(); column != nil && column.Name == "" && errorCallIndex(column.Val) >= 0 {
			column.Name = functionName(column.Val.GetFuncCall()).Name
		}
		index := errorCallIndex(node)
		if index < 0 {
			return true
		}
		found = true
		node.GetFuncCall().Funcname = sqltree.Strings("pg_catalog", "count")
		node.Node = &pg.Node_TypeCast{TypeCast: &pg.TypeCast{
			Arg:      sqltree.Operation(sqltree.Integer(0), "*", &pg.Node{Node: node.Node}),
			TypeName: &pg.TypeName{Names: sqltree.Strings("pg_catalog", "float8"), Typemod: -1},
			Location: int32(firstErrorLocation - index),
		}}
		return true
	})
	return found
}

// errorCallIndex returns the index in errorSubjects of a call, or -1. Calls that name a stratum are
// meant for the aggregates in the congress schema.
func errorCallIndex(node *pg.Node) int {
	call := node.GetFuncCall()
	if call == nil || len(call.Funcname) != 1 || call.Over != nil {
		return -1
	}
	subject, found := strings.CutSuffix(functionName(call).Name, aggregate.ErrorCallSuffix)
	index := slices.Index(errorSubjects, subject)
	if !found || index < 0 {
		return -1
	}
	if countsRows := call.AggStar && aggregate.Named(subject).Counts; !countsRows && len(call.Args) != 1 {
		return -1
	}
	if sqltree.Contains(node, func(node *pg.Node) bool {
		_, name, _ := sqltree.ColumnName(node)
		return name == "_gid"
	}) {
		return -1
	}
	return index
}

// errorSubject returns the aggregate whose error a node asks for, or nil.
func errorSubject(node *pg.Node) *pg.FuncCall {
	cast := node.GetTypeCast()
	if cast.GetLocation() > firstErrorLocation {
		return nil
	}
	call := sqltree.Shallow(cast.Arg.GetAExpr().Rexpr.GetFuncCall())
	call.Funcname = sqltree.Strings("pg_catalog", errorSubjects[firstErrorLocation-cast.Location])
	return call
}

package rewrite

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// namedWindows returns the expressions of a window of the WINDOW clause and of those it builds on.
func (l *level) namedWindows(name string) []*pg.Node {
	var nodes []*pg.Node
	for _, node := range slices.Backward(l.query.WindowClause) {
		if window := node.GetWindowDef(); name != "" && window.Name == name {
			nodes, name = slices.Concat(nodes, window.PartitionClause, window.OrderClause), window.Refname
		}
	}
	return nodes
}

// deriveWindow gives a window function the error of the values in its frame. Which rows those are
// is taken as given, as it is under ORDER BY and LIMIT; so a rank has no error that can be stated.
func (l *level) deriveWindow(node *pg.Node) linear {
	call := node.GetFuncCall()
	name := l.builtin(call)
	if len(call.Args) == 0 || !l.estimated(call.Args[0]) || l.estimated(pg.MakeListNode(call.Args[1:])) {
		ranks := slices.Contains([]string{"rank", "dense_rank", "row_number", "ntile", "percent_rank", "cume_dist", "count"}, name)
		return linear{within(l.exactOrUnknown(node)), ranks}
	}
	value := l.derive(call.Args[0])
	over := func(function, arg string, more ...*pg.Node) string {
		same := clone(call)
		same.Funcname, same.Args = stringNodes([]string{function}), append([]*pg.Node{l.raw(arg)}, more...)
		return l.sql(&pg.Node{Node: &pg.Node_FuncCall{FuncCall: same}})
	}
	own := "coalesce(" + l.halfWidth(value.slopes) + ", " + unknown + ")"

	var halfWidth string
	switch name {
	case "sum", "avg":
		if halfWidth = over("sum", own); l.independent {
			halfWidth = "sqrt(" + over("sum", own+" ^ 2") + ")"
		}
		if name == "avg" {
			halfWidth += " / greatest(1, " + over("count", l.sql(call.Args[0])) + ")"
		}
	case "min", "max":
		halfWidth = over("max", own)
	case "lag", "lead", "first_value", "last_value", "nth_value":
		halfWidth = over(name, own, call.Args[1:min(2, len(call.Args))]...)
	default:
		return linear{slopes: within(l.exactOrUnknown(node))}
	}
	return linear{within("nullif(coalesce(" + halfWidth + ", 0), 'NaN')"), value.number}
}

package rewrite

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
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

// checkWindows refuses the windows that count groups, or divide by their number, where the sample
// may lack some. A sum makes up for missing groups by its scale factors; a count has none.
func (l *level) checkWindows() (err error) {
	eachOwnNode(l.outputs(), func(node *pg.Node) {
		call := node.GetFuncCall()
		if call.GetOver() == nil || l.sparse == "" {
			return
		}
		name := l.builtin(call)
		moving := name == "avg" && (call.Over.OrderClause != nil || call.Over.Name+call.Over.Refname != "")
		if !moving && !slices.Contains(offsetFunctions, name) && !slices.Contains([]string{"sum", "min", "max", "rank", "dense_rank", "row_number"}, name) {
			err = refuse("the window function %s depends on how many groups there are, and a sample may lack some", pgsql.Display(functionName(call).Name))
		}
	})
	return err
}

var offsetFunctions = []string{"lag", "lead", "first_value", "last_value", "nth_value"}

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
	switch {
	case name == "sum", name == "avg":
		if halfWidth = over("sum", own); l.independent {
			halfWidth = "sqrt(" + over("sum", own+" ^ 2") + ")"
		}
		if name == "avg" {
			halfWidth += " / greatest(1, " + over("count", l.sql(call.Args[0])) + ")"
		}
	case name == "min", name == "max":
		halfWidth = over("max", own)
	case slices.Contains(offsetFunctions, name):
		halfWidth = over(name, own, call.Args[1:min(2, len(call.Args))]...)
	default:
		return linear{slopes: within(l.exactOrUnknown(node))}
	}
	if l.sparse != "" && name != "sum" {
		halfWidth = "CASE WHEN " + l.sparse + " THEN " + unknown + " ELSE " + halfWidth + " END"
	}
	return linear{within("nullif(coalesce(" + halfWidth + ", 0), 'NaN')"), value.number}
}

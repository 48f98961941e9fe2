package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// windowKind says how a window function over groups passes on their errors.
type windowKind int

const (
	// otherWindow is any function that is not listed.
	otherWindow windowKind = iota
	// addsValues and averagesValues have the error of a sum, and the second divides it.
	addsValues
	averagesValues
	// picksExtreme is off by no more than the frame's largest error, and picksRow by that of its row.
	picksExtreme
	picksRow
	// ranksRows and countsRows give numbers with no error that can be stated.
	ranksRows
	countsRows
)

var windowKinds = map[string]windowKind{
	"sum": addsValues, "avg": averagesValues, "min": picksExtreme, "max": picksExtreme,
	"lag": picksRow, "lead": picksRow, "first_value": picksRow, "last_value": picksRow, "nth_value": picksRow,
	"rank": ranksRows, "dense_rank": ranksRows, "row_number": ranksRows,
	"count": countsRows, "ntile": countsRows, "percent_rank": countsRows, "cume_dist": countsRows,
}

// namedWindow returns the expressions of a window of the WINDOW clause and of those it builds on.
func (p *propagator) namedWindow(name string) []*pg.Node {
	var nodes []*pg.Node
	for _, node := range slices.Backward(p.level.Tree.WindowClause) {
		if window := node.GetWindowDef(); name != "" && window.Name == name {
			nodes = slices.Concat(nodes, window.PartitionClause, window.OrderClause)
			name = window.Refname
		}
	}
	return nodes
}

// checkWindows refuses the windows that count groups, or divide by their number, where the sample
// may lack some. A sum makes up for missing groups by its scale factors; a count has none.
func (p *propagator) checkWindows() (err error) {
	sqltree.WalkLevel(p.level.Outputs(), func(node *pg.Node) {
		call := node.GetFuncCall()
		if call.GetOver() == nil || p.sparse.IsZero() {
			return
		}
		kind := windowKinds[p.query.Builtin(node)]
		moving := call.Over.OrderClause != nil || call.Over.Name+call.Over.Refname != ""
		if kind == otherWindow || kind == countsRows || kind == averagesValues && !moving {
			name := call.Funcname[len(call.Funcname)-1].GetString_().GetSval()
			err = analyze.Refuse("the window function %s depends on how many groups there are, and a sample may lack some", pgsql.Display(name))
		}
	})
	return err
}

// deriveWindow gives a window function the error of the values in its frame. Which rows those are
// is taken as given, as it is under ORDER BY and LIMIT.
func (p *propagator) deriveWindow(node *pg.Node) value {
	call := node.GetFuncCall()
	name := p.query.Builtin(node)
	kind := windowKinds[name]
	if len(call.Args) == 0 || !p.estimated(call.Args[0]) || p.estimated(call.Args[1:]...) {
		return value{slopes: p.exactOrUnknown(node), number: kind == ranksRows || kind == countsRows}
	}
	over := func(function string, arg SQL, more ...*pg.Node) SQL {
		same := sqltree.Shallow(call)
		same.Funcname = sqltree.Strings("pg_catalog", function)
		same.Args = append([]*pg.Node{p.holes.Node(arg)}, more...)
		return p.sql(sqltree.CallNode(same))
	}
	inner := p.derive(call.Args[0])
	own := p.orUnknown(inner.slopes)

	var halfWidth SQL
	switch kind {
	case addsValues, averagesValues:
		halfWidth = over("sum", own)
		if p.independent {
			halfWidth = sqltree.Format("sqrt({1})", over("sum", sqltree.Format("{1} ^ 2", own)))
		}
		if kind == averagesValues {
			halfWidth = sqltree.Format("{1} / greatest(1, {2})", halfWidth, over("count", p.sql(call.Args[0])))
		}
	case picksExtreme:
		halfWidth = over("max", own)
	case picksRow:
		halfWidth = over(name, own, call.Args[1:min(2, len(call.Args))]...)
	case otherWindow, ranksRows, countsRows:
		return value{slopes: p.exactOrUnknown(node)}
	}
	if !p.sparse.IsZero() && kind != addsValues {
		halfWidth = sqltree.Format("CASE WHEN {1} THEN {2} ELSE {3} END", p.sparse, aggregate.Unknown, halfWidth)
	}
	return value{slopes: aggregate.Within(sqltree.Format("nullif(coalesce({1}, 0), 'NaN')", halfWidth)), number: inner.number}
}

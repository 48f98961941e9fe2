package advise

import (
	"cmp"
	"errors"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// term is an expression in the words of a sample's definition, the same whatever aliases a query uses.
type term struct {
	tree  *pg.Node
	text  string
	joins []*join
	// fault, if set, says why a sample cannot be defined on it.
	fault error
}

// column returns the name of the table's own column that the term is, or "".
func (t term) column() string {
	if alias, name, _ := sqltree.ColumnName(t.tree); alias == "" {
		return name
	}
	return ""
}

// ownColumns returns the table's own columns that the term reads.
func (t term) ownColumns() (names []string) {
	sqltree.Walk(t.tree, func(node *pg.Node) bool {
		if name := (term{tree: node}).column(); name != "" {
			names = sqltree.AppendNew(names, name)
		}
		return true
	})
	return names
}

// termWriter turns the expressions of one aggregation into terms.
type termWriter struct {
	analysis
	star star
	// recorded is set when the query may be another role's.
	recorded bool
}

func (w termWriter) term(expr *pg.Node) term {
	t := term{tree: simplified(expr)}
	sqltree.Walk(t.tree, func(node *pg.Node) bool {
		t.fault = cmp.Or(t.fault, w.faultOf(node))
		if alias, name, isColumn := sqltree.ColumnName(node); isColumn && name != "" {
			step, reached := w.star[alias]
			if reached {
				node.Node = step.column(name).Node
			}
			for ; step != nil; step = step.parent {
				t.joins = append(t.joins, step)
			}
		}
		if call := node.GetFuncCall(); call != nil {
			call.Funcname = w.nameAsWritten(call)
		}
		return true
	})
	var err error
	t.text, err = printBare(t.tree)
	t.fault = cmp.Or(t.fault, err)
	return t
}

// faultOf says why no sample can be defined on an expression that has this node, or returns nil.
func (w termWriter) faultOf(node *pg.Node) error {
	alias, name, isColumn := sqltree.ColumnName(node)
	_, reached := w.star[alias]
	call := node.GetFuncCall()
	switch {
	case isParameter(node):
		return errors.New("the value of its parameter is not known; put the query in a file, with the value")
	case sqltree.IsSubLink(node):
		return errors.New("it has a subquery")
	case isColumn && !reached:
		return errors.New("it reads neither the table nor a dimension joined on a unique key")
	case isColumn && name == "":
		return errors.New("it uses a row as a whole")
	case call != nil && len(call.Args) == 0:
		return errors.New("it calls a function that has no arguments")
	case w.recorded && w.mayCallUserCode(node) && !hasColumn(node) && !sqltree.Contains(node, isParameter):
		// Trying an expression runs its constant calls, with this role's rights.
		return errors.New("it has a call on constants, which may run another role's code; put the query in a file if you trust it")
	}
	return nil
}

// mayCallUserCode reports whether a node is a function, an operator or a cast that may not be PostgreSQL's own.
func (w termWriter) mayCallUserCode(node *pg.Node) bool {
	if cast := node.GetTypeCast(); cast != nil {
		literal := cast.Arg.GetAConst()
		return analyze.NumberType(node) == 0 && literal.GetSval() == nil && !literal.GetIsnull()
	}
	return node.GetAExpr() != nil || node.GetFuncCall() != nil && w.query.Builtin(node) == ""
}

// nameAsWritten drops the pg_catalog that the analyser puts before a function whose name others share.
func (w termWriter) nameAsWritten(call *pg.FuncCall) []*pg.Node {
	parts := sqltree.StringsOf(call.Funcname)
	if len(parts) != 2 || parts[0] != "pg_catalog" {
		return call.Funcname
	}
	if _, written := w.facts.Functions[analyze.Name{Schema: parts[0], Name: parts[1]}]; written {
		return call.Funcname
	}
	return sqltree.Strings(parts[1])
}

// simplified returns a copy without what the analyser wraps values in: a COALESCE of one argument,
// and the CASE WHEN true that stands for a column of USING.
func simplified(expr *pg.Node) *pg.Node {
	return sqltree.Replace(expr, func(node *pg.Node) *pg.Node {
		if args := node.GetCoalesceExpr().GetArgs(); len(args) == 1 {
			return simplified(args[0])
		}
		choice := node.GetCaseExpr()
		if choice.GetArg() == nil && len(choice.GetArgs()) == 1 {
			if arm := choice.Args[0].GetCaseWhen(); sqltree.Equal(arm.Expr, sqltree.Bool(true)) {
				return simplified(arm.Result)
			}
		}
		return nil
	})
}

// conjunctsOf simplifies conditions, and splits them at their ANDs. It skips those that are nil.
func conjunctsOf(conditions ...*pg.Node) []*pg.Node {
	var conjuncts []*pg.Node
	for _, condition := range sqltree.Conjuncts(conditions...) {
		conjuncts = append(conjuncts, sqltree.Conjuncts(simplified(condition))...)
	}
	return conjuncts
}

// printBare prints an expression as a select list has it, with no needless quotes or outer brackets.
func printBare(expr *pg.Node) (string, error) {
	text, err := sqltree.Print(sqltree.Query(sqltree.Select(sqltree.Targets([]*pg.Node{expr}), nil)))
	return strings.TrimPrefix(text, "SELECT "), err
}

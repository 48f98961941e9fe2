package units

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// levelsOff reports whether nothing that some nodes compute of a unit keeps pace with its rows. A unit with
// a hundred times the rows has a hundred times the count, but hardly more active days.
func (t *tracer) levelsOff(nodes []*pg.Node) bool {
	return !sqltree.Contains(pg.MakeListNode(nodes), func(node *pg.Node) bool {
		tree := node.GetSelectStmt()
		return sqltree.IsWindow(node) || tree != nil && t.grows(tree)
	})
}

func (t *tracer) grows(tree *pg.SelectStmt) bool {
	if tree.Larg != nil {
		return t.grows(tree.Larg) || t.grows(tree.Rarg)
	}
	return slices.ContainsFunc(t.query.Aggregates(tree), func(node *pg.Node) bool { return !t.isBounded(t.query.Call(node)) })
}

// isBounded reports whether an aggregate gives a truth value, a first or last time, or a count of the calendar's periods.
func (t *tracer) isBounded(call aggregate.Call) bool {
	if !call.Builtin || len(call.Args) != 1 {
		return false
	}
	arg := call.Args[0].Expr
	switch {
	case call.IsExtreme():
		column, known := t.query.TableColumn(arg)
		return known && aggregate.IsTime(column.Type)
	case call.Distinct:
		return call.Family() != nil && call.Family().Counts && t.isPeriod(arg)
	}
	return call.IgnoresDuplicates()
}

// isPeriod reports whether an expression names a day or a longer period.
func (t *tracer) isPeriod(node *pg.Node) bool {
	if column, known := t.query.TableColumn(node); known {
		return column.Type == pgtype.DateOID
	}
	if names := sqltree.StringsOf(node.GetTypeCast().GetTypeName().GetNames()); len(names) > 0 {
		return names[len(names)-1] == "date"
	}
	if t.query.Builtin(node) != "date_trunc" {
		return t.query.Builtin(node) == "date"
	}
	field := node.GetFuncCall().Args[0]
	field = cmp.Or(field.GetTypeCast().GetArg(), field)
	return slices.Contains([]string{"day", "week", "month", "quarter", "year"}, strings.ToLower(field.GetAConst().GetSval().GetSval()))
}

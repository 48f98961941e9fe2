package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// systemColumns are those that a table has beside its own.
var systemColumns = []string{"ctid", "tableoid", "xmin", "xmax", "cmin", "cmax"}

// IsSystemColumn reports whether every table has a column of this name.
func IsSystemColumn(name string) bool { return slices.Contains(systemColumns, name) }

// expr returns a bound copy of an expression, or nil for nil.
func (b *binder) expr(root *pg.Node, s *scope) *pg.Node { return b.parts(root, s, nil) }

// parts is expr, but takes one node for an ordinary one and only binds what is below it.
func (b *binder) parts(root *pg.Node, s *scope, ordinary *pg.Node) *pg.Node {
	return sqltree.Replace(root, func(node *pg.Node) *pg.Node {
		switch {
		case b.spend():
			return sqltree.Integer(1)
		case node == ordinary:
		case sqltree.IsColumn(node):
			return b.columnRef(node, s)
		case node.GetSelectStmt() != nil:
			return sqltree.SelectNode(b.query(node.GetSelectStmt(), s, s.ctes, merging{}).tree)
		case node.GetRowExpr() != nil:
			row := node.GetRowExpr()
			return &pg.Node{Node: &pg.Node_RowExpr{RowExpr: &pg.RowExpr{RowFormat: row.RowFormat, Args: b.list(row.Args, s)}}}
		case node.GetAIndirection() != nil:
			return b.fieldSelection(node, s)
		case node.GetResTarget() != nil && node.GetResTarget().Name == "": // XMLFOREST names an element after its column.
			value := node.GetResTarget().Val
			if _, name, ok := sqltree.ColumnName(value); ok {
				return sqltree.Target(name, b.expr(value, s))
			}
		case b.functions.isAggregate(node), node.GetGroupingFunc() != nil:
			return b.aggregateCall(node, s)
		case node.GetFuncCall() != nil:
			if function := b.functions.of(node.GetFuncCall()); function.Volatile && !function.overloaded() {
				b.fail(volatile(node.GetFuncCall()))
			}
		}
		return nil
	})
}

// spend counts a node, and reports whether binding is to stop.
func (b *binder) spend() bool {
	if b.nodes++; b.nodes > maxNodes {
		b.fail(errTooComplex)
	}
	return b.failure != nil
}

func volatile(call *pg.FuncCall) error {
	return Refuse("%s is volatile, so it must run on the table's own rows", pgsql.Display(functionName(call).Name))
}

// aggregateCall refuses an aggregate that reads only the columns of an outer query. It belongs to that
// query, wherever it is written.
func (b *binder) aggregateCall(node *pg.Node, s *scope) *pg.Node {
	own := s.level.references
	outer := s.outerReferences()
	bound := b.parts(node, s, node)
	if s.level.references == own && s.outerReferences() > outer {
		b.fail(Refuse("a subquery computes an aggregate for the query around it"))
	}
	return bound
}

// fieldSelection binds (value).field. The server knows the fields of an anonymous row only where it
// sees the row itself, so no COALESCE may stand around it.
func (b *binder) fieldSelection(node *pg.Node, s *scope) *pg.Node {
	raw := node.GetAIndirection()
	if table, name, _ := sqltree.ColumnName(raw.Arg); table == "" && name != "" && s.column(name) == nil && len(raw.Indirection) == 1 {
		if field := raw.Indirection[0].GetString_(); field != nil {
			return b.columnRef(sqltree.Column(name, field.Sval), s)
		}
	}
	bound := b.parts(node, s, node)
	for selection := bound.GetAIndirection(); len(selection.GetArg().GetCoalesceExpr().GetArgs()) == 1; {
		selection.Arg = selection.Arg.GetCoalesceExpr().Args[0]
	}
	return bound
}

// list binds the items of a row, among which table.* stands for the table's columns.
func (b *binder) list(items []*pg.Node, s *scope) []*pg.Node {
	var bound []*pg.Node
	for _, item := range items {
		columns, isStar := b.star(item, s)
		if !isStar {
			bound = append(bound, b.expr(item, s))
		}
		for _, column := range columns {
			bound = append(bound, column.expr)
		}
	}
	return bound
}

// star returns the columns that * or table.* stands for.
func (b *binder) star(node *pg.Node, s *scope) (expanded []boundColumn, isStar bool) {
	names := sqltree.StringsOf(node.GetColumnRef().GetFields())
	if len(names) == 0 || names[len(names)-1] != "" {
		return nil, false
	}
	columns := offered(s.ranges)
	if len(names) > 1 {
		entry := s.entry(names[:len(names)-1])
		if entry == nil {
			b.fail(unknownName(names[len(names)-2]))
			return nil, true
		}
		columns = entry.columns
	}
	for _, column := range columns {
		expanded = append(expanded, boundColumn{column.name, b.copyOf(column.expr)})
	}
	return expanded, true
}

func (b *binder) copyOf(expr *pg.Node) *pg.Node {
	return sqltree.Replace(expr, func(*pg.Node) *pg.Node {
		if b.spend() {
			return sqltree.Integer(1)
		}
		return nil
	})
}

func unknownName(name string) error {
	return Refuse("no table in the query has a column %s", pgsql.Display(name))
}

// columnRef resolves a name as the server does: a column before a whole row, and inner queries before outer.
func (b *binder) columnRef(node *pg.Node, s *scope) *pg.Node {
	names := sqltree.StringsOf(node.GetColumnRef().Fields)
	qualifier, name := names[:len(names)-1], names[len(names)-1]
	if len(qualifier) == 0 {
		if expr := s.column(name); expr != nil {
			return b.copyOf(expr)
		}
		if IsSystemColumn(name) {
			return b.systemColumn(name, s)
		}
		qualifier, name = names, ""
	}
	entry := s.entry(qualifier)
	switch {
	case entry == nil:
	case name == "":
		return b.wholeRow(entry)
	case columnNamed(entry.columns, name) != nil:
		return b.copyOf(columnNamed(entry.columns, name))
	case entry.source != nil && !entry.renamed:
		return sqltree.Column(entry.source.Alias, name) // A system column, or a function of the whole row.
	}
	b.fail(unknownName(names[len(names)-1]))
	return node
}

func (b *binder) systemColumn(name string, s *scope) *pg.Node {
	for ; s != nil; s = s.outer {
		for _, entry := range s.ranges {
			if !entry.hidden && entry.source != nil && entry.source.Relation != nil && entry.source.Relation.Kind != "v" {
				s.level.references++
				return sqltree.Column(entry.source.Alias, name)
			}
		}
	}
	b.fail(unknownName(name))
	return sqltree.Column(name)
}

// wholeRow returns an item's row as one value. COALESCE keeps alias.* from being expanded where it lands.
func (b *binder) wholeRow(entry *rangeEntry) *pg.Node {
	if entry.view {
		b.fail(Refuse("a row of the view %s is used as a whole", pgsql.Display(entry.name)))
	}
	// A table's row keeps its type, and so its field names, whatever the alias says.
	if entry.source != nil && (!entry.renamed || entry.source.Relation != nil) {
		return sqltree.Coalesce(sqltree.Star(entry.source.Alias))
	}
	if entry.nullable {
		b.fail(Refuse("a row of %s is used as a whole on the nullable side of an outer join", pgsql.Display(entry.name)))
	}
	fields := sqltree.Select(nil, nil)
	for _, column := range entry.columns {
		fields.TargetList = append(fields.TargetList, sqltree.Target(column.name, b.copyOf(column.expr)))
	}
	alias := b.unique(entry.name)
	source := b.addSource(alias, sqltree.Subquery(fields, alias, false), nil)
	row := sqltree.Select([]*pg.Node{sqltree.Target(alias, sqltree.Coalesce(sqltree.Star(alias)))}, []*pg.Node{source.Item})
	return &pg.Node{Node: &pg.Node_SubLink{SubLink: &pg.SubLink{SubLinkType: pg.SubLinkType_EXPR_SUBLINK, Subselect: sqltree.SelectNode(row)}}}
}

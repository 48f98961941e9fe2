package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// function binds a function, XMLTABLE or JSON_TABLE, whose columns only the server can list.
func (b *binder) function(node *pg.Node, at position) boundItem {
	item := b.expr(node, at.scope)
	alias := aliasField(item)
	if alias == nil || b.failure != nil {
		b.fail(Refuse("an item of FROM is of a kind that cannot be read"))
		return boundItem{node: node}
	}
	written := (*alias).GetAliasname()
	if calls := node.GetRangeFunction().GetFunctions(); written == "" && len(calls) > 0 {
		written = outputName(calls[0].GetList().Items[0])
	}
	name := b.unique(written)
	*alias = &pg.Alias{Aliasname: name, Colnames: (*alias).GetColnames()}

	source := b.addSource(name, item, nil)
	reply := b.prober.Describe(b.selecting(sqltree.Star(name)))
	if reply.Rejected {
		b.fail(Refuse("the columns of the function %s in FROM cannot be listed", pgsql.Display(written)))
	}
	var visible []string
	for i, field := range reply.Fields {
		source.Columns = append(source.Columns, field.Name)
		if i == 0 && field.Name == name && (*alias).Colnames == nil {
			field.Name = written // A function that returns no row type names its column after the alias.
		}
		visible = append(visible, field.Name)
	}
	if distinct := distinctNames(source.Columns); !slices.Equal(distinct, source.Columns) {
		source.Columns = distinct
		(*alias).Colnames = sqltree.Strings(distinct...)
	}
	return expose(source, written, visible, at)
}

// aliasField returns where an item of FROM other than a name or a join keeps its alias, or nil.
func aliasField(item *pg.Node) **pg.Alias {
	switch node := item.GetNode().(type) {
	case *pg.Node_RangeSubselect:
		return &node.RangeSubselect.Alias
	case *pg.Node_RangeFunction:
		return &node.RangeFunction.Alias
	case *pg.Node_RangeTableFunc:
		return &node.RangeTableFunc.Alias
	case *pg.Node_JsonTable:
		return &node.JsonTable.Alias
	}
	return nil
}

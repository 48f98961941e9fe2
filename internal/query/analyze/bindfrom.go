package analyze

import (
	"cmp"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// position is where an item of FROM stands.
type position struct {
	// scope shows the items before it, which only a lateral item sees.
	scope *scope
	merging
	nullable bool
}

// boundItem is a bound item of FROM.
type boundItem struct {
	node   *pg.Node
	ranges []*rangeEntry
	// conditions come from the WHERE of merged subqueries, and are yet to be placed.
	conditions []*pg.Node
}

func (b *binder) item(node *pg.Node, at position) boundItem {
	switch {
	case b.failure != nil:
		return boundItem{node: node}
	case node.GetJoinExpr() != nil:
		return b.join(node.GetJoinExpr(), at)
	case node.GetRangeVar() != nil:
		return b.named(node.GetRangeVar(), at)
	case node.GetRangeTableSample() != nil:
		return b.tableSample(node, at)
	case node.GetRangeSubselect() != nil:
		raw := node.GetRangeSubselect()
		visible := at.scope
		if !raw.Lateral {
			visible = visible.seeing()
		}
		bound := b.query(raw.Subquery.GetSelectStmt(), visible, visible.ctes, at.merging)
		return b.subquery(bound, raw.Alias, raw.Lateral, at)
	}
	return b.function(node, at)
}

// named binds the name of a CTE, a view or a table.
func (b *binder) named(table *pg.RangeVar, at position) boundItem {
	alias := cmp.Or(table.Alias, &pg.Alias{Aliasname: table.Relname})
	if found := at.scope.ctes.lookup(table); found != nil {
		return b.cteReference(found, alias, at)
	}
	relation := b.facts.Relations[relationName(table)]
	if relation == nil || relation.Definition == nil {
		return b.table(table, at)
	}
	if !b.mayInline() {
		return boundItem{node: sqltree.Table("", table.Relname, table.Relname)}
	}
	// The view's query sees none of the names around it.
	bound := b.query(relation.Definition.tree, nil, nil, at.merging)
	if len(bound.names) != len(relation.Columns) {
		b.fail(Refuse("the view %s changed while the query was being read", pgsql.Display(relation.Name)))
	}
	alias = &pg.Alias{Aliasname: alias.Aliasname, Colnames: sqltree.Strings(renamed(columnNames(relation), alias)...)}
	item := b.subquery(bound, alias, false, at)
	item.ranges[0].view = true
	if table.Alias == nil {
		item.ranges[0].schema = relation.Schema
	}
	return item
}

func (b *binder) mayInline() bool {
	if b.inlined++; b.inlined > maxInlined {
		b.fail(errTooComplex)
	}
	return b.failure == nil
}

func columnNames(relation *Relation) []string {
	names := make([]string, len(relation.Columns))
	for i, column := range relation.Columns {
		names[i] = column.Name
	}
	return names
}

func (b *binder) table(table *pg.RangeVar, at position) boundItem {
	relation := b.facts.Relations[relationName(table)]
	if relation == nil {
		b.fail(Refuse("there is no table %s on this role's search_path", pgsql.Ident(table.Relname)))
		relation = &Relation{Name: table.Relname}
	}
	alias := cmp.Or(table.Alias, &pg.Alias{Aliasname: table.Relname})
	name := b.unique(alias.Aliasname)
	source := b.addSource(name, sqltree.Table(relation.Schema, relation.Name, name), columnNames(relation))
	source.Relation = relation
	source.Item.GetRangeVar().Inh = table.Inh
	item := expose(source, alias.Aliasname, renamed(source.Columns, alias), at)
	if table.Alias == nil {
		item.ranges[0].schema = relation.Schema
	}
	return item
}

func (b *binder) tableSample(node *pg.Node, at position) boundItem {
	item := b.table(node.GetRangeTableSample().Relation.GetRangeVar(), at)
	sampled := b.expr(node, at.scope)
	sampled.GetRangeTableSample().Relation = item.node
	item.node = sampled
	return item
}

// subquery makes an item of a bound query, merged into the query around it if that can be.
func (b *binder) subquery(bound boundSelect, alias *pg.Alias, lateral bool, at position) boundItem {
	visible := renamed(bound.names, alias)
	if b.canMerge(bound, lateral, at) {
		return b.merge(bound, alias.GetAliasname(), visible, at)
	}
	name := b.unique(alias.GetAliasname())
	source := b.addSource(name, sqltree.Subquery(bound.tree, name, lateral), distinctNames(visible))
	if !slices.Equal(source.Columns, bound.names) {
		source.Item.GetRangeSubselect().Alias.Colnames = sqltree.Strings(source.Columns...)
	}
	tree := bound.tree
	source.singleRow = tree.Larg == nil && tree.ValuesLists == nil && tree.FromClause == nil && tree.GroupClause == nil &&
		!b.functions.returnsSet(outputs(tree)...)
	return expose(source, alias.GetAliasname(), visible, at)
}

// aliasOf returns the alias of a bound item of FROM, and "" for a join or any other node.
func aliasOf(item *pg.Node) string {
	if table := item.GetRangeVar(); table != nil {
		return cmp.Or(table.Alias.GetAliasname(), table.Relname)
	}
	if alias := aliasField(item); alias != nil {
		return (*alias).GetAliasname()
	}
	return ""
}

func (b *binder) addSource(alias string, item *pg.Node, columns []string) *Source {
	b.sources[alias] = &Source{Alias: alias, Item: item, Columns: columns}
	return b.sources[alias]
}

// expose returns an item that shows a source and its columns under the query's own names.
func expose(source *Source, name string, visible []string, at position) boundItem {
	entry := &rangeEntry{name: name, source: source, nullable: at.nullable, renamed: !slices.Equal(visible, source.Columns)}
	for i, column := range source.Columns {
		entry.columns = append(entry.columns, boundColumn{visible[i], sqltree.Column(source.Alias, column)})
	}
	return boundItem{node: source.Item, ranges: []*rangeEntry{entry}}
}

// renamed returns names after an alias's list has replaced the first of them.
func renamed(names []string, alias *pg.Alias) []string {
	names = slices.Clone(names)
	copy(names, sqltree.StringsOf(alias.GetColnames()))
	return names
}

// distinctNames renames the columns that share a name with an earlier one, so that * can be spelled out.
func distinctNames(names []string) []string {
	distinct := slices.Clone(names)
	seen := map[string]bool{}
	for i, name := range names {
		if seen[name] {
			distinct[i] = "_congress_column" + strconv.Itoa(i+1)
		}
		seen[name] = true
	}
	return distinct
}

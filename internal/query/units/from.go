package units

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// from follows the unit through items of FROM, whose rows count only if they meet conditions. Wherever
// they read the table it must be for one unit. If anchor is set, that must be the anchor's.
func (t *tracer) from(items, conditions []*pg.Node, anchor *owner) (all owner, err error) {
	items, conditions = innerJoined(items, conditions)
	if anchor != nil {
		all = *anchor
	}
	earlier := all
	var apart []owner
	for _, item := range items {
		one, err := t.item(item, conditions, earlier)
		if err != nil {
			return all, err
		}
		all.raw = all.raw || one.raw
		if one.id != nil {
			apart = append(apart, one)
			earlier.values = slices.Concat(earlier.values, one.values)
		}
	}
	if anchor == nil && apart != nil {
		apart[0].raw = all.raw
		all = apart[0]
		apart = apart[1:]
	}
	for {
		all = t.restricted(t.withComputed(all, items), conditions)
		at := slices.IndexFunc(apart, func(one owner) bool { return t.equates(conditions, all, one) })
		if at < 0 {
			break
		}
		all.values = slices.Concat(all.values, apart[at].values)
		all.covers = slices.Concat(all.covers, apart[at].covers)
		apart = slices.Delete(apart, at, at+1)
	}
	switch {
	case len(apart) == 0:
		return all, nil
	case all.id == nil:
		return all, analyze.Refuse("rows of %s are looked up for those of another table, where a unit that was not kept would look like no match", t.tableName())
	}
	return all, analyze.Refuse("%s is read more than once, and not for the same %s", t.tableName(), t.unit.Text)
}

// withComputed adds the columns of lateral subqueries that only pass the unit on.
func (t *tracer) withComputed(o owner, items []*pg.Node) owner {
	for _, item := range items {
		tree := item.GetRangeSubselect().GetSubquery().GetSelectStmt()
		if tree == nil || tree.FromClause != nil || t.query.Groups(tree) {
			continue
		}
		source := t.query.SourceAt(item)
		for i, value := range sqltree.Values(tree) {
			o = o.with(sqltree.Column(source.Alias, source.Columns[i]), t.kind(o, value))
		}
	}
	return o
}

// innerJoined takes inner joins apart into their items and their conditions.
func innerJoined(from, where []*pg.Node) (items, conditions []*pg.Node) {
	conditions = where
	for _, item := range from {
		join := item.GetJoinExpr()
		if join.GetJointype() != pg.JoinType_JOIN_INNER {
			items = append(items, item)
			continue
		}
		var inner []*pg.Node
		inner, conditions = innerJoined([]*pg.Node{join.Larg, join.Rarg}, slices.Concat(conditions, sqltree.Conjuncts(join.Quals)))
		items = append(items, inner...)
	}
	return items, conditions
}

// item follows the unit through one item of FROM. A lateral one can see the units of earlier ones.
func (t *tracer) item(item *pg.Node, conditions []*pg.Node, earlier owner) (owner, error) {
	join := item.GetJoinExpr()
	switch source := t.query.SourceAt(item); {
	case !t.reads(item):
		return owner{}, nil
	case join.GetJointype() == pg.JoinType_JOIN_LEFT:
		return t.leftJoin(join, conditions)
	case join != nil:
		return t.fullJoin(join)
	case item.GetRangeTableSample() != nil:
		return owner{}, analyze.Refuse("the query already takes a TABLESAMPLE of %s", t.tableName())
	case source.Relation != nil:
		return t.table(source)
	case item.GetRangeSubselect() != nil && t.mentions(item, earlier):
		return owner{raw: true}, t.tied(t.query.QueryOf(source), earlier)
	case t.query.QueryOf(source) != nil:
		return t.subquery(source)
	}
	return owner{}, analyze.Refuse("%s is read through WITH RECURSIVE or by a function in FROM", t.tableName())
}

func (t *tracer) table(source *analyze.Source) (owner, error) {
	if !source.Item.GetRangeVar().Inh && source.Relation.HasChildren {
		return owner{}, analyze.Refuse("ONLY %s leaves out the table's children, and its sample does not", t.tableName())
	}
	t.tables = sqltree.AppendNew(t.tables, source)
	o := owner{id: sqltree.Column(source.Alias, storedID), nulls: true, raw: true}
	for _, value := range t.unit.Over(source) {
		t.spellings = append(t.spellings, value)
		o = o.with(value, theUnit)
		o.nulls = !t.query.NeverNull(value)
	}
	return o, nil
}

func (t *tracer) leftJoin(join *pg.JoinExpr, conditions []*pg.Node) (owner, error) {
	left, err := t.from([]*pg.Node{join.Larg}, conditions, nil)
	if err != nil {
		return left, err
	}
	matched, err := t.from([]*pg.Node{join.Rarg}, sqltree.Conjuncts(join.Quals), &left)
	left.raw = matched.raw
	return t.withOptional(left, matched, join.Rarg), err
}

// withOptional adds what is known of some items' rows, where there may be none. A row that finds
// no match need not meet the conditions, which thus say nothing of its own columns.
func (t *tracer) withOptional(o, matched owner, items ...*pg.Node) owner {
	o.values = slices.Concat(o.values, t.nullable(matched, items...).values)
	return o
}

// nullable keeps what is NULL where some items of FROM have no row. That is their columns, and not
// an expression over them such as coalesce(a, 0).
func (t *tracer) nullable(o owner, items ...*pg.Node) owner {
	isOther := func(value *pg.Node) bool { return !t.comesFrom(t.bare(value), items) }
	o.values = slices.DeleteFunc(slices.Clone(o.values), isOther)
	o.covers = slices.DeleteFunc(slices.Clone(o.covers), func(cover []*pg.Node) bool { return slices.ContainsFunc(cover, isOther) })
	return o
}

// comesFrom reports whether a node is a column of some items of FROM, which may be joins.
func (t *tracer) comesFrom(node *pg.Node, items []*pg.Node) bool {
	alias, _, _ := sqltree.ColumnName(node)
	return sqltree.LevelContains(items, func(item *pg.Node) bool {
		source := t.query.SourceAt(item)
		return source != nil && source.Alias == alias
	})
}

func (t *tracer) fullJoin(join *pg.JoinExpr) (owner, error) {
	left, err := t.from([]*pg.Node{join.Larg}, nil, nil)
	if err != nil {
		return left, err
	}
	right, err := t.from([]*pg.Node{join.Rarg}, nil, nil)
	if err != nil {
		return right, err
	}
	if !t.equates(sqltree.Conjuncts(join.Quals), left, right) {
		return owner{}, t.refuse("a FULL JOIN does not have the same %s on both sides")
	}
	left = t.nullable(left, join.Larg)
	right = t.nullable(right, join.Rarg)
	both := owner{
		id: sqltree.Coalesce(left.id, right.id), values: slices.Concat(left.values, right.values),
		nulls: left.nulls || right.nulls, pooled: left.pooled || right.pooled, raw: left.raw || right.raw,
	}
	for _, l := range left.covers {
		for _, r := range right.covers {
			both.covers = append(both.covers, slices.Concat(l, r))
		}
	}
	both.covers = both.covers[:min(len(both.covers), maxCovers)]
	return both, nil
}

// maxCovers bounds what is known after a FULL JOIN, which multiplies the covers of its sides.
const maxCovers = 64

// subquery follows the unit through a subquery or a CTE in FROM.
func (t *tracer) subquery(source *analyze.Source) (o owner, err error) {
	inner, known := t.ctes[source.CTE()]
	if !known {
		if inner, err = t.relation(t.query.QueryOf(source), withID); err != nil {
			return o, err
		}
	}
	if source.CTE() != "" {
		t.ctes[source.CTE()] = inner
	}
	t.derived = sqltree.AppendNew(t.derived, source)
	o = owner{id: sqltree.Column(source.Alias, hiddenID), nulls: inner.nulls, pooled: inner.pooled, raw: inner.raw}
	for i, kind := range inner.columns {
		o = o.with(sqltree.Column(source.Alias, source.Columns[i]), kind)
	}
	return o, nil
}

package analyze

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

const throughRecursion = "%s is read through WITH RECURSIVE"

// leaves returns the items of a FROM clause that are not joins.
func leaves(from []*pg.Node) (items []*pg.Node) {
	for _, item := range from {
		if join := item.GetJoinExpr(); join != nil {
			items = append(items, leaves([]*pg.Node{join.Larg, join.Rarg})...)
		} else {
			items = append(items, item)
		}
	}
	return items
}

// joinConditions returns the ON clauses of a FROM clause.
func joinConditions(from []*pg.Node) (conditions []*pg.Node) {
	for _, item := range from {
		if join := item.GetJoinExpr(); join != nil {
			conditions = append(conditions, joinConditions([]*pg.Node{join.Larg, join.Rarg})...)
			conditions = append(conditions, join.Quals)
		}
	}
	return conditions
}

// SourceOf returns the source that a node refers to, by a column or as a whole, or nil.
func (g *Grouping) SourceOf(node *pg.Node) *Source {
	if table, _, ok := sqltree.ColumnName(node); ok {
		for _, source := range g.Sources {
			if source.Alias == table {
				return source
			}
		}
	}
	return nil
}

func (r *groupingReader) readSources() {
	r.g.PlainJoins = true
	r.g.Conditions = slices.Clone(r.g.Where)
	r.g.Tables = r.tablesIn(leaves(r.g.From)...)
	for _, item := range r.g.From {
		r.readItem(item, false, r.g.Where)
	}
}

func (r *groupingReader) readItem(item *pg.Node, nullable bool, restrictions []*pg.Node) {
	join := item.GetJoinExpr()
	if join == nil {
		r.readLeaf(item, nullable, restrictions)
		return
	}
	on := sqltree.Conjuncts(join.Quals)
	restricted := slices.Concat(restrictions, on)
	switch join.Jointype {
	case pg.JoinType_JOIN_INNER:
		if !nullable {
			r.g.Conditions = append(r.g.Conditions, on...)
		}
		r.readItem(join.Larg, nullable, restricted)
		r.readItem(join.Rarg, nullable, restricted)
	case pg.JoinType_JOIN_LEFT:
		r.readItem(join.Larg, nullable, restrictions)
		r.readItem(join.Rarg, true, restricted)
		if r.sources[aliasOf(join.Rarg)] != nil {
			r.g.Sources[len(r.g.Sources)-1].On = on
		} else {
			r.g.PlainJoins = false
		}
	default:
		r.g.PlainJoins = false
		r.readItem(join.Larg, true, restrictions)
		r.readItem(join.Rarg, true, restrictions)
	}
}

func (r *groupingReader) readLeaf(item *pg.Node, nullable bool, restrictions []*pg.Node) {
	source := r.sources[aliasOf(cmp.Or(item.GetRangeTableSample().GetRelation(), item))]
	if slices.ContainsFunc(r.shared, func(other *Source) bool { return other.Alias == source.Alias }) {
		source = new(*source)
	}
	source.Nullable = nullable
	source.restrictions = restrictions
	r.g.Sources = append(r.g.Sources, source)
	r.g.PlainJoins = r.g.PlainJoins && source.Relation != nil && source.Item == item
	if nullable {
		r.obstruct("%s is on the nullable side of an outer join, where a row left out of the sample would look like no match", item)
	}
	switch query := r.queryOf(source); {
	case item.GetRangeTableSample() != nil:
		r.obstruct("the query already takes a TABLESAMPLE of %s", item)
	case source.Relation != nil:
		if !item.GetRangeVar().Inh && source.Relation.HasChildren {
			r.obstruct("ONLY %s leaves out the table's children, and its sample does not", item)
		}
	case source.isUnion(): // splitUnions sees to it.
	case query != nil:
		r.obstruct(r.whyUnmerged(query), item)
	case source.cte != nil:
		r.obstruct(throughRecursion, item)
	default:
		r.obstruct("%s is read by the argument of a function in FROM", item)
	}
}

func (r *groupingReader) whyUnmerged(query *pg.SelectStmt) string {
	if query.FromClause == nil && query.Larg == nil {
		return InCondition
	}
	return cmp.Or(r.functions.whyRowsChange(query), "%s is read through a subquery that cannot be merged into the query")
}

// Equating returns the index of a condition that equates a column of the source with an expression
// that passes a test, or -1.
func (s *Source) Equating(conditions []*pg.Node, column string, test func(*pg.Node) bool) int {
	is := func(node *pg.Node) bool {
		table, name, _ := sqltree.ColumnName(node)
		return table == s.Alias && name == column
	}
	return slices.IndexFunc(conditions, func(condition *pg.Node) bool {
		sides := condition.GetAExpr()
		return sqltree.Operator(condition) == "=" && (is(sides.Lexpr) && test(sides.Rexpr) || is(sides.Rexpr) && test(sides.Lexpr))
	})
}

// pinned reports whether conditions equate each column of a unique key with something that passes a test.
func (s *Source) pinned(conditions []*pg.Node, test func(column string, other *pg.Node) bool) bool {
	return s.Relation != nil && slices.ContainsFunc(s.Relation.UniqueKeys, func(key []string) bool {
		return !slices.ContainsFunc(key, func(column string) bool {
			return s.Equating(conditions, column, func(other *pg.Node) bool { return test(column, other) }) < 0
		})
	})
}

// FansOut reports whether the joins may turn one row of some sources into several.
func (g *Grouping) FansOut(fixed ...*Source) bool {
	isFixed := func(_ string, node *pg.Node) bool {
		return slices.Contains(fixed, g.SourceOf(node)) || node.GetAConst() != nil || node.GetParamRef() != nil
	}
	for known := 0; known < len(fixed); known++ {
		for _, source := range g.Sources {
			if source.singleRow || source.pinned(slices.Concat(source.restrictions, g.Conditions), isFixed) {
				fixed = sqltree.AppendNew(slices.Clip(fixed), source)
			}
		}
	}
	return len(fixed) < len(g.Sources)
}

package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// join binds a join. What comes out has ON in place of USING or NATURAL, LEFT in place of RIGHT, and no alias.
func (b *binder) join(raw *pg.JoinExpr, at position) boundItem {
	kind := raw.Jointype
	leftAt, rightAt := at, at
	leftAt.nullable = at.nullable || kind == pg.JoinType_JOIN_RIGHT || kind == pg.JoinType_JOIN_FULL
	rightAt.nullable = at.nullable || kind == pg.JoinType_JOIN_LEFT || kind == pg.JoinType_JOIN_FULL
	if kind == pg.JoinType_JOIN_FULL { // A merged subquery's WHERE would have no place.
		leftAt.merging = merging{}
		rightAt.merging = merging{}
	}
	left := b.item(raw.Larg, leftAt)
	rightAt.scope = at.scope.seeing(at.scope.ranges, left.ranges)
	right := b.item(raw.Rarg, rightAt)

	columns, on := b.joinColumns(raw, offered(left.ranges), offered(right.ranges))
	shared := columns[:len(on)]
	on = append(on, b.expr(raw.Quals, at.scope.seeing(left.ranges, right.ranges)))
	item := boundItem{ranges: joinRanges(raw, slices.Concat(left.ranges, right.ranges), columns, shared, at)}

	if kind == pg.JoinType_JOIN_RIGHT {
		kind = pg.JoinType_JOIN_LEFT
		left, right = right, left
	}
	item.conditions = left.conditions
	if kind == pg.JoinType_JOIN_INNER {
		item.conditions = slices.Concat(left.conditions, right.conditions)
	} else if on = sqltree.Conjuncts(slices.Concat(right.conditions, on)...); on == nil {
		on = []*pg.Node{sqltree.Bool(true)}
	}
	item.node = pg.MakeJoinExprNode(kind, left.node, right.node, sqltree.And(on...))
	return item
}

// joinColumns returns a join's columns, with those that both sides share first, and a condition for each of these.
func (b *binder) joinColumns(raw *pg.JoinExpr, left, right []boundColumn) (columns []boundColumn, on []*pg.Node) {
	names := sqltree.StringsOf(raw.UsingClause)
	for _, column := range left {
		if raw.IsNatural && columnNamed(right, column.name) != nil {
			names = append(names, column.name)
		}
	}
	for _, name := range names {
		l, r := columnNamed(left, name), columnNamed(right, name)
		if l == nil || r == nil {
			b.fail(unknownName(name))
			return nil, nil
		}
		columns = append(columns, boundColumn{name, b.sharedColumn(raw.Jointype, l, r)})
		on = append(on, sqltree.Operation(b.copyOf(l), "=", b.copyOf(r)))
	}
	for _, column := range slices.Concat(left, right) {
		if !slices.Contains(names, column.name) {
			columns = append(columns, column)
		}
	}
	return columns, on
}

// sharedColumn returns the one column that USING makes of two. It has the wider of their types.
func (b *binder) sharedColumn(kind pg.JoinType, left, right *pg.Node) *pg.Node {
	switch kind {
	case pg.JoinType_JOIN_FULL:
		return sqltree.Coalesce(left, right)
	case pg.JoinType_JOIN_RIGHT:
		left, right = right, left
	default:
	}
	if oid := b.declaredType(left); oid != 0 && oid == b.declaredType(right) {
		return left
	}
	return sqltree.When(sqltree.Bool(true), left, right)
}

// joinRanges returns what names see of a join.
func joinRanges(raw *pg.JoinExpr, sides []*rangeEntry, columns, shared []boundColumn, at position) []*rangeEntry {
	whole := &rangeEntry{name: raw.Alias.GetAliasname(), columns: slices.Clone(columns), nullable: at.nullable}
	if raw.Alias != nil {
		for i, name := range sqltree.StringsOf(raw.Alias.Colnames[:min(len(raw.Alias.Colnames), len(columns))]) {
			whole.columns[i].name = name
		}
		return []*rangeEntry{whole}
	}
	ranges := []*rangeEntry{whole}
	for _, side := range sides {
		if side.name != "" {
			hidden := *side
			hidden.hidden = true
			ranges = append(ranges, &hidden)
		}
	}
	if raw.JoinUsingAlias != nil {
		ranges = append(ranges, &rangeEntry{name: raw.JoinUsingAlias.Aliasname, columns: shared, hidden: true, nullable: at.nullable})
	}
	return ranges
}

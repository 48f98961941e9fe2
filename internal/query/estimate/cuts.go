package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// A cut is a clause by which estimates pick rows: HAVING, the WHERE or ON of a query over
// estimates, or ORDER BY with LIMIT, OFFSET or DISTINCT ON.

// Ranking is the estimate by which a level's LIMIT or OFFSET picks rows.
type Ranking struct {
	// Value and Error are float8. Value grows toward the first row.
	Value, Error SQL
	NullsFirst   bool
	// Tied is set when another estimate orders the rows that this one leaves equal.
	Tied bool
}

// filter returns the conditions that a level applies to its estimates or beside them.
func (p *propagator) filter() []*pg.Node {
	if p.level.Grouping != nil {
		return sqltree.Conjuncts(p.level.Tree.HavingClause)
	}
	return sqltree.Conjuncts(p.level.Tree.WhereClause)
}

// joinConditions returns what the joins of a level over estimates compare. Binding has spelt out USING.
func (p *propagator) joinConditions() (conditions []*pg.Node) {
	if p.level.Grouping != nil {
		return nil
	}
	sqltree.WalkAll(p.level.Tree.FromClause, func(node *pg.Node) bool {
		conditions = append(conditions, sqltree.Conjuncts(node.GetJoinExpr().GetQuals())...)
		return node.GetJoinExpr() != nil
	})
	return conditions
}

// sortKey is an item of ORDER BY that is estimated.
type sortKey struct {
	*pg.SortBy
	expr *pg.Node
	// column is its index in the select list, or -1.
	column int
}

func (p *propagator) sortKeys() (keys []sortKey) {
	for _, item := range p.level.Tree.SortClause {
		key := sortKey{SortBy: item.GetSortBy(), expr: item.GetSortBy().Node, column: ordinal(item)}
		if key.column >= 0 {
			key.expr = sqltree.Values(p.level.Tree)[key.column]
		}
		if p.estimated(key.expr) {
			keys = append(keys, key)
		}
	}
	return keys
}

// ordinal returns the index of the column that an item of ORDER BY names, or -1.
func ordinal(item *pg.Node) int {
	return int(item.GetSortBy().GetNode().GetAConst().GetIval().GetIval()) - 1
}

func limits(tree *pg.SelectStmt) bool { return tree.LimitCount != nil || tree.LimitOffset != nil }

// auditCuts finds a level's cuts, and gives it their signals.
func (d *deriver) auditCuts(p *propagator, level *Level) {
	for _, condition := range p.joinConditions() {
		if p.estimated(condition) {
			p.signals[Picking] = append(p.signals[Picking], p.relativeErrors(condition)...)
			d.cannotCheck()
		}
	}
	if p.estimated(p.filter()...) {
		d.auditFilter(p, level)
	}
	d.auditOrder(p, level)
}

func (d *deriver) cannotCheck() {
	d.result.Cuts = true
	d.result.Unchecked = true
}

// auditFilter lets a row pass a condition that the intervals do not decide. Other conditions stay
// as they are, for the server to join by.
func (d *deriver) auditFilter(p *propagator, level *Level) {
	var conditions, undecided, shares []SQL
	for _, condition := range p.filter() {
		shares = append(shares, p.relativeErrors(condition)...)
		joins := sqltree.Operator(condition) == "=" && p.level.Grouping == nil && len(p.level.Tree.FromClause) > 1
		switch {
		case !p.estimated(condition) || d.options.Audit != Contest:
			conditions = append(conditions, p.sql(condition))
		case joins:
			conditions = append(conditions, p.sql(condition))
			d.cannotCheck()
		default:
			undecided = append(undecided, sqltree.Format("NOT {1}", p.decided(condition)))
			conditions = append(conditions, sqltree.Format("({1} OR {2})", p.sql(condition), undecided[len(undecided)-1]))
		}
	}
	d.result.Cuts = true
	p.signals[Picking] = append(p.signals[Picking], shares...)
	if undecided == nil {
		return
	}
	level.Filter = sqltree.Join(" AND ", conditions)
	contender := sqltree.Format("({1})", sqltree.Join(" OR ", undecided))
	p.signals.add(Contender, contender)
	p.signals.add(Doubt, sqltree.Format("CASE WHEN {1} THEN coalesce(nullif(greatest({2}), 0), 'Infinity') END",
		contender, sqltree.List(append(shares, NoError)...)))
}

func (d *deriver) auditOrder(p *propagator, level *Level) {
	tree := p.level.Tree
	keys := p.sortKeys()
	for _, key := range keys {
		// The root's keys are among its columns or its Gauges.
		if p.level != p.query.Root && (key.column < 0 || limits(tree)) {
			p.signals.add(Picking, RelativeError(p.measure(key.expr)))
		}
	}
	switch {
	case keys == nil && !p.estimated(tree.DistinctClause...), !limits(tree) && tree.DistinctClause == nil:
		return
	case tree.DistinctClause != nil, tree.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES, keys[0].UseOp != nil:
		d.cannotCheck()
		return
	}
	d.result.Cuts = true
	if d.options.Audit != Contest {
		return
	}
	first := keys[0]
	descending := first.SortbyDir == pg.SortByDir_SORTBY_DESC
	level.Ranking = &Ranking{
		NullsFirst: first.SortbyNulls == pg.SortByNulls_SORTBY_NULLS_FIRST || descending && first.SortbyNulls != pg.SortByNulls_SORTBY_NULLS_LAST,
		Tied:       len(keys) > 1,
	}
	level.Ranking.Value, level.Ranking.Error = p.measure(first.expr)
	if !descending {
		level.Ranking.Value = sqltree.Format("-({1})", level.Ranking.Value)
	}
	p.signals.add(Doubt, Doubt.Absent())
	p.signals.add(Contender, Contender.Absent())
}

// auditUnion notes a cut of a UNION ALL, whose arms have no place for its signals.
func (d *deriver) auditUnion(tree *pg.SelectStmt, union *Level) {
	byEstimate := func(item *pg.Node) bool { return ordinal(item) < 0 || union.estimated[ordinal(item)] }
	if limits(tree) && slices.ContainsFunc(tree.SortClause, byEstimate) {
		d.cannotCheck()
	}
}

// auditOuterJoin notes that a contender may remove a row, by matching where the query wants no match.
func (d *deriver) auditOuterJoin(p *propagator, alias string) {
	reads := func(node *pg.Node) bool {
		table, _, _ := sqltree.ColumnName(node)
		return table == alias
	}
	isOuter := func(node *pg.Node) bool {
		return node.GetJoinExpr() != nil && node.GetJoinExpr().Jointype != pg.JoinType_JOIN_INNER
	}
	if sqltree.Contains(p.level.Tree.WhereClause, reads) && sqltree.Contains(pg.MakeListNode(p.level.Tree.FromClause), isOuter) {
		d.cannotCheck()
	}
}

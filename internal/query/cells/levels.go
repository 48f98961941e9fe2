package cells

import (
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// level is a SELECT that has the table in its FROM.
type level struct {
	tree   *pg.SelectStmt
	places []*place
	// aggregates are its own calls.
	aggregates []*pg.Node
	// unread is the select list of an EXISTS.
	unread []*pg.Node
}

// place is one item of FROM that is the table.
type place struct {
	*analyze.Source
	item *pg.Node
	// nullable is set when an outer join can put NULLs there.
	nullable bool
	// required are conditions without which a row has no effect.
	required []*pg.Node
}

// consumer says what is made of a SELECT's rows.
type consumer int

const (
	// countsRows is any use to which it matters how often a row comes.
	countsRows consumer = iota
	// takesValues is IN, ANY, ALL and the set operations that drop duplicates.
	takesValues
	// takesAny is EXISTS.
	takesAny
)

type levelFinder struct {
	query   *analyze.Query
	table   *analyze.Relation
	levels  []*level
	blocked *obstacle
}

// findLevels returns the SELECTs that read a table, inner ones first, or why one needs its very rows.
func findLevels(query *analyze.Query, table *analyze.Relation) ([]*level, *obstacle) {
	f := &levelFinder{query: query, table: table}
	f.visit(query.Root.Tree, countsRows)
	if f.levels == nil {
		f.block("the query does not depend on %s")
	}
	return f.levels, f.blocked
}

// block notes the first obstacle. The reason takes the table's name.
func (f *levelFinder) block(reason string) {
	if f.blocked == nil {
		f.blocked = refuse(reason, pgsql.Display(f.table.Name))
	}
}

func (f *levelFinder) visit(tree *pg.SelectStmt, above consumer) {
	if tree.LimitOffset != nil || tree.LimitCount != nil && above != takesAny {
		above = countsRows
	}
	if tree.Larg != nil {
		arms := countsRows
		if !tree.All || tree.Op == pg.SetOperation_SETOP_UNION && above != countsRows {
			arms = takesValues
		}
		f.visit(tree.Larg, arms)
		f.visit(tree.Rarg, arms)
	}
	consumers := map[*pg.Node]consumer{}
	sqltree.WalkAll(append(sqltree.Clauses(tree), tree.WithClause.GetCtes()...), func(node *pg.Node) bool {
		if link := node.GetSubLink(); link != nil {
			consumers[link.Subselect] = consumerOf(link)
		} else if inner := node.GetSelectStmt(); inner != nil {
			f.visit(inner, consumers[node])
			return false
		}
		return true
	})

	if keyInSubquery(tree) {
		f.block("a subquery in the select list reads an expression that %s is grouped by")
	}
	l := &level{tree: tree, aggregates: f.query.Aggregates(tree)}
	for _, item := range tree.FromClause {
		f.findPlaces(l, item, false, sqltree.Conjuncts(tree.WhereClause))
	}
	if l.places != nil {
		f.levels = append(f.levels, l)
		f.checkDuplicates(l, above)
	}
}

// keyInSubquery reports whether merging a subquery has put a grouping expression where the server
// takes only a column.
func keyInSubquery(tree *pg.SelectStmt) bool {
	keys := slices.DeleteFunc(groupKeys(tree), sqltree.IsColumn)
	isKey := func(node *pg.Node) bool {
		return sqltree.Contains(node, sqltree.IsColumn) && slices.ContainsFunc(keys, func(key *pg.Node) bool { return sqltree.Equal(key, node) })
	}
	outputs := slices.Concat(tree.TargetList, tree.SortClause, []*pg.Node{tree.HavingClause})
	return len(keys) > 0 && sqltree.LevelContains(outputs, func(node *pg.Node) bool { return node.GetSelectStmt() != nil && sqltree.Contains(node, isKey) })
}

// groupKeys returns the expressions in GROUP BY.
func groupKeys(tree *pg.SelectStmt) (keys []*pg.Node) {
	sqltree.WalkAll(tree.GroupClause, func(node *pg.Node) bool {
		if node.GetGroupingSet() != nil || node.GetRowExpr() != nil {
			return true
		}
		if ordinal := int(node.GetAConst().GetIval().GetIval()); ordinal >= 1 && ordinal <= len(tree.TargetList) {
			node = tree.TargetList[ordinal-1].GetResTarget().Val
		}
		keys = append(keys, node)
		return false
	})
	return keys
}

func consumerOf(link *pg.SubLink) consumer {
	switch link.SubLinkType {
	case pg.SubLinkType_EXISTS_SUBLINK:
		return takesAny
	case pg.SubLinkType_ANY_SUBLINK, pg.SubLinkType_ALL_SUBLINK:
		return takesValues
	default:
		return countsRows
	}
}

func (f *levelFinder) findPlaces(l *level, item *pg.Node, nullable bool, required []*pg.Node) {
	if join := item.GetJoinExpr(); join != nil {
		on := sqltree.Conjuncts(join.Quals)
		switch join.Jointype {
		case pg.JoinType_JOIN_INNER:
			f.findPlaces(l, join.Larg, nullable, slices.Concat(required, on))
			f.findPlaces(l, join.Rarg, nullable, slices.Concat(required, on))
		case pg.JoinType_JOIN_LEFT: // A row that fails a later condition may still have kept NULLs away.
			f.findPlaces(l, join.Larg, nullable, required)
			f.findPlaces(l, join.Rarg, true, on)
		default:
			f.findPlaces(l, join.Larg, true, nil)
			f.findPlaces(l, join.Rarg, true, nil)
		}
		return
	}
	sampled := item.GetRangeTableSample().GetRelation()
	if sampled != nil {
		item = sampled
	}
	source := f.query.SourceAt(item)
	switch {
	case source == nil || source.Relation == nil || source.Relation.OID != f.table.OID:
		return
	case sampled != nil:
		f.block("the query takes a TABLESAMPLE of %s")
	case !item.GetRangeVar().Inh && source.Relation.HasChildren:
		f.block("ONLY %s leaves out the table's children, and its totals do not")
	}
	l.places = append(l.places, &place{Source: source, item: item, nullable: nullable, required: required})
}

// checkDuplicates makes sure that one row for a cell does as well as many.
func (f *levelFinder) checkDuplicates(l *level, above consumer) {
	tree := l.tree
	switch {
	case f.query.Groups(tree):
	case analyze.Windowed(tree):
		f.block("a window function sees each row of %s")
	case tree.DistinctClause != nil:
	case above == countsRows:
		f.block("the query needs the rows of %s themselves, not only aggregates over them")
	case above == takesAny && tree.SortClause == nil && !f.query.ReturnsSet(tree.TargetList...):
		l.unread = slices.DeleteFunc(sqltree.Values(tree), func(value *pg.Node) bool { return !sqltree.IsColumn(value) })
	}
}

// placeOf returns the place whose column a node is, with the column's name.
func (l *level) placeOf(node *pg.Node) (*place, string) {
	if alias, name, ok := sqltree.ColumnName(node); ok {
		for _, p := range l.places {
			if p.Alias == alias {
				return p, name
			}
		}
	}
	return nil, ""
}

// measure is an expression of one place that a sample keeps totals of.
type measure struct {
	place  *place
	prefix string
}

// measures finds those in the arguments of the level's aggregates.
func (l *level) measures(query *analyze.Query, sample plan.Sample, prober *analyze.Prober) map[*pg.Node]measure {
	var args []*pg.Node
	for _, node := range l.aggregates {
		args = append(args, node.GetFuncCall().GetArgs()...)
	}
	all := map[*pg.Node]measure{}
	for _, p := range l.places {
		found := sample.Measures(query, p.Source, args, prober)
		if p.nullable { // An expression may make a value of the NULLs that the join adds.
			maps.DeleteFunc(found, func(node *pg.Node, _ string) bool { return !sqltree.IsColumn(node) })
		}
		for node, prefix := range found {
			all[node] = measure{place: p, prefix: prefix}
		}
	}
	return all
}

// clauses returns all of the level in which its places' columns can stand.
func (l *level) clauses() []*pg.Node {
	return append(sqltree.Clauses(l.tree), l.tree.WithClause.GetCtes()...)
}

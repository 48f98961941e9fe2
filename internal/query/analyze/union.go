package analyze

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// maxArms bounds the copies of an aggregation that its unions make.
const maxArms = 64

const throughSetOperation = "%s is read through a set operation below the aggregate"

// Union is a UNION ALL in a Grouping's FROM. The rows of the Grouping are those of all its arms.
type Union []Arm

// Arm is the same aggregation over just one arm of a Union. The arm's FROM and WHERE have joined the
// Grouping's, and its select list stands for the union's columns. Keys and Aggregates keep their places and types.
type Arm struct {
	*Grouping
	// Own are the Tables that come from the arm.
	Own []*Source
}

// With returns the grouping with only some of its aggregates, and no Refs.
func (g *Grouping) With(indexes []int) *Grouping {
	some := *g
	some.Refs = nil
	some.Aggregates = nil
	for _, index := range indexes {
		some.Aggregates = append(some.Aggregates, g.Aggregates[index])
	}
	some.Unions = nil
	for _, union := range g.Unions {
		arms := slices.Clone(union)
		for i, arm := range arms {
			arms[i].Grouping = arm.With(indexes)
		}
		some.Unions = append(some.Unions, arms)
	}
	return &some
}

// stacksRows reports whether a query is a UNION ALL that gives all the rows of its arms.
func stacksRows(query *pg.SelectStmt) bool {
	return query.GetOp() == pg.SetOperation_SETOP_UNION && query.All && query.LimitCount == nil && query.LimitOffset == nil && query.SortClause == nil
}

// armsOf returns the arms of such a query, or just the query if it is none.
func armsOf(query *pg.SelectStmt) []*pg.SelectStmt {
	if !stacksRows(query) || query.WithClause != nil {
		return []*pg.SelectStmt{query}
	}
	return append(armsOf(query.Larg), armsOf(query.Rarg)...)
}

// isUnion reports whether an item of FROM is a UNION ALL whose arms can each take its place.
func (s *Source) isUnion() bool {
	item := s.Item.GetRangeSubselect()
	return item != nil && !item.Lateral && !s.Nullable && len(armsOf(item.Subquery.GetSelectStmt())) > 1
}

// splitUnions gives a grouping its Unions, among some of its sources. It comes after findTypes.
func (d *describer) splitUnions(g *Grouping, sources []*Source) {
	for _, source := range sources {
		if !source.isUnion() {
			continue
		}
		if union := d.split(g, source); union != nil {
			g.Unions = append(g.Unions, union)
		} else {
			d.obstruct(throughSetOperation, source.Item)
		}
	}
}

func (d *describer) split(g *Grouping, source *Source) (union Union) {
	used, ok := g.columnsRead(source)
	trees := armsOf(d.queryOf(source))
	if d.arms += len(trees); !ok || d.arms > maxArms {
		return nil
	}
	for i, tree := range trees {
		if !d.passesOn(tree, used) {
			trees[i] = d.enclose(tree, len(source.Columns))
		}
	}
	values := d.unify(source, trees, used)
	if values == nil {
		return nil
	}
	for i, tree := range trees {
		union = append(union, d.arm(g, source, tree, values[i]))
	}
	return union
}

// columnsRead returns the indexes of the columns of a source that are read. It reports false if its whole row is.
func (g *Grouping) columnsRead(source *Source) (used []int, ok bool) {
	sqltree.WalkAll(append(g.expressions(), leaves(g.From)...), func(node *pg.Node) bool {
		if table, _, _ := sqltree.ColumnName(node); table == source.Alias {
			used = sqltree.AppendNew(used, source.ColumnAt(node))
		}
		return true
	})
	return used, !slices.Contains(used, -1)
}

// passesOn reports whether an arm can be merged into a query that reads some of its columns.
func (d *describer) passesOn(arm *pg.SelectStmt, used []int) bool {
	if arm.FromClause == nil || arm.WithClause != nil || d.functions.whyRowsChange(arm) != "" || d.functions.returnsSet(arm.TargetList...) {
		return false
	}
	values := sqltree.Values(arm)
	return !slices.ContainsFunc(used, func(at int) bool { return !d.substitutable(values[at]) })
}

// enclose returns a query that passes on the columns of an arm, which stays as it is.
func (d *describer) enclose(arm *pg.SelectStmt, width int) *pg.SelectStmt {
	alias := "_arm" + strconv.Itoa(len(d.sources))
	source := &Source{Alias: alias, Item: sqltree.Subquery(arm, alias, false)}
	var values []*pg.Node
	for i := range width {
		source.Columns = append(source.Columns, "_c"+strconv.Itoa(i+1))
		value := sqltree.Column(alias, source.Columns[i])
		if i < len(arm.TargetList) && isUntyped(arm.TargetList[i].GetResTarget().Val) {
			value = arm.TargetList[i].GetResTarget().Val // The subquery would make it text.
		}
		values = append(values, value)
	}
	source.Item.GetRangeSubselect().Alias.Colnames = sqltree.Strings(source.Columns...)
	d.sources[alias] = source
	return sqltree.Select(sqltree.Targets(values), []*pg.Node{source.Item})
}

// arm returns a grouping with one arm in a union's place, and values in that of its columns.
func (d *describer) arm(g *Grouping, union *Source, tree *pg.SelectStmt, values []*pg.Node) Arm {
	s := substitution{union: union, values: values, item: tree.FromClause[0]}
	for _, next := range tree.FromClause[1:] {
		s.item = pg.MakeJoinExprNode(pg.JoinType_JOIN_INNER, s.item, next, nil)
	}
	arm := &Grouping{
		Where: sqltree.Conjuncts(append(s.all(g.Where), tree.WhereClause)...), Keys: s.all(g.Keys),
		Listed: g.Listed, Sets: g.Sets, Unsortable: g.Unsortable, Obstacle: g.Obstacle,
	}
	for _, item := range g.From {
		arm.From = append(arm.From, s.from(item))
	}
	for _, a := range g.Aggregates {
		arm.Aggregates = append(arm.Aggregates, s.aggregate(a))
	}
	r := &groupingReader{describer: d, g: arm, shared: g.Sources}
	r.readSources()
	r.readOthers()
	d.splitUnions(arm, slices.DeleteFunc(slices.Clone(arm.Sources), func(own *Source) bool {
		return !slices.Contains(leaves(tree.FromClause), own.Item)
	}))
	return Arm{Grouping: arm, Own: d.tablesIn(leaves(tree.FromClause)...)}
}

// substitution puts one arm of a union in its place.
type substitution struct {
	union  *Source
	item   *pg.Node
	values []*pg.Node
}

func (s substitution) reads(node *pg.Node) bool { return s.union.ColumnAt(node) >= 0 }

func (s substitution) expr(root *pg.Node) *pg.Node {
	if !sqltree.Contains(root, s.reads) {
		return root
	}
	return sqltree.Replace(root, func(node *pg.Node) *pg.Node {
		if !s.reads(node) {
			return nil
		}
		return sqltree.Clone(s.values[s.union.ColumnAt(node)])
	})
}

func (s substitution) all(roots []*pg.Node) (changed []*pg.Node) {
	for _, root := range roots {
		changed = append(changed, s.expr(root))
	}
	return changed
}

// from keeps the leaves that do not read the union, which are told apart by their addresses.
func (s substitution) from(item *pg.Node) *pg.Node {
	if join := item.GetJoinExpr(); join != nil {
		return pg.MakeJoinExprNode(join.Jointype, s.from(join.Larg), s.from(join.Rarg), s.expr(join.Quals))
	} else if item == s.union.Item {
		return s.item
	}
	return s.expr(item)
}

func (s substitution) aggregate(a *Aggregate) *Aggregate {
	changed := &Aggregate{Call: a.Call, Node: s.expr(a.Node), Unfiltered: s.all(a.Unfiltered)}
	changed.Filter = s.expr(a.Filter)
	changed.Args = slices.Clone(a.Args)
	for i, arg := range a.Args {
		changed.Args[i].Expr = s.expr(arg.Expr)
	}
	return changed
}

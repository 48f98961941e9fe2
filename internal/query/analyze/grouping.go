package analyze

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// Limits on grouping sets: GROUPING takes no more arguments, and each set is a pass over the rows.
const (
	maxSetKeys = 31
	maxSets    = 256
)

// groupingReader reads one aggregating SELECT.
type groupingReader struct {
	*describer
	tree *pg.SelectStmt
	g    *Grouping
	// setKeys are in the tree's FROM, and not in the grouping's.
	setKeys setKeys
	// shared are the sources that an Arm has in common with other groupings.
	shared []*Source
}

func (d *describer) grouping(tree *pg.SelectStmt) *Grouping {
	d.removeUnusedJoins(tree)
	g := &Grouping{Refs: map[*pg.Node]Ref{}}
	r := &groupingReader{describer: d, tree: tree, g: g, setKeys: d.setKeysIn(tree.FromClause)}
	for _, item := range tree.FromClause {
		g.From = append(g.From, r.setKeys.remove(item))
	}
	g.Where = sqltree.Conjuncts(r.setKeys.substitute(tree.WhereClause))
	r.readSources()
	r.readKeys()
	for _, output := range outputs(tree) {
		r.readOutput(output, false)
	}
	for i, key := range g.Keys {
		g.Keys[i] = r.setKeys.substitute(key)
	}
	r.checkKeys()
	r.readOthers()
	if g.Aggregates == nil {
		r.refuse("the query lists groups without an aggregate, and a sample may lack some")
	}
	return g
}

// expressions returns all that is computed from the rows, outside the items of FROM.
func (g *Grouping) expressions() []*pg.Node {
	expressions := slices.Concat(g.Where, joinConditions(g.From), g.Keys)
	for _, a := range g.Aggregates {
		expressions = append(expressions, a.Node)
	}
	return expressions
}

func (r *groupingReader) readOthers() {
	expressions := r.g.expressions()
	r.g.Others = r.tablesIn(expressions...)
	r.obstruct(InCondition, expressions...)
}

func (r *groupingReader) refuse(reason string) { r.g.Obstacle = cmp.Or(r.g.Obstacle, reason) }

func (r *groupingReader) keyIndex(node *pg.Node) int {
	return slices.IndexFunc(r.g.Keys, func(key *pg.Node) bool { return sqltree.Equal(key, node) })
}

func (r *groupingReader) readKeys() {
	g := r.g
	sets := [][]int{nil}
	for _, item := range r.tree.GroupClause {
		sets = r.cross(sets, r.setsOf(item))
	}
	g.Listed = len(g.Keys)
	for _, set := range sets {
		if !r.tree.GroupDistinct || !slices.ContainsFunc(g.Sets, func(seen []int) bool { return slices.Equal(seen, set) }) {
			g.Sets = append(g.Sets, set)
		}
	}
	switch {
	case len(g.Sets) == 1:
		g.Sets = nil
	case g.Listed == 0 || slices.ContainsFunc(g.Keys, func(key *pg.Node) bool { return key.GetAConst() != nil }):
		r.refuse("grouping sets are formed of constants")
	case g.Listed > maxSetKeys:
		r.refuse(errTooComplex.Reason)
	}
}

// cross returns the union of each of one list of sets with each of another.
func (r *groupingReader) cross(left, right [][]int) [][]int {
	if len(left)*len(right) > maxSets {
		r.refuse(errTooComplex.Reason)
		return left
	}
	var crossed [][]int
	for _, a := range left {
		for _, b := range right {
			crossed = append(crossed, union(a, b))
		}
	}
	return crossed
}

func union(a, b []int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// setsOf returns the grouping sets that one item of GROUP BY stands for.
func (r *groupingReader) setsOf(item *pg.Node) [][]int {
	set := item.GetGroupingSet()
	if set == nil {
		return [][]int{r.addKeys(item)}
	}
	sets := [][]int{nil}
	if set.Kind == pg.GroupingSetKind_GROUPING_SET_SETS {
		sets = nil
	}
	for _, member := range set.Content {
		switch inner := r.setsOf(member); set.Kind {
		case pg.GroupingSetKind_GROUPING_SET_ROLLUP:
			sets = append(sets, union(sets[len(sets)-1], inner[0]))
		case pg.GroupingSetKind_GROUPING_SET_CUBE:
			sets = r.cross(sets, [][]int{nil, inner[0]})
		default:
			sets = append(sets, inner...)
		}
	}
	return sets
}

// addKeys returns the indexes of the keys in an expression, an ordinal or a bracketed list of them.
func (r *groupingReader) addKeys(item *pg.Node) (keys []int) {
	if isKeyList(item) {
		for _, member := range item.GetRowExpr().Args {
			keys = union(keys, r.addKeys(member))
		}
		return keys
	}
	return []int{r.addKey(sqltree.Resolved(r.tree, item))}
}

func (r *groupingReader) addKey(expr *pg.Node) int {
	if at := r.keyIndex(expr); at >= 0 {
		return at
	}
	r.g.Keys = append(r.g.Keys, expr)
	return len(r.g.Keys) - 1
}

// readOutput notes what an output reads of each group. A subquery can read only its keys.
func (r *groupingReader) readOutput(root *pg.Node, inSubquery bool) {
	g := r.g
	sqltree.Walk(root, func(node *pg.Node) bool {
		switch key := r.keyIndex(node); {
		case key >= 0 && node.GetAConst() == nil && (!inSubquery || sqltree.Contains(node, r.isOwnColumn)):
			g.Refs[node] = Ref{Kind: KeyRef, Index: key}
		case r.isOwnColumn(node): // Valid only if the keys determine it, as a primary key does.
			g.Refs[node] = Ref{Kind: KeyRef, Index: r.addKey(node)}
		case inSubquery:
			return true
		case node.GetSelectStmt() != nil:
			r.readOutput(node, true)
		case errorSubject(node) != nil:
			g.Refs[node] = Ref{Kind: ErrorRef, Index: r.addAggregate(sqltree.CallNode(errorSubject(node)), true)}
		case r.functions.isAggregate(node):
			g.Refs[node] = Ref{Kind: AggregateRef, Index: r.addAggregate(node, r.functions.of(node.GetFuncCall()).Builtin)}
		case node.GetGroupingFunc() != nil:
			g.Refs[node] = r.groupingRef(node.GetGroupingFunc())
		default:
			return true
		}
		return false
	})
}

func (r *groupingReader) isOwnColumn(node *pg.Node) bool {
	return r.g.SourceOf(node) != nil || r.setKeys.expression(node) != nil
}

func (r *groupingReader) groupingRef(call *pg.GroupingFunc) Ref {
	ref := Ref{Kind: GroupingRef}
	for _, arg := range call.Args {
		key := r.keyIndex(arg)
		if key < 0 || key >= r.g.Listed {
			r.refuse("an argument of GROUPING is not written as it is in GROUP BY")
		}
		ref.Keys = append(ref.Keys, key)
	}
	return ref
}

// checkKeys has the server confirm that columns outside GROUP BY do not split its groups, and that
// the keys of grouping sets can be sorted.
func (r *groupingReader) checkKeys() {
	g := r.g
	if len(g.Keys) > g.Listed && g.Obstacle == "" {
		probe := r.selecting(g.Keys...)
		probe.DistinctClause = []*pg.Node{{}}
		probe.GroupClause = sqltree.Ordinals(g.Listed)
		if g.Listed == 0 || r.prober.Describe(probe).Rejected {
			r.refuse("an expression in the select list is not written as it is in GROUP BY")
		}
	}
	known := true
	for _, key := range g.Keys {
		oid := r.evidentType(key)
		known = known && oid != 0
		g.Unsortable = g.Unsortable || slices.Contains(hashOnlyTypes, oid)
	}
	if g.Sets != nil && !known && g.Obstacle == "" {
		probe := r.selecting(g.Keys...)
		probe.SortClause = ascending(sqltree.Ordinals(len(g.Keys))...)
		g.Unsortable = r.prober.Describe(probe).Rejected
	}
}

package analyze

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// Limits on what views and CTEs may expand to, since their copies can double with each layer.
const (
	maxInlined = 256
	maxNodes   = 1 << 20
)

var errTooComplex = &RefusalError{sqltree.ErrTooLong.Error()}

// boundTree is a statement in which each name has one meaning wherever it stands. Relations have
// their schemas, columns their aliases, and no two aliases or CTEs have one name.
type boundTree struct {
	root      *pg.SelectStmt
	sources   map[string]*Source
	ctes      map[string]*cte
	functions functions
	facts     Facts
	// columnTypes remembers the evident types of subqueries' columns, which layers would ask for again and again.
	columnTypes map[*pg.Node]uint32
}

// binder makes a boundTree. After a failure it carries on with harmless values, and keeps the first.
type binder struct {
	*boundTree
	prober  *Prober
	taken   map[string]bool
	inlined int
	nodes   int
	failure error
}

// boundSelect is a bound query with the names of its columns.
type boundSelect struct {
	tree  *pg.SelectStmt
	names []string
	ctes  []*cte
}

// merging says what the query above a subquery makes of its rows.
type merging struct {
	// aggregated is set when it aggregates them, and unordered when their order cannot matter to that.
	aggregated, unordered bool
}

func bind(statement *Statement, facts Facts, prober *Prober) (*boundTree, error) {
	b := &binder{
		boundTree: &boundTree{
			sources: map[string]*Source{}, ctes: map[string]*cte{}, columnTypes: map[*pg.Node]uint32{},
			functions: facts.Functions, facts: facts,
		},
		prober: prober, taken: map[string]bool{},
	}
	root := b.query(statement.tree, nil, nil, merging{})
	if err := cmp.Or(prober.Err(), b.failure); err != nil {
		return nil, err
	}
	b.root = root.tree
	if facts.Fields == nil {
		for _, name := range root.names {
			b.facts.Fields = append(b.facts.Fields, Field{Name: name})
		}
	} else if len(facts.Fields) != len(root.names) {
		return nil, Refuse("the columns of a table changed while the query was being read")
	}
	leftmost := root.tree
	for leftmost.Larg != nil {
		leftmost = leftmost.Larg
	}
	for i, target := range leftmost.TargetList {
		target.GetResTarget().Name = b.facts.Fields[i].Name
	}
	return b.boundTree, nil
}

func (b *binder) fail(err error) { b.failure = cmp.Or(b.failure, err) }

// unique returns a name for an alias or a CTE, as near to the query's own as can be. Names that
// start with an underscore are left to generated SQL.
func (b *binder) unique(wanted string) string {
	const roomForNumber = 8
	if wanted == "" || strings.HasPrefix(wanted, "_") || len(wanted) > pgsql.MaxName-roomForNumber {
		wanted = "t"
	}
	name := wanted
	for n := len(b.taken); b.taken[name]; n++ {
		name = wanted + "_" + strconv.Itoa(n)
	}
	b.taken[name] = true
	return name
}

// query binds a query that stands in a scope, which is nil at the top.
func (b *binder) query(raw *pg.SelectStmt, outer *scope, ctes *cteScope, above merging) boundSelect {
	own := &level{hasSets: slices.ContainsFunc(raw.GroupClause, func(item *pg.Node) bool { return item.GetGroupingSet() != nil })}
	s := &scope{level: own, outer: outer, ctes: ctes.enter(raw.WithClause, own, outer)}
	var bound boundSelect
	switch {
	case raw.Larg != nil:
		if !stacksRows(raw) {
			above = merging{}
		}
		left := b.query(raw.Larg, outer, s.ctes, above)
		right := b.query(raw.Rarg, outer, s.ctes, above)
		if len(left.names) != len(right.names) {
			b.fail(Refuse("the arms of a set operation must have the same number of columns"))
		}
		bound.tree = &pg.SelectStmt{Op: raw.Op, All: raw.All, Larg: left.tree, Rarg: right.tree}
		bound.names = left.names
	case raw.ValuesLists != nil:
		bound = b.values(raw, s)
	default:
		bound, s = b.simpleSelect(raw, s, above)
	}
	tree := bound.tree
	for _, item := range raw.SortClause {
		sort := item.GetSortBy()
		key := pg.MakeSortByNode(b.sortKey(sort.Node, raw, bound, s), sort.SortbyDir, sort.SortbyNulls, -1)
		key.GetSortBy().UseOp = sort.UseOp
		tree.SortClause = append(tree.SortClause, key)
	}
	tree.LimitOption = raw.LimitOption
	tree.LimitCount = b.expr(raw.LimitCount, s)
	tree.LimitOffset = b.expr(raw.LimitOffset, s)
	tree.WithClause = withClause(own.ctes)
	bound.ctes = own.ctes
	return bound
}

func (b *binder) values(raw *pg.SelectStmt, s *scope) boundSelect {
	bound := boundSelect{tree: sqltree.Select(nil, nil)}
	for _, row := range raw.ValuesLists {
		bound.tree.ValuesLists = append(bound.tree.ValuesLists, pg.MakeListNode(b.list(row.GetList().Items, s)))
	}
	for i := range bound.tree.ValuesLists[0].GetList().Items {
		bound.names = append(bound.names, "column"+strconv.Itoa(i+1))
	}
	return bound
}

// simpleSelect binds all but ORDER BY and LIMIT, and returns the scope for those.
func (b *binder) simpleSelect(raw *pg.SelectStmt, s *scope, above merging) (boundSelect, *scope) {
	tree := sqltree.Select(nil, nil)
	var conditions []*pg.Node
	for _, item := range raw.FromClause {
		from := b.item(item, position{scope: s, merging: b.mergingBelow(raw, above)})
		tree.FromClause = append(tree.FromClause, from.node)
		conditions = append(conditions, from.conditions...)
		s = s.seeing(s.ranges, from.ranges)
	}
	tree.WhereClause = sqltree.And(append(conditions, b.expr(raw.WhereClause, s))...)

	bound := boundSelect{tree: tree}
	for _, column := range b.selectList(raw.TargetList, s) {
		tree.TargetList = append(tree.TargetList, sqltree.Target(column.name, column.expr))
		bound.names = append(bound.names, column.name)
	}
	for _, item := range raw.GroupClause {
		tree.GroupClause = append(tree.GroupClause, b.groupKey(item, raw, bound, s))
	}
	tree.GroupDistinct = raw.GroupDistinct
	tree.HavingClause = b.expr(raw.HavingClause, s)
	for _, window := range raw.WindowClause {
		tree.WindowClause = append(tree.WindowClause, b.expr(window, s))
	}
	for _, item := range raw.DistinctClause {
		if item.GetNode() != nil {
			item = b.sortKey(item, raw, bound, s)
		}
		tree.DistinctClause = append(tree.DistinctClause, item)
	}
	return bound, s
}

func (b *binder) selectList(targets []*pg.Node, s *scope) []boundColumn {
	var columns []boundColumn
	for _, node := range targets {
		target := node.GetResTarget()
		if expanded, isStar := b.star(target.Val, s); isStar {
			columns = append(columns, expanded...)
			continue
		}
		if fields := target.Val.GetAIndirection().GetIndirection(); len(fields) > 0 && fields[len(fields)-1].GetAStar() != nil {
			b.fail(Refuse("the select list expands a row value with .*"))
		}
		columns = append(columns, boundColumn{cmp.Or(target.Name, outputName(target.Val)), b.expr(target.Val, s)})
	}
	return columns
}

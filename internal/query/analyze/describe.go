package analyze

import (
	"cmp"
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// Obstacles that several places share. Each takes the name of a table.
const (
	notAggregated = "the query returns rows of %s itself, not only aggregates over it"
	// InCondition is also why a table is read whole when it stands in a subquery of an exact aggregation.
	InCondition = "%s is read in a subquery that decides which rows appear, where an error could not be shown"
)

// describer finds in a bound tree the aggregates whose results reach the user, and the way that they take.
type describer struct {
	*boundTree
	prober *Prober
	query  *Query
	// typed are the nodes whose types later steps need.
	typed []*pg.Node
	// arms counts those of the unions that were split.
	arms int
}

func describe(tree *boundTree, prober *Prober) (*Query, error) {
	d := &describer{boundTree: tree, prober: prober, query: &Query{
		Fields: tree.facts.Fields, CTEs: map[string]*Select{}, tree: tree, types: map[*pg.Node]uint32{}, functions: tree.functions,
	}}
	d.query.Root = d.level(tree.root)
	d.query.Tables = d.tablesIn(sqltree.SelectNode(tree.root))
	d.findTypes()
	for _, g := range d.query.Groupings {
		d.splitUnions(g, g.Sources)
	}
	return d.query, prober.Err()
}

// tablesIn returns the relations that nodes read, through CTEs too.
func (t *boundTree) tablesIn(nodes ...*pg.Node) (tables []*Source) {
	seen := map[*cte]bool{}
	var visit func(node *pg.Node) bool
	visit = func(node *pg.Node) bool {
		if node.GetRangeVar() == nil {
			return node.GetCommonTableExpr() == nil
		}
		if source := t.sources[aliasOf(node)]; source.cte == nil {
			tables = sqltree.AppendNew(tables, source)
		} else if !seen[source.cte] {
			seen[source.cte] = true
			sqltree.Walk(sqltree.SelectNode(source.cte.body()), visit)
		}
		return false
	}
	sqltree.WalkAll(nodes, visit)
	return tables
}

// obstruct records why the relations that nodes read must be read whole. The reason takes a name.
func (d *describer) obstruct(reason string, nodes ...*pg.Node) {
	for _, table := range d.tablesIn(nodes...) {
		table.Obstacle = cmp.Or(table.Obstacle, fmt.Sprintf(reason, pgsql.Display(table.Relation.Name)))
	}
}

func (d *describer) level(tree *pg.SelectStmt) *Select {
	s := &Select{Tree: tree}
	whole := sqltree.SelectNode(tree)
	switch {
	case tree.Larg != nil && (tree.Op != pg.SetOperation_SETOP_UNION || !tree.All):
		d.obstruct("UNION, INTERSECT and EXCEPT compare whole rows, which estimates over %s would change; only UNION ALL is approximated", whole)
	case len(tree.DistinctClause) == 1 && tree.DistinctClause[0].GetNode() == nil:
		d.obstruct("SELECT DISTINCT compares whole rows, which estimates over %s would change", whole)
	case tree.ValuesLists != nil:
		d.obstruct(InCondition, whole)
	case tree.Larg != nil:
		d.union(s)
	case d.functions.groups(tree):
		d.aggregation(s)
	default:
		d.projection(s)
	}
	d.obstruct(InCondition, tree.LimitCount, tree.LimitOffset)
	return s
}

func (d *describer) union(s *Select) {
	for _, tree := range []*pg.SelectStmt{s.Tree.Larg, s.Tree.Rarg} {
		arm := d.level(tree)
		s.Arms = append(s.Arms, arm)
		if len(s.aggregated) == 0 {
			s.aggregated = make([]bool, len(arm.aggregated))
		}
		for i, aggregated := range arm.aggregated {
			s.aggregated[i] = s.aggregated[i] || aggregated
		}
	}
}

func (d *describer) aggregation(s *Select) {
	if d.correlated(s.Tree) {
		d.obstruct("a subquery over %s refers to the query around it", sqltree.SelectNode(s.Tree))
		return
	}
	s.Grouping = d.grouping(s.Tree)
	d.query.Groupings = append(d.query.Groupings, s.Grouping)
	d.findScalars(s, s.Outputs())
	d.noteAggregated(s, func(node *pg.Node) bool {
		ref, ok := s.Grouping.Refs[node]
		return ok && ref.Kind == AggregateRef
	})
}

// projection describes a SELECT that has no aggregates of its own but may read some.
func (d *describer) projection(s *Select) {
	var lateral []*pg.Node
	for _, item := range leaves(s.Tree.FromClause) {
		source := d.sources[aliasOf(item)]
		if input := d.input(source); input != nil {
			s.Inputs = append(s.Inputs, Derived{source, input})
		} else {
			d.obstruct(notAggregated, item)
		}
		if item.GetRangeSubselect() == nil || item.GetRangeSubselect().Lateral {
			lateral = append(lateral, item)
		}
	}
	conditions := append(joinConditions(s.Tree.FromClause), s.Tree.WhereClause)
	for _, input := range s.Inputs {
		if sqltree.Contains(pg.MakeListNode(lateral), input.isAggregated) {
			d.obstruct("a LATERAL item of FROM reads an estimate over %s", input.Item)
		}
		if sqltree.Contains(pg.MakeListNode(slices.Concat(s.Outputs(), conditions, lateral)), input.isWholeRow) {
			d.obstruct("a subquery that holds estimates over %s is used as a whole row", input.Item)
		}
	}
	d.findScalars(s, s.Tree.TargetList)
	d.obstruct(InCondition, slices.Concat(conditions, s.Outputs()[len(s.Tree.TargetList):])...)
	d.noteAggregated(s, func(node *pg.Node) bool {
		return slices.ContainsFunc(s.Inputs, func(input Derived) bool { return input.isAggregated(node) })
	})
}

// input describes a subquery or a CTE in FROM. It returns nil for any other item.
func (d *describer) input(source *Source) *Select {
	switch {
	case source == nil:
		return nil
	case source.cte != nil && source.cte.recursive:
		d.obstruct(throughRecursion, source.Item)
		return nil
	case source.cte != nil:
		if d.query.CTEs[source.cte.name] == nil {
			d.query.CTEs[source.cte.name] = d.level(source.cte.body())
		}
		return d.query.CTEs[source.cte.name]
	case source.Item.GetRangeSubselect() != nil:
		return d.level(source.Item.GetRangeSubselect().Subquery.GetSelectStmt())
	}
	return nil
}

// ColumnAt returns the index of the column that a node refers to, or -1.
func (s *Source) ColumnAt(node *pg.Node) int {
	if table, name, _ := sqltree.ColumnName(node); table == s.Alias {
		return slices.Index(s.Columns, name)
	}
	return -1
}

func (in Derived) isAggregated(node *pg.Node) bool {
	at := in.ColumnAt(node)
	return at >= 0 && at < len(in.Select.aggregated) && in.Select.aggregated[at]
}

// isWholeRow reports whether a node reads all of the input at once, which would show its errors' columns.
func (in Derived) isWholeRow(node *pg.Node) bool {
	table, _, _ := sqltree.ColumnName(node)
	return table == in.Alias && in.ColumnAt(node) < 0
}

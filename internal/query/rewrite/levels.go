package rewrite

import (
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/sqltree"
)

// query prints a Select that holds estimates. It has the original's columns, then the errors that
// its level names, then extra ones: in that order, so that ordinals and lists of aliases keep their meaning.
func (p printer) query(s *analyze.Select, extra ...estimate.Column) SQL {
	holes := sqltree.Holes{}
	return holes.Query(p.tree(s, p.Levels[s], holes, extra...))
}

// tree returns a Select's tree with holes for what is generated. Its errors get the names that
// named gives them, which for an arm of a UNION ALL is not its own level.
func (p printer) tree(s *analyze.Select, named *estimate.Level, holes sqltree.Holes, extra ...estimate.Column) *pg.SelectStmt {
	tree := sqltree.Shallow(s.Tree)
	level := p.Levels[s]
	switch {
	case level == nil && (tree.Larg != nil || tree.ValuesLists != nil): // Its select list cannot grow.
		tree = sqltree.Select(sqltree.Targets([]*pg.Node{sqltree.Star("_arm")}), []*pg.Node{sqltree.Subquery(tree, "_arm", false)})
	case level == nil:
	case s.Arms != nil:
		tree.Larg = p.tree(s.Arms[0], named, holes)
		tree.Rarg = p.tree(s.Arms[1], named, holes)
	default:
		maps.Copy(holes, level.Holes)
		p.replaceFrom(tree, s, holes)
	}
	for _, node := range s.Tree.WithClause.GetCtes() {
		cte := node.GetCommonTableExpr()
		if body := p.Query.CTEs[cte.Ctename]; p.Levels[body] != nil {
			holes[cte.Ctequery] = p.query(body)
		} else if body := p.UnitCTEs[cte.Ctename]; body != nil {
			holes[cte.Ctequery] = sqltree.Query(body)
		}
	}
	if tree.Larg == nil && p.Errors {
		tree.TargetList = slices.Concat(tree.TargetList, errorTargets(level, named, holes))
	} else {
		tree.TargetList = slices.Clone(tree.TargetList)
	}
	for _, c := range extra {
		tree.TargetList = append(tree.TargetList, sqltree.Target(c.Name, holes.Node(c.SQL)))
	}
	if level != nil && level.Ranking != nil {
		return withContenders(tree, level.Ranking, named, holes)
	}
	return tree
}

func (p printer) replaceFrom(tree *pg.SelectStmt, s *analyze.Select, holes sqltree.Holes) {
	level := p.Levels[s]
	if level.Groups != nil {
		groups := sqltree.Format("(\n{1}\n) AS {2}", p.groups(s), sqltree.Name(estimate.GroupsAlias))
		tree.FromClause = []*pg.Node{holes.Item(groups)}
		tree.WhereClause = tree.HavingClause
		tree.HavingClause = nil
		tree.GroupClause = nil
		tree.GroupDistinct = false
	}
	if !level.Filter.IsZero() {
		tree.WhereClause = holes.Node(level.Filter)
	}
	for _, input := range s.Inputs {
		if subquery := input.Item.GetRangeSubselect(); subquery != nil && p.Levels[input.Select] != nil {
			holes[subquery.Subquery] = p.query(input.Select)
		}
	}
	for _, scalar := range level.Scalars {
		item := sqltree.Format("(SELECT * FROM (SELECT) AS _one LEFT JOIN ({1}) AS _found ({2}) ON true) AS {3}",
			p.query(scalar.Select), sqltree.Name(estimate.ScalarValue), sqltree.Name(scalar.Alias))
		tree.FromClause = append(slices.Clip(tree.FromClause), holes.Item(item))
	}
}

// errorTargets returns the columns that named has names for. level is nil for an arm that is exact.
func errorTargets(level, named *estimate.Level, holes sqltree.Holes) (targets []*pg.Node) {
	if level == nil {
		level = &estimate.Level{Errors: make([]estimate.Column, len(named.Errors))}
	}
	for i, halfWidth := range named.Errors {
		if halfWidth.Name != "" {
			targets = append(targets, sqltree.Target(halfWidth.Name, holes.Node(sqltree.Format("\n{1}", level.Errors[i].SQL.Or(estimate.NoError)))))
		}
	}
	if named.Sparse.Name != "" {
		targets = append(targets, sqltree.Target(named.Sparse.Name, holes.Node(level.Sparse.SQL.Or(never))))
	}
	for i, signal := range named.Signals {
		if signal.Name != "" {
			targets = append(targets, sqltree.Target(signal.Name, holes.Node(level.Signals[i].SQL.Or(estimate.Signal(i).Absent()))))
		}
	}
	return targets
}

var never = sqltree.Format("false")

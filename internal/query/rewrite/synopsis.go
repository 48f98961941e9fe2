package rewrite

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
)

// absorbJoins takes out of the query the joins that the sample has made already (paper §2), and
// reads the dimensions' columns from the sample. Where it cannot, the query keeps all its joins,
// which is slower but as right.
func (g *reading) absorbJoins() {
	query, design := g.last().query, g.sample.Design
	if len(design.Joins) == 0 || anyNode(pg.MakeListNode(clauses(query)), isSubLink) {
		return
	}
	graph := g.block.newJoinGraph(query, g.block.inner)
	if !graph.plain {
		return
	}
	table := graph.memberAt(g.last().item)
	byAlias := map[string]*member{"": table}
	absorbed := map[*member]string{table: ""}
	var notNull []string
	for i, join := range design.Joins {
		for _, m := range graph.members {
			_, taken := absorbed[m]
			whole := m.item.GetRangeVar().Inh || !m.relation.HasChildren
			key, stored := g.stored(join.Alias, join.To[0])
			if taken || !whole || !stored || m.relation.OID != g.sample.Dimensions[i].OID || !graph.takeJoin(byAlias[join.Parent], m, join) {
				continue
			}
			if byAlias[join.Alias], absorbed[m] = m, join.Alias; !m.left {
				notNull = append(notNull, key.Name)
			}
			break
		}
	}
	var from []*pg.Node
	for _, m := range graph.members {
		if _, gone := absorbed[m]; m == table || !gone {
			if from = append(from, m.item); m.left {
				return
			}
		}
	}
	if len(absorbed) == 1 || !g.redirectColumns(graph, absorbed, query) {
		return
	}
	query.FromClause, query.WhereClause, query.SortClause = from, conjunction(graph.conditions), nil
	g.absorbed = len(absorbed) - 1
	for _, name := range notNull {
		g.columns = appendNew(g.columns, name)
		test := &pg.NullTest{Arg: columnNode(table.alias, name), Nulltesttype: pg.NullTestType_IS_NOT_NULL}
		g.matched = append(g.matched, &pg.Node{Node: &pg.Node_NullTest{NullTest: test}})
	}
}

// takeJoin removes the conditions that join a dimension to its parent as the sample does, and
// reports whether they were all there. A LEFT JOIN must have no others.
func (j *joinGraph) takeJoin(parent, dimension *member, join catalog.Join) bool {
	pool := &j.conditions
	if dimension.left {
		pool = &dimension.on
	}
	rest := slices.Clone(*pool)
	for i, column := range join.To {
		at := j.equating(rest, dimension, column, func(node *pg.Node) bool {
			owner, name := j.owner(node)
			return owner != nil && owner == parent && name == join.From[i]
		})
		if at < 0 {
			return false
		}
		rest = slices.Delete(rest, at, at+1)
	}
	if dimension.left && len(rest) > 0 {
		return false
	}
	*pool = rest
	return true
}

// redirectColumns points the references to absorbed dimensions at the sample, and qualifies the
// others, whose conditions move to WHERE. It changes nothing unless it can change them all.
func (g *reading) redirectColumns(graph *joinGraph, absorbed map[*member]string, query *pg.SelectStmt) bool {
	redirected := map[*pg.Node]*pg.Node{}
	columns, possible := slices.Clone(g.columns), true
	walkAll(slices.Concat(query.TargetList, graph.conditions), func(node *pg.Node) bool {
		if node.GetColumnRef() == nil {
			return true
		}
		owner, name := graph.owner(node)
		join, gone := absorbed[owner]
		column, stored := g.stored(join, name)
		switch {
		case owner == nil || name == "*" || gone && !stored:
			possible = false
		case gone:
			redirected[node], columns = columnNode(g.last().alias, column.Name), appendNew(columns, column.Name)
		default:
			redirected[node] = columnNode(owner.alias, name)
		}
		return false
	})
	for _, node := range query.TargetList {
		// A subquery's column keeps its name. The name of a longer expression may come from a column
		// deep in it, so that needs an alias already.
		column := node.GetResTarget()
		if _, name, ok := columnName(column.Val); ok && column.Name == "" {
			column.Name = name
		}
		possible = possible && (column.Name != "" || query == g.rows)
	}
	if !possible {
		return false
	}
	for node, replacement := range redirected {
		node.Node = replacement.Node
	}
	g.columns = columns
	return true
}

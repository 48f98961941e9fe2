package rewrite

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// member is an item of a FROM clause whose joins are being studied.
type member struct {
	item  *pg.Node
	alias string
	// relation is zero unless the item is a table.
	relation Relation
	// on is the condition of the LEFT JOIN that brings the item in, if one does.
	on   []*pg.Node
	left bool
}

// joinGraph is a FROM and WHERE clause as a list of items and of conditions.
type joinGraph struct {
	members []*member
	// conditions are those of WHERE and of the inner joins, with USING spelled out.
	conditions []*pg.Node
	// merged are the names in USING lists.
	merged []string
	// plain is set when the members and conditions say all that the clauses do.
	plain bool
}

func (r *rewriter) newJoinGraph(query *pg.SelectStmt, visible *scope) *joinGraph {
	graph := &joinGraph{conditions: conjuncts(query.WhereClause), plain: true}
	var add func(item *pg.Node) []*member
	add = func(item *pg.Node) []*member {
		join := item.GetJoinExpr()
		if join == nil {
			relation, ok := r.relationAt(item, visible)
			added := &member{item: item, alias: r.aliasOf(item).GetAliasname(), relation: relation}
			graph.members, graph.plain = append(graph.members, added), graph.plain && ok
			return []*member{added}
		}
		left, right := add(join.Larg), add(join.Rarg)
		conditions := conjuncts(join.Quals)
		for _, name := range stringsOf(join.UsingClause) {
			graph.merged = append(graph.merged, name)
			if a, b := firstWith(left, name), firstWith(right, name); a != nil && b != nil {
				conditions = append(conditions, pg.MakeAExprNode(pg.A_Expr_Kind_AEXPR_OP, stringNodes([]string{"="}), columnNode(a.alias, name), columnNode(b.alias, name), -1))
			}
		}
		if join.Jointype == pg.JoinType_JOIN_LEFT && len(right) == 1 {
			right[0].on, right[0].left = conditions, true
		} else {
			graph.conditions = append(graph.conditions, conditions...)
			graph.plain = graph.plain && join.Jointype == pg.JoinType_JOIN_INNER
		}
		graph.plain = graph.plain && !join.IsNatural && join.Alias == nil && join.JoinUsingAlias == nil
		return slices.Concat(left, right)
	}
	for _, item := range query.FromClause {
		add(item)
	}
	return graph
}

func firstWith(members []*member, column string) *member {
	for _, m := range members {
		if hasField(m.relation.Columns, column) {
			return m
		}
	}
	return nil
}

func (j *joinGraph) memberAt(item *pg.Node) *member {
	return j.members[slices.IndexFunc(j.members, func(m *member) bool { return m.item == item })]
}

// owner returns the member and the column that a node refers to, or nil if that is not certain.
func (j *joinGraph) owner(node *pg.Node) (*member, string) {
	qualifier, name, ok := columnName(node)
	var found *member
	for _, m := range j.members {
		switch {
		case !ok, qualifier != "" && qualifier != m.alias, qualifier == "" && !hasField(m.relation.Columns, name):
		case found == nil:
			found = m
		case !slices.Contains(j.merged, name):
			return nil, ""
		}
	}
	return found, name
}

// equating returns the index of a condition that equates a member's column with an expression that
// passes a test, or -1.
func (j *joinGraph) equating(conditions []*pg.Node, m *member, column string, test func(*pg.Node) bool) int {
	is := func(node *pg.Node) bool {
		owner, name := j.owner(node)
		return owner == m && name == column
	}
	return slices.IndexFunc(conditions, func(condition *pg.Node) bool {
		sides := condition.GetAExpr()
		return operator(condition) == "=" && (is(sides.Lexpr) && test(sides.Rexpr) || is(sides.Rexpr) && test(sides.Lexpr))
	})
}

// multipliesRows reports whether a step may turn a sampled row into several. Those are not
// independent draws, so the variance must first add them up, which takes one more aggregation.
func (g *reading) multipliesRows(s step) bool {
	if g.block.returnsSet(pg.MakeListNode(s.query.TargetList)) {
		return true
	}
	graph := g.block.newJoinGraph(s.query, g.block.inner)
	fixed := []*member{graph.memberAt(s.item)}
	isFixed := func(node *pg.Node) bool {
		owner, _ := graph.owner(node)
		return slices.Contains(fixed, owner) || node.GetAConst() != nil || node.GetParamRef() != nil
	}
	for known := 0; known < len(fixed); known++ {
		for _, m := range graph.members {
			conditions := slices.Concat(graph.conditions, m.on)
			isOpen := func(column string) bool { return graph.equating(conditions, m, column, isFixed) < 0 }
			if slices.ContainsFunc(m.relation.UniqueKeys, func(key []string) bool { return !slices.ContainsFunc(key, isOpen) }) {
				fixed = appendNew(fixed, m)
			}
		}
	}
	return len(fixed) < len(graph.members)
}

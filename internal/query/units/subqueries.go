package units

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// subqueriesOf checks the subqueries in a SELECT's expressions.
func (t *tracer) subqueriesOf(tree *pg.SelectStmt, rows owner) error {
	conditions := []*pg.Node{tree.WhereClause, tree.HavingClause}
	values := slices.DeleteFunc(sqltree.Clauses(tree), func(node *pg.Node) bool { return slices.Contains(conditions, node) })
	return t.subqueries(conditions, values, rows)
}

// subqueries checks that each subquery in some expressions gives a row the same on the sample as on the table.
func (t *tracer) subqueries(conditions, values []*pg.Node, rows owner) (err error) {
	// tested has the expressions of which it only matters whether they are true.
	tested := map[*pg.Node]bool{}
	for _, condition := range conditions {
		tested[condition] = true
	}
	sqltree.WalkAll(slices.Concat(conditions, values), func(node *pg.Node) bool {
		for _, condition := range conditionsIn(node, tested[node]) {
			tested[condition] = true
		}
		if link := node.GetSubLink(); link != nil && err == nil && t.reads(link.Subselect) {
			err = t.subLink(link, rows, tested[node])
		}
		return node.GetSelectStmt() == nil
	})
	return err
}

// conditionsIn returns the children of a node of which it only matters whether they are true.
func conditionsIn(node *pg.Node, tested bool) []*pg.Node {
	conditions := []*pg.Node{node.GetJoinExpr().GetQuals(), node.GetFuncCall().GetAggFilter()}
	if logic := node.GetBoolExpr(); tested && logic.GetBoolop() != pg.BoolExprType_NOT_EXPR {
		conditions = append(conditions, logic.GetArgs()...)
	}
	if choice := node.GetCaseExpr(); choice.GetArg() == nil {
		for _, arm := range choice.GetArgs() {
			conditions = append(conditions, arm.GetCaseWhen().Expr)
		}
	}
	return conditions
}

func (t *tracer) subLink(link *pg.SubLink, rows owner, tested bool) error {
	tree := link.Subselect.GetSelectStmt()
	operator := sqltree.StringsOf(link.OperName)
	isIn := link.SubLinkType == pg.SubLinkType_ANY_SUBLINK && (len(operator) == 0 || slices.Equal(operator, []string{"="}))
	sought := link.Testexpr.GetRowExpr().GetArgs()
	if sought == nil {
		sought = []*pg.Node{link.Testexpr}
	}
	at := slices.IndexFunc(sought, func(value *pg.Node) bool { return isIn && t.isUnitOrNull(rows, value) })
	if at < 0 || t.mentions(link.Subselect, rows) {
		return t.tied(tree, rows)
	}
	inner, err := t.relation(tree, withoutID)
	switch {
	case err != nil:
		return err
	case at >= len(inner.columns) || inner.columns[at] == noUnit:
		return t.refuse("IN looks for a %s among other values")
	case !tested && (inner.nulls || rows.nulls || inner.columns[at] != theUnit || !t.isUnit(rows, sought[at])):
		return t.refuse("one NULL in %s would change what IN or NOT IN gives for every row; write EXISTS, or say IS NOT NULL on both sides")
	}
	return nil
}

// mentions reports whether a subquery reads the unit of the rows around it.
func (t *tracer) mentions(subquery *pg.Node, rows owner) bool {
	return sqltree.Contains(subquery, func(node *pg.Node) bool { return t.among(rows.values, node) })
}

// tied checks that a query reads only rows of the anchor's unit. The sample has them all, so it may then do anything.
func (t *tracer) tied(tree *pg.SelectStmt, anchor owner) error {
	if tree.Larg != nil {
		if t.reads(tree.LimitCount, tree.LimitOffset) {
			return analyze.Refuse(analyze.InCondition, t.tableName())
		}
		if err := t.tied(tree.Larg, anchor); err != nil {
			return err
		}
		return t.tied(tree.Rarg, anchor)
	}
	rows, err := t.from(tree.FromClause, sqltree.Conjuncts(tree.WhereClause), &anchor)
	if err != nil {
		return err
	}
	if t.query.Groups(tree) { // An aggregate gives a row even where no row meets WHERE.
		rows = t.withOptional(anchor, rows, tree.FromClause...)
	}
	return t.subqueriesOf(tree, rows)
}

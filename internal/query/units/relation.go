package units

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// relation describes a query each of whose rows comes from one unit, and is the same in the sample as in the table.
type relation struct {
	tree               *pg.SelectStmt
	columns            []valueKind
	nulls, pooled, raw bool
}

// hidden says what the query above wants of the hidden column.
type hidden int

const (
	withoutID hidden = iota
	withID
	// withPooledID gives all rows that have no unit one value, so that comparing it changes no row.
	withPooledID
)

// relation follows the unit through a query.
func (t *tracer) relation(tree *pg.SelectStmt, want hidden) (relation, error) {
	switch {
	case analyze.Limits(tree):
		return relation{}, t.refuse("LIMIT or OFFSET picks among the rows of every %s, and a unit sample has only some")
	case tree.Larg != nil:
		return t.setOperation(tree, want)
	}
	rows, err := t.from(tree.FromClause, sqltree.Conjuncts(tree.WhereClause), nil)
	if err == nil {
		err = t.subqueriesOf(tree, rows)
	}
	if err != nil {
		return relation{}, err
	}
	if rows.id == nil {
		return relation{}, analyze.Refuse("rows of %s are put together with those of another table", t.tableName())
	}
	if rows, err = t.combined(tree, rows); err != nil {
		return relation{}, err
	}
	if want != withoutID {
		t.ids[tree] = rows.id
		if rows.pooled || rows.nulls && want == withPooledID {
			t.ids[tree] = around("greatest(id, -1)", rows.id)
		}
	}
	result := relation{tree: tree, nulls: rows.nulls, pooled: rows.pooled, raw: rows.raw}
	for _, value := range sqltree.Values(tree) {
		result.columns = append(result.columns, t.kind(rows, value))
	}
	return result, nil
}

// combined follows the unit through the steps of a SELECT that look at several rows at once.
func (t *tracer) combined(tree *pg.SelectStmt, rows owner) (owner, error) {
	if t.query.Groups(tree) {
		keys := resolvedAll(tree, tree.GroupClause)
		if !t.hasUnit(rows, keys) {
			return rows, t.refuse("a subquery aggregates the rows of more than one %s")
		}
		rows.id = around("pg_catalog.min(id)", rows.id)
		rows.raw = false
		rows.pooled = rows.nulls
		rows = t.restricted(t.onlyKeys(rows, keys), sqltree.Conjuncts(tree.HavingClause))
	}
	for _, partition := range partitions(tree) {
		if !t.hasUnit(rows, partition) {
			return rows, t.refuse("a window below the aggregate is not partitioned by %s")
		}
		rows.pooled = rows.nulls
	}
	if distinct := tree.DistinctClause; distinct != nil {
		if distinct[0].GetNode() == nil {
			distinct = sqltree.Values(tree)
		} else {
			distinct = resolvedAll(tree, distinct)
		}
		if !t.hasUnit(rows, distinct) {
			return rows, t.refuse("DISTINCT compares the rows of more than one %s")
		}
		rows.raw = false
		rows.pooled = rows.nulls
	}
	return rows, nil
}

// onlyKeys keeps the covers that are among plain keys, since a grouping set may make any other NULL.
func (t *tracer) onlyKeys(rows owner, keys []*pg.Node) owner {
	grouped := rows
	grouped.covers = nil
	for _, key := range keys {
		for _, item := range append([]*pg.Node{key}, key.GetRowExpr().GetArgs()...) {
			if t.isUnit(rows, item) {
				grouped = grouped.with(item, theUnit)
			}
		}
	}
	return grouped
}

func resolvedAll(tree *pg.SelectStmt, nodes []*pg.Node) (all []*pg.Node) {
	for _, node := range nodes {
		all = append(all, sqltree.Resolved(tree, node))
	}
	return all
}

// partitions returns the PARTITION BY of each window function in a SELECT.
func partitions(tree *pg.SelectStmt) (all [][]*pg.Node) {
	sqltree.WalkLevel(slices.Concat(tree.TargetList, tree.SortClause, tree.DistinctClause), func(node *pg.Node) {
		over := node.GetFuncCall().GetOver()
		if over == nil {
			over = jsonWindow(node)
		}
		if over == nil {
			return
		}
		keys := over.PartitionClause
		name := over.Name + over.Refname
		for _, named := range slices.Backward(tree.WindowClause) {
			if window := named.GetWindowDef(); name != "" && window.Name == name {
				keys = slices.Concat(keys, window.PartitionClause)
				name = window.Refname
			}
		}
		all = append(all, keys)
	})
	return all
}

func jsonWindow(node *pg.Node) *pg.WindowDef {
	if over := node.GetJsonArrayAgg().GetConstructor().GetOver(); over != nil {
		return over
	}
	return node.GetJsonObjectAgg().GetConstructor().GetOver()
}

func (t *tracer) setOperation(tree *pg.SelectStmt, want hidden) (relation, error) {
	compares := tree.Op != pg.SetOperation_SETOP_UNION || !tree.All
	if compares && want == withID {
		want = withPooledID
	}
	left, err := t.relation(tree.Larg, want)
	if err != nil {
		return left, err
	}
	right, err := t.relation(tree.Rarg, want)
	if err != nil {
		return right, err
	}
	both := relation{tree: tree, nulls: left.nulls || right.nulls, pooled: left.pooled || right.pooled, raw: left.raw || right.raw}
	for i, kind := range left.columns {
		both.columns = append(both.columns, min(kind, right.columns[i]))
	}
	if compares && !slices.Contains(both.columns, theUnit) {
		return both, t.refuse("UNION, INTERSECT or EXCEPT compares the rows of more than one %s")
	}
	both.pooled = both.pooled || compares && both.nulls
	return both, nil
}

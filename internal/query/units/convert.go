package units

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// storedID is the column of a unit sample that tells the units apart, and hiddenID its name in subqueries.
const (
	storedID = "_unit"
	hiddenID = "_congress_unit"
)

// around returns an expression of ours with a node in place of its one column.
func around(expression string, id *pg.Node) *pg.Node {
	tree, _ := sqltree.ParseExpr(expression)
	return sqltree.Replace(tree, func(node *pg.Node) *pg.Node {
		if sqltree.IsColumn(node) {
			return id
		}
		return nil
	})
}

// convert returns a copy of a tree that reads the unit sample, and passes on the hidden column.
func (t *tracer) convert(node *pg.Node) *pg.Node { return sqltree.Replace(node, t.replacement) }

func (t *tracer) convertAll(nodes []*pg.Node) []*pg.Node {
	return sqltree.ReplaceAll(nodes, t.replacement)
}

func (t *tracer) replacement(node *pg.Node) *pg.Node {
	if tree := node.GetSelectStmt(); tree != nil {
		return sqltree.SelectNode(t.convertQuery(tree))
	}
	if source := t.query.SourceAt(node); node.GetRangeVar() != nil && slices.Contains(t.tables, source) {
		return sqltree.Table(t.unit.Schema, t.unit.View, source.Alias)
	}
	return nil
}

func (t *tracer) convertQuery(tree *pg.SelectStmt) *pg.SelectStmt {
	armless := sqltree.Shallow(tree)
	armless.Larg = nil
	armless.Rarg = nil
	root := sqltree.SelectNode(armless)
	converted := sqltree.Replace(root, func(node *pg.Node) *pg.Node {
		if node == root {
			return nil
		}
		return t.replacement(node)
	}).GetSelectStmt()
	if tree.Larg != nil {
		converted.Larg = t.convertQuery(tree.Larg)
		converted.Rarg = t.convertQuery(tree.Rarg)
	}
	if id := t.ids[tree]; id != nil {
		converted.TargetList = append(converted.TargetList, sqltree.Target(hiddenID, id))
	}
	converted.GroupClause = append(converted.GroupClause, t.ungrouped(tree)...)
	return converted
}

// ungrouped returns the table's columns that a SELECT reads outside its aggregates and its GROUP BY.
// Only the table's primary key allows that, and a unit sample has none.
func (t *tracer) ungrouped(tree *pg.SelectStmt) (columns []*pg.Node) {
	if tree.GroupClause == nil {
		return nil
	}
	known := allKeys(tree, tree.GroupClause)
	aggregates := t.query.Aggregates(tree)
	outputs := slices.Concat(tree.TargetList, tree.WindowClause, tree.SortClause, tree.DistinctClause, []*pg.Node{tree.HavingClause})
	sqltree.WalkAll(outputs, func(node *pg.Node) bool {
		isSame := func(other *pg.Node) bool { return sqltree.Equal(other, node) }
		if slices.ContainsFunc(known, func(key *pg.Node) bool { return sqltree.Contains(key, isSame) }) {
			return false
		}
		if slices.ContainsFunc(t.tables, func(table *analyze.Source) bool { return table.ColumnAt(node) >= 0 }) && t.comesFrom(node, tree.FromClause) {
			known = append(known, node)
			columns = append(columns, node)
		}
		return !slices.Contains(aggregates, node)
	})
	return columns
}

// allKeys returns the expressions in some items of GROUP BY, and in their grouping sets and lists.
func allKeys(tree *pg.SelectStmt, items []*pg.Node) (keys []*pg.Node) {
	for _, item := range items {
		keys = append(keys, sqltree.Resolved(tree, item))
		keys = append(keys, allKeys(tree, slices.Concat(item.GetGroupingSet().GetContent(), item.GetRowExpr().GetArgs()))...)
	}
	return keys
}

func (t *tracer) convertCTEs(rows *Rows) {
	rows.CTEs = map[string]*pg.SelectStmt{}
	for name, cte := range t.ctes {
		rows.CTEs[name] = t.convertQuery(cte.tree)
	}
	for _, source := range t.derived {
		if source.CTE() != "" {
			rows.Readers = append(rows.Readers, source.Alias)
		}
	}
}

// columnsRead returns the columns of the table that nodes read. It refuses a whole
// row, which would show the hidden column, and a system column.
func (t *tracer) columnsRead(nodes []*pg.Node) (columns []string, err error) {
	sources := slices.Concat(t.tables, t.derived)
	sqltree.WalkAll(nodes, func(node *pg.Node) bool {
		alias, name, _ := sqltree.ColumnName(node)
		switch at := slices.IndexFunc(sources, func(source *analyze.Source) bool { return source.Alias == alias }); {
		case at < 0:
		case sources[at].ColumnAt(node) < 0:
			err = analyze.Refuse("a whole row or a system column of %s is used, which a unit sample does not have", t.tableName())
		case at < len(t.tables):
			columns = sqltree.AppendNew(columns, name)
		}
		return true
	})
	return columns, err
}

// ReadElsewhere reports whether the query reads a CTE of some rows' other than through them.
func ReadElsewhere(query *analyze.Query, all []*Rows) bool {
	return sqltree.Contains(sqltree.SelectNode(query.Root.Tree), func(node *pg.Node) bool {
		if node.GetRangeVar() == nil {
			return false
		}
		source := query.SourceAt(node)
		return slices.ContainsFunc(all, func(rows *Rows) bool { return rows.CTEs[source.CTE()] != nil }) &&
			!slices.ContainsFunc(all, func(rows *Rows) bool { return slices.Contains(rows.Readers, source.Alias) })
	})
}

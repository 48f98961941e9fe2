package plan

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// maxCompared bounds the expressions in one probe, well below the server's limit on a select list.
const maxCompared = 1000

// StoredExpr is a grouping expression of a sample, or one that it keeps totals of.
type StoredExpr struct {
	catalog.Expr
	// Name is its column in the strata view, or the start of its columns' names.
	Name string
	// Tree reads the sample's columns under the table's alias. It is nil if SQL does not parse.
	Tree    *pg.Node
	columns []string
}

// matcher knows which parts of a query's expressions a sample has stored.
//
// The server decides that, in the asker's session. A stored expression has its constants as values
// and its functions by schema, so it matches only what means the same now: '2024-01-01' is another
// instant in another time zone, and a name may have come to mean another function.
type matcher struct {
	query  *analyze.Query
	table  *analyze.Source
	sample Sample
	all    []*StoredExpr

	strata   map[*pg.Node]*StoredExpr
	measures map[*pg.Node]string
	// grouping has the expressions that make the strata.
	grouping []*StoredExpr
}

func newMatcher(query *analyze.Query, table *analyze.Source, sample Sample, exprs []*pg.Node, prober *analyze.Prober) *matcher {
	m := &matcher{query: query, table: table, sample: sample, strata: map[*pg.Node]*StoredExpr{}, measures: map[*pg.Node]string{}}
	m.grouping = m.read(sample.Design.Strata(), "_g")
	m.all = slices.Concat(m.grouping, m.read(sample.Design.Totalled(), "_m"))

	// A band is ours, and no query would write it.
	computed := slices.DeleteFunc(slices.Clone(m.all), func(e *StoredExpr) bool {
		return e.Column != "" || e.Tree == nil || sample.Design.Band != nil && e.SQL == sample.Design.Band.SQL
	})
	var candidates []*pg.Node
	sqltree.WalkAll(exprs, func(node *pg.Node) bool {
		if alias, name, _ := sqltree.ColumnName(node); alias == table.Alias {
			m.note(node, func(e *StoredExpr) bool { return e.Column == name })
		} else if len(candidates) < maxCompared && m.mayBeOneOf(computed, node) {
			candidates = sqltree.AppendNew(candidates, node)
		}
		return node.GetSelectStmt() == nil
	})
	if len(candidates) > 0 {
		m.compare(computed, candidates, prober)
	}
	return m
}

func (m *matcher) read(exprs []catalog.Expr, prefix string) []*StoredExpr {
	all := make([]*StoredExpr, len(exprs))
	for i, expr := range exprs {
		all[i] = &StoredExpr{Expr: expr, Name: prefix + strconv.Itoa(i+1)}
		if expr.Column != "" {
			all[i].Tree = sqltree.Column(m.table.Alias, expr.Column)
		} else if tree, err := sqltree.ParseExpr(expr.SQL); err == nil {
			all[i].Tree = pinned(tree, m.table.Alias)
		}
		all[i].columns = ColumnsOf(m.table, all[i].Tree)
	}
	return all
}

// pinned qualifies the names in an expression that was written for a search path of pg_catalog alone.
func pinned(expr *pg.Node, alias string) *pg.Node {
	inCatalog := func(name []*pg.Node) []*pg.Node {
		if len(name) == 1 {
			return append(sqltree.Strings("pg_catalog"), name...)
		}
		return name
	}
	sqltree.Walk(expr, func(node *pg.Node) bool {
		switch _, column, isColumn := sqltree.ColumnName(node); {
		case isColumn:
			node.Node = sqltree.Column(alias, column).Node
		case node.GetFuncCall() != nil:
			node.GetFuncCall().Funcname = inCatalog(node.GetFuncCall().Funcname)
		case sqltree.Operator(node) != "":
			node.GetAExpr().Name = inCatalog(node.GetAExpr().Name)
		}
		return true
	})
	return expr
}

// note records that a node is each stored expression that passes a test.
func (m *matcher) note(node *pg.Node, is func(*StoredExpr) bool) {
	for i, stored := range slices.Backward(m.all) {
		switch {
		case !is(stored):
		case i < len(m.grouping):
			m.strata[node] = stored
		default:
			m.measures[node] = stored.Name
		}
	}
}

// mayBeOneOf reports whether a node is an expression of just the columns that a stored one reads.
func (m *matcher) mayBeOneOf(stored []*StoredExpr, node *pg.Node) bool {
	if len(stored) == 0 || !isExpression(node) {
		return false
	}
	columns := ColumnsOf(m.table, node)
	return len(columns) > 0 && slices.ContainsFunc(stored, func(e *StoredExpr) bool { return slices.Equal(e.columns, columns) }) &&
		m.ofTable(node) && !sqltree.Contains(node, func(node *pg.Node) bool { return node.GetParamRef() != nil })
}

func isExpression(node *pg.Node) bool {
	switch node.GetNode().(type) {
	case *pg.Node_AExpr, *pg.Node_BoolExpr, *pg.Node_FuncCall, *pg.Node_TypeCast, *pg.Node_CaseExpr, *pg.Node_CoalesceExpr,
		*pg.Node_MinMaxExpr, *pg.Node_NullTest, *pg.Node_BooleanTest, *pg.Node_AIndirection, *pg.Node_AArrayExpr,
		*pg.Node_RowExpr, *pg.Node_CollateClause, *pg.Node_JsonFuncExpr, *pg.Node_JsonIsPredicate:
		return true
	}
	return false
}

// ofTable reports whether an expression gives one value for each row of the table, from that row alone.
func (m *matcher) ofTable(node *pg.Node) bool {
	return !m.query.ReturnsSet(node) && !sqltree.Contains(node, func(node *pg.Node) bool {
		alias, _, isColumn := sqltree.ColumnName(node)
		return sqltree.IsSubLink(node) || isColumn && alias != m.table.Alias
	})
}

// compare has the server write out the stored expressions and the query's side by side.
func (m *matcher) compare(stored []*StoredExpr, candidates []*pg.Node, prober *analyze.Prober) {
	var exprs []*pg.Node
	for _, e := range stored {
		exprs = append(exprs, e.Tree)
	}
	probe := sqltree.Select(sqltree.Targets(append(exprs, candidates...)), []*pg.Node{sqltree.Table(m.sample.Schema(), "sample", m.table.Alias)})
	probe.WhereClause = sqltree.Bool(false)
	texts := prober.Render(probe).Renderings
	if len(texts) != len(probe.TargetList) {
		return
	}
	for i, node := range candidates {
		text := texts[len(stored)+i]
		m.note(node, func(e *StoredExpr) bool {
			at := slices.Index(stored, e)
			return at >= 0 && text != "" && texts[at] == text && slices.Equal(collations(e.Tree), collations(node))
		})
	}
}

// collations lists the COLLATE clauses of an expression, which the server's text leaves out.
func collations(expr *pg.Node) (names []string) {
	sqltree.Walk(expr, func(node *pg.Node) bool {
		if name := sqltree.StringsOf(node.GetCollateClause().GetCollname()); len(name) > 0 {
			names = append(names, name[len(name)-1])
		}
		return true
	})
	return names
}

// Typed returns Tree as a value of the type and collation that the strata view has for it.
func (e *StoredExpr) Typed() *pg.Node {
	typed, err := sqltree.ParseExpr("NULL::" + e.Type.Declaration())
	if err != nil {
		return e.Tree
	}
	return sqltree.Replace(typed, func(node *pg.Node) *pg.Node {
		if node.GetAConst().GetIsnull() {
			return e.Tree
		}
		return nil
	})
}

package sqltree

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Holes gives the SQL that takes the place of some nodes when a tree is printed. A node may be an
// expression, a query, or a table or subquery in FROM, whose SQL then includes the alias. The
// trees themselves never change.
type Holes map[*pg.Node]SQL

// bytesPerNode is a low guess at what a node takes in print, to refuse hopeless sizes early.
const bytesPerNode = 2

// Node returns a new expression that prints as the given SQL.
func (h Holes) Node(sql SQL) *pg.Node {
	node := Column("_hole")
	h[node] = sql
	return node
}

// Item returns a new item of FROM that prints as the given SQL.
func (h Holes) Item(sql SQL) *pg.Node {
	node := Table("", "_hole", "_hole")
	h[node] = sql
	return node
}

// Expr returns an expression that can stand as an operand.
func Expr(node *pg.Node) SQL { return Holes(nil).Expr(node) }

// Query returns a query, without brackets.
func Query(query *pg.SelectStmt) SQL { return Holes(nil).Query(query) }

// Expr returns an expression that can stand as an operand, with its holes filled.
func (h Holes) Expr(node *pg.Node) SQL {
	if sql, ok := h[node]; ok {
		return asOperand(sql)
	}
	if name, ok := nameOf(node); ok {
		return name
	}
	if integer := node.GetAConst().GetIval(); integer != nil {
		return Int(int(integer.Ival))
	}
	return asOperand(h.tree(node))
}

// Query returns a query, without brackets, with its holes filled.
func (h Holes) Query(query *pg.SelectStmt) SQL { return h.tree(SelectNode(query)) }

// Clauses returns what follows the select list of a query that has none, with its holes filled.
func (h Holes) Clauses(query *pg.SelectStmt) SQL {
	sql := h.Query(query)
	sql.parts.headless = true
	return sql
}

func nameOf(node *pg.Node) (SQL, bool) {
	names := StringsOf(node.GetColumnRef().GetFields())
	if len(names) == 0 || slices.Contains(names, "") {
		return SQL{}, false
	}
	return Name(names...), true
}

func asOperand(sql SQL) SQL {
	if sql.operand {
		return sql
	}
	bracketed := Format("({1})", sql)
	bracketed.operand = true
	return bracketed
}

func (h Holes) tree(root *pg.Node) SQL {
	p := &parts{}
	var subscripted *pg.Node
	p.tree = Replace(root, func(node *pg.Node) *pg.Node {
		p.size += bytesPerNode
		sql, isHole := h[node]
		if !isHole && len(node.GetColumnRef().GetFields()) > 1 {
			sql, isHole = nameOf(node) // The printer's time goes by the nodes, and a name has several.
		}
		if node.GetAIndirection() != nil {
			subscripted = node.GetAIndirection().Arg
		}
		switch {
		case !isHole:
			return nil
		case node == subscripted:
			sql.operand = false // $1.x is a field of $1, but a.b.x is no field of a.b.
		}
		return p.mark(node, sql)
	})
	if p.size > bytesPerNode*maxTreeDepth && deeperThan(root, maxTreeDepth) {
		p.size = MaxPrinted + 1
	}
	return SQL{parts: p}
}

// maxTreeDepth is more than any tree within MaxDepth reaches. Trees put together from several can
// be deeper, and the printer recurses on the thread's stack as the parser does.
const maxTreeDepth = 4 * MaxDepth

func deeperThan(node *pg.Node, depth int) bool {
	return depth == 0 || slices.ContainsFunc(Children(node), func(child *pg.Node) bool { return deeperThan(child, depth-1) })
}

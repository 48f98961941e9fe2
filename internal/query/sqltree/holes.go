package sqltree

import (
	"crypto/rand"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Holes gives the SQL that takes the place of some nodes when a tree is printed. A node may be an
// expression, a query, or a table or subquery in FROM, whose SQL then includes the alias. The
// trees themselves never change.
type Holes map[*pg.Node]SQL

// markerPrefix starts the names that stand for holes while a tree is printed. No user can know it.
var markerPrefix = "m" + strings.ToLower(rand.Text())

// queryMarker comes before the marker of a query, which must itself be a query.
const queryMarker = "SELECT FROM "

// bytesPerNode is a low guess at what a node takes in print, to refuse hopeless sizes early.
const bytesPerNode = 2

// Node returns a new expression that prints as the given SQL.
func (h Holes) Node(sql SQL) *pg.Node {
	node := Column(markerPrefix)
	h[node] = sql
	return node
}

// Item returns a new item of FROM that prints as the given SQL.
func (h Holes) Item(sql SQL) *pg.Node {
	node := Table("", markerPrefix, markerPrefix)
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
	if names := StringsOf(node.GetColumnRef().GetFields()); len(names) > 0 && !slices.Contains(names, "") {
		return Name(names...)
	}
	if integer := node.GetAConst().GetIval(); integer != nil {
		return Int(int(integer.Ival))
	}
	return asOperand(h.tree(node))
}

// Query returns a query, without brackets, with its holes filled.
func (h Holes) Query(query *pg.SelectStmt) SQL { return h.tree(SelectNode(query)) }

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
	p.tree = Replace(root, func(node *pg.Node) *pg.Node {
		p.size += bytesPerNode
		if sql, ok := h[node]; ok {
			return p.mark(node, sql)
		}
		return nil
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

// mark returns a node of the same sort as the given one that stands for sql.
func (p *parts) mark(node *pg.Node, sql SQL) *pg.Node {
	name := markerPrefix + strconv.Itoa(len(p.pieces)) + "_"
	marker := Table("", name, name)
	switch {
	case node.GetSelectStmt() != nil:
		name = strings.Replace(name, "_", "q_", 1)
		marker = SelectNode(Select(nil, []*pg.Node{Table("", name, name)}))
	case node.GetRangeVar() == nil && node.GetRangeSubselect() == nil:
		marker = Column(name)
		sql = asOperand(sql)
	}
	p.pieces = append(p.pieces, sql)
	p.size = min(p.size+sql.size(), MaxPrinted+1)
	return marker
}

// cutMarker splits printed text around its first marker, and returns the marker's index.
func cutMarker(text string) (before string, index int, after string, found bool) {
	before, after, found = strings.Cut(text, markerPrefix)
	number, after, _ := strings.Cut(after, "_")
	if number, isQuery := strings.CutSuffix(number, "q"); isQuery {
		index, _ = strconv.Atoi(number)
		return strings.TrimSuffix(before, queryMarker), index, after, found
	}
	index, _ = strconv.Atoi(number)
	return before, index, after, found
}

package sqltree

import (
	"errors"
	"slices"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// MaxPrinted bounds the length of generated SQL, in which nested expressions repeat their parts.
const MaxPrinted = 4 * MaxBytes

// The errors of Print.
var (
	ErrTooLong    = errors.New("the query is too complex to rewrite")
	ErrUnfaithful = errors.New("the query uses syntax that cannot be written back faithfully")
)

// Print returns the text of a piece. Each tree in it has been read back and found the same: the
// printer is not PostgreSQL's own, and a bracket that it dropped would change an answer silently.
func Print(sql SQL) (string, error) {
	if sql.size() > MaxPrinted {
		return "", ErrTooLong
	}
	p := printer{printed: map[*parts][]SQL{}}
	if err := p.printTrees(treesIn(sql)); err != nil {
		return "", err
	}
	p.out.Grow(sql.size() + sql.size()/4) // The size of a tree is a low guess.
	if !p.write(sql) {
		return "", ErrTooLong
	}
	return p.out.String(), nil
}

type printer struct {
	// printed has each tree's text and the pieces in its holes, in order.
	printed map[*parts][]SQL
	out     strings.Builder
}

// treesIn returns each tree of a piece once.
func treesIn(sql SQL) []*parts {
	var trees []*parts
	seen := map[*parts]bool{nil: true}
	var visit func(SQL)
	visit = func(sql SQL) {
		if seen[sql.parts] {
			return
		}
		seen[sql.parts] = true
		if sql.parts.tree != nil {
			trees = append(trees, sql.parts)
		}
		for _, piece := range sql.parts.pieces {
			visit(piece)
		}
	}
	visit(sql)
	return trees
}

// printTrees takes all trees at once, since each call of the parser has a fixed cost.
func (p *printer) printTrees(trees []*parts) error {
	texts := roundTrip(trees)
	for i, tree := range trees {
		source := tree
		text := texts[i]
		if text == "" {
			var operands []*parts
			source, operands = bracketOperands(tree)
			text = roundTrip([]*parts{source})[0]
			if err := p.printTrees(operands); err != nil {
				return err
			}
		}
		if text == "" {
			return ErrUnfaithful
		}
		if tree.headless || tree.tree.GetSelectStmt() == nil {
			text = strings.TrimPrefix(text, "SELECT ")
		}
		var ok bool
		if p.printed[tree], ok = source.fill(text); !ok {
			return ErrUnfaithful
		}
	}
	return nil
}

// treeVersion is the version of the parser, which the printer insists on.
var treeVersion = sync.OnceValue(func() int32 {
	empty, _ := pg.Parse("")
	return empty.GetVersion()
})

// roundTrip returns the text of each tree as a query, or "" for one that does not read back the same.
func roundTrip(trees []*parts) []string {
	texts := make([]string, len(trees))
	if len(trees) == 0 {
		return texts
	}
	statements := make([]*pg.RawStmt, len(trees))
	for i, p := range trees {
		statements[i] = &pg.RawStmt{Stmt: p.tree}
		if p.tree.GetSelectStmt() == nil {
			statements[i].Stmt = SelectNode(Select(Targets([]*pg.Node{p.tree}), nil))
		}
	}
	printed, err := pg.Deparse(&pg.ParseResult{Version: treeVersion(), Stmts: statements})
	if err != nil {
		return texts
	}
	again, err := pg.Parse(printed)
	if err != nil || len(again.Stmts) != len(trees) {
		return texts
	}
	for i := range texts {
		if read := again.Stmts[i]; Equal(read.Stmt, statements[i].Stmt) {
			texts[i] = strings.TrimSpace(textOf(read, printed))
		}
	}
	return texts
}

// bracketOperands returns a tree in which each operation that is an operand of another is a piece
// of its own, and so stands in brackets whatever the printer thinks. It returns those pieces too.
func bracketOperands(original *parts) (repaired *parts, operands []*parts) {
	nested := map[*pg.Node]bool{}
	Walk(original.tree, func(node *pg.Node) bool {
		if isOperation(node) || node.GetAIndirection() != nil {
			for _, operand := range operandsOf(node) {
				nested[operand] = isOperation(operand) || operand == node.GetAIndirection().GetArg()
			}
		}
		return !nested[node]
	})
	repaired = &parts{pieces: slices.Clone(original.pieces)}
	repaired.tree = Replace(original.tree, func(node *pg.Node) *pg.Node {
		if !nested[node] {
			return nil
		}
		operand := &parts{tree: node, pieces: original.pieces, markers: countMarkers(node)}
		operands = append(operands, operand)
		return repaired.mark(node, SQL{parts: operand})
	})
	repaired.markers = countMarkers(repaired.tree)
	return repaired, operands
}

func operandsOf(node *pg.Node) []*pg.Node {
	return append(Children(node), node.GetAExpr().GetRexpr().GetList().GetItems()...)
}

func isOperation(node *pg.Node) bool {
	switch node.GetNode().(type) {
	case *pg.Node_AExpr, *pg.Node_BoolExpr, *pg.Node_NullTest, *pg.Node_BooleanTest, *pg.Node_TypeCast,
		*pg.Node_CollateClause, *pg.Node_JsonIsPredicate:
		return true
	}
	number, _ := NumberOf(node)
	return number < 0 || node.GetSubLink().GetTestexpr() != nil || node.GetFuncCall().GetFuncformat() == pg.CoercionForm_COERCE_SQL_SYNTAX
}

// write reports false once the text is too long.
func (p *printer) write(sql SQL) bool {
	if sql.parts == nil {
		p.out.WriteString(sql.text)
		return p.out.Len() <= MaxPrinted
	}
	pieces := sql.parts.pieces
	if sql.parts.tree != nil {
		pieces = p.printed[sql.parts]
	}
	return !slices.ContainsFunc(pieces, func(piece SQL) bool { return !p.write(piece) })
}

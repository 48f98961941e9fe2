package rewrite

import (
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// fragment is generated SQL that takes a place in a parse tree. The tree holds a marker, a name
// that no user can know, and printing puts the text there. Parsing our own SQL only to print it
// again would cost more than all the rest of a rewriting.
type fragment struct {
	// sql is a name, or stands in brackets.
	sql string
	// original is the expression that the fragment replaces, if any.
	original *pg.Node
	// estimated is set if its value comes from a sample, and slopes then say how it may be off.
	estimated bool
	slopes    []slope
	number    bool
}

var markerPrefix = "m" + strings.ToLower(rand.Text())

// maxGenerated bounds the length of generated SQL, in which nested expressions repeat their parts.
const maxGenerated = 4 * MaxBytes

func (r *rewriter) marker(f *fragment) string {
	r.fragments = append(r.fragments, f)
	return markerPrefix + strconv.Itoa(len(r.fragments)-1) + "_"
}

// raw returns an expression that prints as the given SQL.
func (r *rewriter) raw(sql string) *pg.Node {
	return columnNode(r.marker(&fragment{sql: sql}))
}

// rawTable returns an item of FROM that prints as the given query.
func (r *rewriter) rawTable(query, alias string) *pg.Node {
	return pg.MakeFullRangeVarNode("", r.marker(&fragment{sql: "(\n" + query + "\n)"}), alias, -1)
}

// replace puts a fragment in a node's place.
func (r *rewriter) replace(node *pg.Node, f *fragment) {
	f.original = &pg.Node{Node: node.Node}
	node.Node = columnNode(r.marker(f)).Node
}

// fragmentAt returns the fragment that a node stands for, or nil.
func (r *rewriter) fragmentAt(node *pg.Node) *fragment {
	_, name, _ := columnName(node)
	index, ok := strings.CutPrefix(name, markerPrefix)
	if !ok {
		return nil
	}
	i, _ := strconv.Atoi(strings.TrimSuffix(index, "_"))
	return r.fragments[i]
}

// restored returns a copy of an expression as it was before any replacement.
func (r *rewriter) restored(node *pg.Node) *pg.Node {
	node = clone(node)
	walk(node, func(node *pg.Node) bool {
		f := r.fragmentAt(node)
		if f != nil && f.original != nil {
			node.Node = f.original.Node
		}
		return f == nil
	})
	return node
}

// querySQL prints a query.
func (r *rewriter) querySQL(query *pg.SelectStmt) string {
	if r.failure != nil {
		return ""
	}
	printed, err := deparse(query)
	if err != nil {
		r.fail(refuse("the query cannot be written back: %v", err))
	}
	var out strings.Builder
	for {
		before, after, found := strings.Cut(printed, markerPrefix)
		if out.WriteString(before); !found {
			return r.bounded(out.String())
		}
		var index string
		index, printed, _ = strings.Cut(after, "_")
		i, _ := strconv.Atoi(index)
		out.WriteString(r.bounded(r.fragments[i].sql))
		r.bounded(out.String())
	}
}

func (r *rewriter) bounded(sql string) string {
	if len(sql) > maxGenerated {
		r.fail(errTooComplex)
	}
	if r.failure != nil {
		return ""
	}
	return sql
}

// sql prints an expression so that it can stand as an operand.
func (r *rewriter) sql(node *pg.Node) string {
	if f := r.fragmentAt(node); f != nil {
		return f.sql
	}
	if integer := node.GetAConst().GetIval(); integer != nil {
		return "(" + strconv.Itoa(int(integer.Ival)) + ")"
	}
	printed := strings.TrimPrefix(r.querySQL(newSelect([]*pg.Node{target("", node)}, nil)), "SELECT ")
	if node.GetColumnRef() != nil {
		return printed
	}
	return "(" + printed + ")"
}

// float prints an expression as a float8.
func (r *rewriter) float(node *pg.Node) string { return r.sql(node) + "::float8" }

// sprintf builds SQL from parts that may themselves be long.
func (r *rewriter) sprintf(format string, parts ...string) string {
	args := make([]any, len(parts))
	for i, part := range parts {
		args[i] = part
	}
	return r.bounded(fmt.Sprintf(format, args...))
}

// treeVersion is the version of the parser, which the printer insists on.
var treeVersion = sync.OnceValue(func() int32 {
	empty, _ := pg.Parse("")
	return empty.GetVersion()
})

func deparse(query *pg.SelectStmt) (string, error) {
	return pg.Deparse(&pg.ParseResult{Version: treeVersion(), Stmts: []*pg.RawStmt{{Stmt: selectNode(query)}}})
}

// survivesPrinting reports whether a query reads back as the same tree. The printer is not
// PostgreSQL's own, and a bracket that it dropped would change an answer silently.
func survivesPrinting(query *pg.SelectStmt) bool {
	printed, err := deparse(query)
	if err != nil {
		return false
	}
	again, err := pg.Parse(printed)
	return err == nil && len(again.Stmts) == 1 && identical(again.Stmts[0].Stmt, selectNode(query))
}

// parseExpr parses an expression of a sample's design, and returns nil if it is not one.
func parseExpr(sql string) *pg.Node {
	tree, err := parseTree("SELECT " + sql)
	if err != nil || len(tree.Stmts) != 1 {
		return nil
	}
	if list := tree.Stmts[0].Stmt.GetSelectStmt().GetTargetList(); len(list) == 1 {
		return list[0].GetResTarget().Val
	}
	return nil
}

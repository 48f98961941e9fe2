// Package nodetree reads pg_node_tree, the form in which PostgreSQL stores a view's query or a SQL
// function's body. Only that form shows the built-in functions and casts that an expression
// uses, since pg_depend leaves out all that is built in.
//
// The reader knows the syntax and no list of fields, so it reads every version's trees.
package nodetree

import (
	"cmp"
	"encoding/binary"
	"strconv"
	"strings"
)

// Node is one node of a tree, such as {FUNCEXPR :funcid 1178 :args ({VAR :vartype 1184})}.
type Node struct {
	Kind string
	// Lists are flattened in both maps, which go by the field's name.
	values   map[string][]string
	children map[string][]*Node
}

// Parse returns all the nodes of a tree, each before those inside it.
func Parse(tree string) []*Node {
	type openNode struct {
		*Node
		field string
		// named is set right after a field's name, where even a word with a colon is a value.
		named bool
	}
	var (
		nodes []*Node
		stack []*openNode
	)
	for rest := tree; rest != ""; {
		var token string
		token, rest = next(rest)
		top := &openNode{Node: newNode()}
		if len(stack) > 0 {
			top = stack[len(stack)-1]
		}
		isValue := top.named
		top.named = false
		switch {
		case token == "{":
			node := newNode()
			node.Kind, rest = next(rest)
			top.children[top.field] = append(top.children[top.field], node)
			nodes = append(nodes, node)
			stack = append(stack, &openNode{Node: node})
		case token == "}" && len(stack) > 0:
			stack = stack[:len(stack)-1]
		case token == "(" || token == ")":
		case strings.HasPrefix(token, ":") && !isValue:
			top.field = token[1:]
			top.named = true
		default:
			top.values[top.field] = append(top.values[top.field], token)
		}
	}
	return nodes
}

func newNode() *Node { return &Node{values: map[string][]string{}, children: map[string][]*Node{}} }

// next splits off one token, as the server's pg_strtok does.
func next(text string) (token, rest string) {
	text = strings.TrimLeft(text, " \n\t")
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '(', ')', '{', '}', ' ', '\n', '\t':
			end := max(i, 1)
			return text[:end], text[end:]
		}
	}
	return text, ""
}

// Children returns the nodes in a field.
func (n *Node) Children(field string) []*Node { return n.children[field] }

// OIDs returns the numbers in the given fields, without zeros.
func (n *Node) OIDs(fields ...string) []uint32 {
	var oids []uint32
	for _, field := range fields {
		for _, value := range n.values[field] {
			if oid, err := strconv.ParseUint(value, 10, 32); err == nil && oid != 0 {
				oids = append(oids, uint32(oid))
			}
		}
	}
	return oids
}

// OID returns the first of OIDs, or 0.
func (n *Node) OID(fields ...string) uint32 {
	if oids := n.OIDs(fields...); len(oids) > 0 {
		return oids[0]
	}
	return 0
}

const boolOID = 16

// Type returns the OID of an expression's type, or 0 if the node does not say.
func (n *Node) Type() uint32 {
	switch n.Kind {
	case "BOOLEXPR", "NULLTEST", "BOOLEANTEST", "SCALARARRAYOPEXPR", "ROWCOMPAREEXPR":
		return boolOID
	case "TARGETENTRY":
		return n.children["expr"][0].Type()
	case "COLLATEEXPR", "NAMEDARGEXPR":
		return n.children["arg"][0].Type()
	}
	return n.OID("vartype", "consttype", "paramtype", "aggtype", "wintype", "refrestype", "funcresulttype", "opresulttype",
		"resulttype", "casetype", "typeId", "array_typeid", "row_typeid", "coalescetype", "minmaxtype", "type")
}

// ConstOID returns the value of a constant of a type such as regconfig, or 0 if it is NULL.
func (n *Node) ConstOID() uint32 {
	// A Datum's bytes are in the server's order, and those that the OID does not fill are zero.
	datum := n.constBytes()
	if len(datum) < 4 {
		return 0
	}
	return cmp.Or(binary.LittleEndian.Uint32(datum), binary.BigEndian.Uint32(datum[len(datum)-4:]))
}

// Text returns the value of a constant of type text, or "" for any other node.
func (n *Node) Text() string {
	const (
		textOID    = 25
		headerSize = 4
	)
	value := n.constBytes()
	if n.OID("consttype") != textOID || len(value) < headerSize {
		return ""
	}
	return string(value[headerSize:])
}

// constBytes reads a constant's value, which is printed as its length, "[", its bytes and "]".
func (n *Node) constBytes() []byte {
	var bytes []byte
	for i, word := range n.values["constvalue"] {
		// The server prints each as a char, signed or not.
		if number, err := strconv.Atoi(word); err == nil && i > 0 {
			bytes = append(bytes, byte(number&0xff))
		}
	}
	return bytes
}

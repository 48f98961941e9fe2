package rewrite

import (
	"reflect"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// walk calls visit on a node and, for as long as visit returns true, on the nodes below it. Visit
// may replace a node's content.
func walk(node *pg.Node, visit func(*pg.Node) bool) {
	if node.GetNode() != nil && visit(node) {
		for _, child := range children(node) {
			walk(child, visit)
		}
	}
}

func walkAll(nodes []*pg.Node, visit func(*pg.Node) bool) {
	for _, node := range nodes {
		walk(node, visit)
	}
}

// children returns the nearest nodes below a node. It goes by reflection so that no kind of node,
// present or future, can hide a table or an aggregate.
func children(node *pg.Node) []*pg.Node {
	if node.GetNode() == nil {
		return nil
	}
	return appendChildren(nil, reflect.ValueOf(node.Node).Elem())
}

var nodeType = reflect.TypeFor[*pg.Node]()

func appendChildren(found []*pg.Node, message reflect.Value) []*pg.Node {
	add := func(pointer reflect.Value) {
		if pointer.IsNil() {
			return
		}
		if pointer.Type() == nodeType {
			node, _ := reflect.TypeAssert[*pg.Node](pointer)
			found = append(found, node)
		} else {
			found = appendChildren(found, pointer.Elem())
		}
	}
	for _, index := range messageFields(message.Type()) {
		field := message.Field(index)
		if field.Kind() == reflect.Pointer {
			add(field)
			continue
		}
		for i := range field.Len() {
			add(field.Index(i))
		}
	}
	return found
}

var messageFieldCache sync.Map // reflect.Type to []int

// messageFields returns the indexes of the fields that hold a message or a list of messages.
func messageFields(message reflect.Type) []int {
	if cached, ok := messageFieldCache.Load(message); ok {
		indexes, _ := cached.([]int)
		return indexes
	}
	var indexes []int
	for i := range message.NumField() {
		field := message.Field(i)
		held := field.Type
		if held.Kind() == reflect.Slice {
			held = held.Elem()
		}
		if field.IsExported() && held.Kind() == reflect.Pointer {
			indexes = append(indexes, i)
		}
	}
	messageFieldCache.Store(message, indexes)
	return indexes
}

func selectNode(query *pg.SelectStmt) *pg.Node {
	return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: query}}
}

// eachSelect visits a query and every query in it, the arms of set operations included.
func eachSelect(query *pg.SelectStmt, visit func(*pg.SelectStmt)) {
	var withArms func(*pg.SelectStmt)
	withArms = func(query *pg.SelectStmt) {
		if query != nil {
			visit(query)
			withArms(query.Larg)
			withArms(query.Rarg)
		}
	}
	walk(selectNode(query), func(node *pg.Node) bool {
		withArms(node.GetSelectStmt())
		return true
	})
}

func relationName(table *pg.RangeVar) Name {
	return Name{Schema: table.Schemaname, Name: table.Relname}
}

func functionName(call *pg.FuncCall) Name {
	parts := call.Funcname
	name := Name{Name: parts[len(parts)-1].GetString_().GetSval()}
	if len(parts) > 1 {
		name.Schema = parts[len(parts)-2].GetString_().GetSval()
	}
	return name
}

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
	switch node.GetNode().(type) {
	case nil, *pg.Node_ColumnRef, *pg.Node_AConst, *pg.Node_String_:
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

// messageFields returns the indexes of the fields that hold a message or a list of messages.
var messageFields = fieldsWhere(func(field reflect.StructField) bool {
	held := field.Type
	if held.Kind() == reflect.Slice {
		held = held.Elem()
	}
	return held.Kind() == reflect.Pointer
})

// fieldsWhere returns a function that lists the exported fields of a struct type that pass a test.
// It remembers its answers, since asking a type for its fields is slow.
func fieldsWhere(test func(reflect.StructField) bool) func(reflect.Type) []int {
	var known sync.Map
	return func(message reflect.Type) []int {
		if cached, ok := known.Load(message); ok {
			indexes, _ := cached.([]int)
			return indexes
		}
		var indexes []int
		for i := range message.NumField() {
			if field := message.Field(i); field.IsExported() && test(field) {
				indexes = append(indexes, i)
			}
		}
		known.Store(message, indexes)
		return indexes
	}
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

// clone returns a deep copy of a tree. It is several times faster than proto.Clone, which tries
// every kind of node at each node.
func clone[M pg.Node | pg.SelectStmt | pg.FuncCall | pg.CaseExpr](message *M) *M {
	copied, _ := reflect.TypeAssert[*M](clonePointer(reflect.ValueOf(message)))
	return copied
}

var exportedFields = fieldsWhere(func(reflect.StructField) bool { return true })

func clonePointer(pointer reflect.Value) reflect.Value {
	if pointer.IsNil() {
		return pointer
	}
	copied := reflect.New(pointer.Type().Elem())
	for _, index := range exportedFields(pointer.Type().Elem()) {
		from, to := pointer.Elem().Field(index), copied.Elem().Field(index)
		switch {
		case from.IsZero():
		case from.Kind() == reflect.Pointer:
			to.Set(clonePointer(from))
		case from.Kind() == reflect.Interface:
			to.Set(clonePointer(from.Elem()))
		case from.Kind() == reflect.Slice && from.Type().Elem().Kind() == reflect.Pointer:
			to.Grow(from.Len())
			to.SetLen(from.Len())
			for i := range from.Len() {
				to.Index(i).Set(clonePointer(from.Index(i)))
			}
		default:
			to.Set(from)
		}
	}
	return copied
}

// anyNode reports whether test holds for a node or for one below it.
func anyNode(node *pg.Node, test func(*pg.Node) bool) bool {
	found := false
	walk(node, func(node *pg.Node) bool {
		found = found || test(node)
		return !found
	})
	return found
}

// eachOwnNode is like walk over several nodes, but stays out of their subqueries.
func eachOwnNode(nodes []*pg.Node, visit func(*pg.Node)) {
	walkAll(nodes, func(node *pg.Node) bool {
		visit(node)
		return node.GetSelectStmt() == nil
	})
}

func isSubLink(node *pg.Node) bool { return node.GetSubLink() != nil }

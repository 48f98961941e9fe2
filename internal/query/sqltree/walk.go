package sqltree

import (
	"reflect"
	"slices"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Walk calls visit on a node and, for as long as visit returns true, on the nodes below it.
func Walk(node *pg.Node, visit func(*pg.Node) bool) {
	if node.GetNode() != nil && visit(node) {
		eachChild(node, func(child *pg.Node) { Walk(child, visit) })
	}
}

// WalkAll walks each of several nodes.
func WalkAll(nodes []*pg.Node, visit func(*pg.Node) bool) {
	for _, node := range nodes {
		Walk(node, visit)
	}
}

// Contains reports whether test holds for a node or for one below it.
func Contains(node *pg.Node, test func(*pg.Node) bool) bool {
	found := false
	Walk(node, func(node *pg.Node) bool {
		found = found || test(node)
		return !found
	})
	return found
}

// WalkLevel visits nodes and those below them, but stays out of their subqueries.
func WalkLevel(nodes []*pg.Node, visit func(*pg.Node)) {
	WalkAll(nodes, func(node *pg.Node) bool {
		visit(node)
		return node.GetSelectStmt() == nil
	})
}

// LevelContains is like Contains for several nodes, but stays out of their subqueries.
func LevelContains(nodes []*pg.Node, test func(*pg.Node) bool) bool {
	found := false
	WalkLevel(nodes, func(node *pg.Node) { found = found || test(node) })
	return found
}

// Children returns the nearest nodes below a node.
func Children(node *pg.Node) (children []*pg.Node) {
	eachChild(node, func(child *pg.Node) { children = append(children, child) })
	return children
}

// eachChild goes by reflection so that no kind of node, present or future, can hide a table or an aggregate.
func eachChild(node *pg.Node, visit func(*pg.Node)) {
	switch node.GetNode().(type) {
	case nil, *pg.Node_ColumnRef, *pg.Node_AConst, *pg.Node_String_:
	default:
		eachNodeIn(reflect.ValueOf(node.Node).Elem().Field(0).Elem(), visit)
	}
}

var nodeType = reflect.TypeFor[*pg.Node]()

func eachNodeIn(message reflect.Value, visit func(*pg.Node)) {
	follow := func(pointer reflect.Value) {
		if pointer.IsNil() {
			return
		}
		if pointer.Type() == nodeType {
			node, _ := reflect.TypeAssert[*pg.Node](pointer)
			visit(node)
		} else {
			eachNodeIn(pointer.Elem(), visit)
		}
	}
	for _, index := range messageFields(message.Type()) {
		field := message.Field(index)
		if field.Kind() == reflect.Pointer {
			follow(field)
			continue
		}
		for i := range field.Len() {
			follow(field.Index(i))
		}
	}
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

// Clauses returns a query's own nodes: all but its CTEs and the arms of a set operation.
func Clauses(query *pg.SelectStmt) []*pg.Node {
	return slices.Concat(query.FromClause, query.TargetList, query.GroupClause, query.WindowClause,
		query.SortClause, query.DistinctClause, query.ValuesLists,
		[]*pg.Node{query.WhereClause, query.HavingClause, query.LimitCount, query.LimitOffset})
}

// AppendNew appends an item unless the list has it.
func AppendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

package sqltree

import (
	"reflect"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Clone returns a deep copy of a tree. It is several times faster than proto.Clone, which tries
// every kind of node at each node.
func Clone(node *pg.Node) *pg.Node {
	return Replace(node, func(*pg.Node) *pg.Node { return nil })
}

// Replace returns a deep copy of a tree. Where replace returns a node, the copy holds that one in
// place of the original and all below it.
func Replace(node *pg.Node, replace func(*pg.Node) *pg.Node) *pg.Node {
	copied, _ := reflect.TypeAssert[*pg.Node](copyPointer(reflect.ValueOf(node), replace))
	return copied
}

// ReplaceAll is Replace for each of several trees.
func ReplaceAll(nodes []*pg.Node, replace func(*pg.Node) *pg.Node) []*pg.Node {
	var copies []*pg.Node
	for _, node := range nodes {
		copies = append(copies, Replace(node, replace))
	}
	return copies
}

// Shallow returns a copy of a message that shares its parts.
func Shallow[M pg.SelectStmt | pg.FuncCall | pg.JoinExpr | pg.RangeSubselect](message *M) *M {
	copied := new(M)
	from, to := reflect.ValueOf(message).Elem(), reflect.ValueOf(copied).Elem()
	for _, index := range exportedFields(from.Type()) {
		to.Field(index).Set(from.Field(index))
	}
	return copied
}

var exportedFields = fieldsWhere(func(reflect.StructField) bool { return true })

func copyPointer(pointer reflect.Value, replace func(*pg.Node) *pg.Node) reflect.Value {
	if pointer.IsNil() {
		return pointer
	}
	if pointer.Type() == nodeType {
		node, _ := reflect.TypeAssert[*pg.Node](pointer)
		if replacement := replace(node); replacement != nil {
			return reflect.ValueOf(replacement)
		}
		switch node.Node.(type) {
		case *pg.Node_String_:
			return pointer
		case *pg.Node_ColumnRef, *pg.Node_AConst: // Nothing changes these in place.
			return reflect.ValueOf(&pg.Node{Node: node.Node})
		}
	}
	copied := reflect.New(pointer.Type().Elem())
	for _, index := range exportedFields(pointer.Type().Elem()) {
		from, to := pointer.Elem().Field(index), copied.Elem().Field(index)
		switch {
		case from.IsZero():
		case from.Kind() == reflect.Pointer:
			to.Set(copyPointer(from, replace))
		case from.Kind() == reflect.Interface:
			to.Set(copyPointer(from.Elem(), replace))
		case from.Kind() == reflect.Slice && from.Type().Elem().Kind() == reflect.Pointer:
			to.Grow(from.Len())
			to.SetLen(from.Len())
			for i := range from.Len() {
				to.Index(i).Set(copyPointer(from.Index(i), replace))
			}
		default:
			to.Set(from)
		}
	}
	return copied
}

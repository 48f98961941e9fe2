package rewrite

import (
	"reflect"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// identical reports whether two trees differ only in where they stood in the text.
func identical(a, b *pg.Node) bool {
	return sameValue(reflect.ValueOf(a), reflect.ValueOf(b), false)
}

// equivalent is like identical, but takes x and t.x for one column. Within one valid query they
// are: were they not, x would be ambiguous.
func equivalent(a, b *pg.Node) bool {
	return sameValue(reflect.ValueOf(a), reflect.ValueOf(b), true)
}

var columnRefType = reflect.TypeFor[*pg.Node_ColumnRef]()

func sameValue(a, b reflect.Value, anyQualifier bool) bool {
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		if anyQualifier && a.Type() == columnRefType {
			return sameColumn(a, b)
		}
		return a.Elem().Type() == b.Elem().Type() && sameValue(a.Elem(), b.Elem(), anyQualifier)
	case reflect.Slice:
		same := a.Len() == b.Len()
		for i := 0; same && i < a.Len(); i++ {
			same = sameValue(a.Index(i), b.Index(i), anyQualifier)
		}
		return same
	case reflect.Struct:
		for _, i := range meaningfulFields(a.Type()) {
			if !sameValue(a.Field(i), b.Field(i), anyQualifier) {
				return false
			}
		}
		return true
	default:
		return a.Equal(b)
	}
}

func sameColumn(a, b reflect.Value) bool {
	refA, _ := reflect.TypeAssert[*pg.Node_ColumnRef](a)
	refB, _ := reflect.TypeAssert[*pg.Node_ColumnRef](b)
	qualifierA, nameA, _ := columnName(&pg.Node{Node: refA})
	qualifierB, nameB, _ := columnName(&pg.Node{Node: refB})
	return nameA == nameB && (qualifierA == qualifierB || qualifierA == "" || qualifierB == "")
}

var meaningfulFields = fieldsWhere(func(field reflect.StructField) bool {
	return !strings.HasSuffix(field.Name, "Location")
})

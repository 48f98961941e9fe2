package sqltree

import (
	"reflect"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Equal reports whether two trees differ only in where they stood in the text.
func Equal(a, b *pg.Node) bool {
	if a == b || reflect.TypeOf(a.GetNode()) != reflect.TypeOf(b.GetNode()) {
		return a == b
	}
	return sameValue(reflect.ValueOf(a), reflect.ValueOf(b))
}

func sameValue(a, b reflect.Value) bool {
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return a.IsNil() == b.IsNil()
		}
		return a.Elem().Type() == b.Elem().Type() && sameValue(a.Elem(), b.Elem())
	case reflect.Slice:
		same := a.Len() == b.Len()
		for i := 0; same && i < a.Len(); i++ {
			same = sameValue(a.Index(i), b.Index(i))
		}
		return same
	case reflect.Struct:
		for _, i := range meaningfulFields(a.Type()) {
			if !sameValue(a.Field(i), b.Field(i)) {
				return false
			}
		}
		return true
	default:
		return a.Equal(b)
	}
}

var meaningfulFields = fieldsWhere(func(field reflect.StructField) bool {
	return !strings.HasSuffix(field.Name, "Location")
})

// Key returns a string that two trees share if, and only if, they are Equal.
func Key(node *pg.Node) string { return string(appendKey(nil, reflect.ValueOf(node))) }

func appendKey(key []byte, value reflect.Value) []byte {
	switch value.Kind() {
	case reflect.Interface:
		if !value.IsNil() {
			key = append(key, value.Elem().Type().Elem().Name()...)
			key = appendKey(key, value.Elem())
		}
	case reflect.Pointer:
		if !value.IsNil() {
			key = append(key, '{')
			for _, i := range meaningfulFields(value.Type().Elem()) {
				key = appendKey(key, value.Elem().Field(i))
			}
		}
	case reflect.Slice:
		for i := range value.Len() {
			key = appendKey(key, value.Index(i))
		}
	case reflect.String:
		key = strconv.AppendQuote(key, value.String())
	case reflect.Bool:
		key = strconv.AppendBool(key, value.Bool())
	case reflect.Int32, reflect.Int64:
		key = strconv.AppendInt(key, value.Int(), 10)
	case reflect.Uint32, reflect.Uint64:
		key = strconv.AppendUint(key, value.Uint(), 10)
	default:
		key = strconv.AppendFloat(key, value.Float(), 'g', -1, 64)
	}
	return append(key, ';')
}

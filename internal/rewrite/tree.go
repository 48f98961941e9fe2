package rewrite

import (
	"reflect"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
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

func clone[M proto.Message](message M) M { return proto.CloneOf(message) }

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

// columnName splits a column reference into its last two names, of which the first may be empty.
// The second is "*" for a star; a column of that name is then taken for one, and refused like one.
func columnName(node *pg.Node) (qualifier, name string, ok bool) {
	fields := node.GetColumnRef().GetFields()
	if len(fields) == 0 {
		return "", "", false
	}
	if len(fields) > 1 {
		qualifier = fields[len(fields)-2].GetString_().GetSval()
	}
	if last := fields[len(fields)-1]; last.GetAStar() == nil {
		return qualifier, last.GetString_().GetSval(), true
	}
	return qualifier, "*", true
}

func columnNode(names ...string) *pg.Node {
	return pg.MakeColumnRefNode(stringNodes(names), -1)
}

func stringNodes(texts []string) []*pg.Node {
	nodes := make([]*pg.Node, len(texts))
	for i, text := range texts {
		nodes[i] = pg.MakeStrNode(text)
	}
	return nodes
}

func stringsOf(nodes []*pg.Node) []string {
	texts := make([]string, len(nodes))
	for i, node := range nodes {
		texts[i] = node.GetString_().GetSval()
	}
	return texts
}

func target(name string, value *pg.Node) *pg.Node {
	return pg.MakeResTargetNodeWithNameAndVal(name, value, -1)
}

func targets(values []*pg.Node) []*pg.Node {
	list := make([]*pg.Node, len(values))
	for i, value := range values {
		list[i] = target("", value)
	}
	return list
}

func newSelect(targetList, from []*pg.Node) *pg.SelectStmt {
	return &pg.SelectStmt{
		TargetList: targetList, FromClause: from,
		Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT,
	}
}

// operator returns the name of a plain operator expression, or "".
func operator(node *pg.Node) string {
	if expr := node.GetAExpr(); expr.GetKind() == pg.A_Expr_Kind_AEXPR_OP && len(expr.Name) == 1 {
		return expr.Name[0].GetString_().GetSval()
	}
	return ""
}

// conjuncts splits a condition at its ANDs.
func conjuncts(condition *pg.Node) []*pg.Node {
	if condition == nil {
		return nil
	}
	if condition.GetBoolExpr().GetBoolop() != pg.BoolExprType_AND_EXPR {
		return []*pg.Node{condition}
	}
	var all []*pg.Node
	for _, arg := range condition.GetBoolExpr().Args {
		all = append(all, conjuncts(arg)...)
	}
	return all
}

func conjunction(conditions []*pg.Node) *pg.Node {
	switch len(conditions) {
	case 0:
		return nil
	case 1:
		return conditions[0]
	}
	return pg.MakeBoolExprNode(pg.BoolExprType_AND_EXPR, conditions, -1)
}

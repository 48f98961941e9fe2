package advise

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// walk visits a parse tree from the top, and skips what is below a node for which visit is false.
func walk(node proto.Message, visit func(proto.Message) bool) {
	message := node.ProtoReflect()
	if !message.IsValid() || !visit(node) {
		return
	}
	fields := message.Descriptor().Fields()
	if oneofs := message.Descriptor().Oneofs(); oneofs.Len() > 0 { // a Node has hundreds, and one is set
		if field := message.WhichOneof(oneofs.Get(0)); field != nil {
			walk(message.Get(field).Message().Interface(), visit)
		}
		return
	}
	for i := range fields.Len() {
		switch field := fields.Get(i); {
		case field.Kind() != protoreflect.MessageKind:
		case field.IsList():
			items := message.Get(field).List()
			for item := range items.Len() {
				walk(items.Get(item).Message().Interface(), visit)
			}
		default:
			walk(message.Get(field).Message().Interface(), visit)
		}
	}
}

// names returns the parts of a dotted name, with "" for a star.
func names(nodes []*pg.Node) []string {
	parts := make([]string, len(nodes))
	for i, node := range nodes {
		parts[i] = node.GetString_().GetSval()
	}
	return parts
}

func lastName(nodes []*pg.Node) string {
	if len(nodes) == 0 {
		return ""
	}
	return nodes[len(nodes)-1].GetString_().GetSval()
}

// conjuncts returns the terms that AND joins.
func conjuncts(condition *pg.Node) []*pg.Node {
	if condition == nil {
		return nil
	}
	and := condition.GetBoolExpr()
	if and.GetBoolop() != pg.BoolExprType_AND_EXPR {
		return []*pg.Node{condition}
	}
	var terms []*pg.Node
	for _, term := range and.GetArgs() {
		terms = append(terms, conjuncts(term)...)
	}
	return terms
}

func hasColumn(node *pg.Node) (found bool) {
	walk(node, func(m proto.Message) bool {
		_, isColumn := m.(*pg.ColumnRef)
		found = found || isColumn
		return !found
	})
	return found
}

// deparse writes an expression as SQL.
func deparse(expression *pg.Node) (string, error) {
	tree, err := pg.Parse("SELECT 1")
	if err != nil {
		return "", err
	}
	tree.GetStmts()[0].GetStmt().GetSelectStmt().GetTargetList()[0].GetResTarget().Val = expression
	text, err := pg.Deparse(tree)
	return strings.TrimPrefix(text, "SELECT "), err
}

// maxSets keeps a wide CUBE from becoming thousands of groupings.
const maxSets = 64

// groupingSets expands a GROUP BY list, whose items combine as a product.
func groupingSets(items []*pg.Node) [][]*pg.Node {
	sets := [][]*pg.Node{nil}
	for _, item := range items {
		sets = product(sets, setsOf(item))
	}
	return sets
}

func setsOf(item *pg.Node) [][]*pg.Node {
	if row := item.GetRowExpr(); row != nil {
		return [][]*pg.Node{row.GetArgs()}
	}
	set := item.GetGroupingSet()
	if set == nil {
		return [][]*pg.Node{{item}}
	}
	sets := [][]*pg.Node{nil}
	switch content := set.GetContent(); set.GetKind() {
	case pg.GroupingSetKind_GROUPING_SET_ROLLUP:
		for i := range content {
			sets = append(sets, groupingSets(content[:i+1])...)
		}
	case pg.GroupingSetKind_GROUPING_SET_CUBE:
		for _, member := range content {
			sets = product(sets, append(setsOf(member), nil))
		}
	case pg.GroupingSetKind_GROUPING_SET_SETS:
		sets = nil
		for _, member := range content {
			sets = append(sets, setsOf(member)...)
		}
	default:
	}
	return sets
}

func product(left, right [][]*pg.Node) [][]*pg.Node {
	var sets [][]*pg.Node
	for _, l := range left {
		for _, r := range right {
			if len(sets) < maxSets {
				sets = append(sets, append(slices.Clip(l), r...))
			}
		}
	}
	return sets
}

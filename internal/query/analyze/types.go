package analyze

import (
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// firstAssignedOID is above the OID of every built-in type, none of which is a domain.
const firstAssignedOID = 10000

// hashOnlyTypes are the built-in types that have an equality and no order.
var hashOnlyTypes = []uint32{pgtype.XIDOID, pgtype.CIDOID, pgtype.ACLItemOID, pgtype.XIDArrayOID, pgtype.CIDArrayOID, pgtype.ACLItemArrayOID}

// widening lists the numeric types in the order in which arithmetic and CASE widen them.
var widening = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.Float8OID}

// keywordTypes are the numeric types by the names that the grammar gives to bigint, double precision and the like.
var keywordTypes = map[string]uint32{
	"int2": pgtype.Int2OID, "int4": pgtype.Int4OID, "int8": pgtype.Int8OID,
	"numeric": pgtype.NumericOID, "float4": pgtype.Float4OID, "float8": pgtype.Float8OID,
}

// NumberType returns the built-in numeric type that a node casts to, or 0.
func NumberType(node *pg.Node) uint32 {
	name := node.GetTypeCast().GetTypeName()
	names := sqltree.StringsOf(name.GetNames())
	if name == nil || name.ArrayBounds != nil || len(names) > 1 && names[0] != "pg_catalog" {
		return 0
	}
	return keywordTypes[names[len(names)-1]]
}

// tableColumn returns the column of a relation that a node refers to.
func (t *boundTree) tableColumn(node *pg.Node) (Column, bool) {
	table, name, _ := sqltree.ColumnName(node)
	if source := t.sources[table]; source != nil && source.Relation != nil {
		return source.Relation.Column(name)
	}
	return Column{}, false
}

// declaredType is like evidentType, but also returns a column's type if that is a user's own.
func (t *boundTree) declaredType(node *pg.Node) uint32 {
	if column, ok := t.tableColumn(node); ok {
		return column.Type
	}
	return t.evidentType(node)
}

// evidentType returns the built-in type of a column, or of plain arithmetic, which spares most
// queries a probe. It returns 0 for anything else.
func (t *boundTree) evidentType(node *pg.Node) uint32 {
	switch {
	case sqltree.IsColumn(node):
		return t.columnType(node)
	case node.GetAConst().GetIval() != nil:
		return pgtype.Int4OID
	case strings.Contains(node.GetAConst().GetFval().GetFval(), "."):
		return pgtype.NumericOID
	case node.GetTypeCast() != nil:
		return NumberType(node)
	case t.functions.isAggregate(node):
		return t.aggregateType(node.GetFuncCall())
	case node.GetFuncCall() != nil, sqltree.Operator(node) == "^":
		return 0
	}
	widest := -1
	for _, operand := range NumericOperands(node) {
		if operand.GetAConst().GetIsnull() && sqltree.Operator(node) == "" {
			continue
		}
		at := slices.Index(widening, t.evidentType(operand))
		if at < 0 {
			return 0
		}
		widest = max(widest, at)
	}
	if widest < 0 {
		return 0
	}
	return widening[widest]
}

func (t *boundTree) columnType(node *pg.Node) uint32 {
	if column, ok := t.tableColumn(node); ok && column.Type < firstAssignedOID {
		return column.Type
	}
	table, _, _ := sqltree.ColumnName(node)
	source := t.sources[table]
	query := t.queryOf(source)
	if query == nil {
		return 0
	}
	at := source.ColumnAt(node)
	if at < 0 || at >= len(query.TargetList) {
		return 0
	}
	value := query.TargetList[at].GetResTarget().Val
	oid, known := t.columnTypes[value]
	if !known {
		oid = t.evidentType(value)
		t.columnTypes[value] = oid
	}
	return oid
}

func (t *boundTree) aggregateType(node *pg.FuncCall) uint32 {
	call := readCall(node, t.functions.of(node).Builtin)
	if call.Family() == nil {
		return 0
	}
	for _, value := range valuesOf(&call) {
		value.Type = t.evidentType(value.Expr)
	}
	return call.Family().Type(call)
}

func valuesOf(call *aggregate.Call) (values []*aggregate.Value) {
	for _, list := range [][]aggregate.Value{call.Args, call.Direct} {
		for i := range list {
			values = append(values, &list[i])
		}
	}
	return values
}

// findTypes types the aggregates' arguments and the nodes in typed, asking the server about those
// that are not evident.
func (d *describer) findTypes() {
	var arguments []*aggregate.Value
	for _, g := range d.query.Groupings {
		for _, a := range g.Aggregates {
			if family := a.Family(); family != nil && !family.Counts || a.IsExtreme() {
				arguments = append(arguments, valuesOf(&a.Call)...)
			}
		}
	}
	for _, argument := range arguments {
		d.typed = append(d.typed, argument.Expr)
	}
	var plain, grouped []*pg.Node
	for _, node := range d.typed {
		if d.query.types[node] == 0 {
			d.query.types[node] = d.evidentType(node)
		}
		switch {
		case d.query.types[node] != 0:
		case sqltree.LevelContains([]*pg.Node{node}, d.functions.isAggregate):
			grouped = sqltree.AppendNew(grouped, node)
		default:
			plain = sqltree.AppendNew(plain, node)
		}
	}
	d.askTypes(plain)
	d.askTypes(grouped)
	for _, argument := range arguments {
		argument.Type = d.query.types[argument.Expr]
	}
}

func (d *describer) askTypes(nodes []*pg.Node) {
	if len(nodes) == 0 {
		return
	}
	for i, field := range d.prober.Describe(d.selecting(nodes...)).Fields {
		d.query.types[nodes[i]] = field.Type
	}
}

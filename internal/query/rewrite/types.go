package rewrite

import (
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"
)

func isNumber(oid uint32) bool {
	return isInteger(oid) || isFloat(oid) || oid == pgtype.NumericOID
}

func isInteger(oid uint32) bool {
	return oid == pgtype.Int2OID || oid == pgtype.Int4OID || oid == pgtype.Int8OID
}

// isTime reports whether a type's values can be measured in seconds, as their errors then are.
func isTime(oid uint32) bool {
	return oid == pgtype.IntervalOID || oid == pgtype.DateOID || oid == pgtype.TimestampOID || oid == pgtype.TimestamptzOID
}

// magnitude returns the SQL of a number or a time as a float8.
func magnitude(sql string, oid uint32) string {
	if isTime(oid) {
		return "date_part('epoch', " + sql + ")"
	}
	return sql + "::float8"
}

func isFloat(oid uint32) bool { return oid == pgtype.Float4OID || oid == pgtype.Float8OID }

// widening lists the numeric types in the order in which arithmetic and CASE widen them.
var widening = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.Float8OID}

// typeOf returns the type of a column of the table, or of plain arithmetic over such columns, which
// spares most queries a probe. It returns 0 for anything else. The node stands in steps[depth].
func (p *place) typeOf(node *pg.Node, depth int) uint32 {
	var parts []*pg.Node
	switch {
	case node.GetColumnRef() != nil:
		return p.columnType(node, depth)
	case node.GetAConst().GetIval() != nil:
		return pgtype.Int4OID
	case strings.Contains(node.GetAConst().GetFval().GetFval(), "."):
		return pgtype.NumericOID
	case isArithmetic(operator(node)):
		parts = []*pg.Node{node.GetAExpr().Lexpr, node.GetAExpr().Rexpr}
	case node.GetCaseExpr() != nil:
		for _, arm := range node.GetCaseExpr().Args {
			parts = append(parts, arm.GetCaseWhen().Result)
		}
		parts = append(parts, node.GetCaseExpr().Defresult)
	default:
		return 0
	}
	widest := 0
	for _, part := range slices.DeleteFunc(parts, func(part *pg.Node) bool { return part == nil }) {
		at := slices.Index(widening, p.typeOf(part, depth))
		if at < 0 {
			return 0
		}
		widest = max(widest, at)
	}
	return widening[widest]
}

func (p *place) columnType(node *pg.Node, depth int) uint32 {
	here := p.steps[depth]
	qualifier, name, _ := columnName(node)
	// A column that USING merges may be of a wider type than the table's.
	if qualifier != here.alias && (qualifier != "" || mergesColumns(here.query)) {
		return 0
	}
	if depth == len(p.steps)-1 {
		if at := slices.IndexFunc(p.relation.Columns, func(field Field) bool { return field.Name == name }); at >= 0 {
			return p.relation.Columns[at].Type
		}
		return 0
	}
	for _, column := range p.steps[depth+1].query.TargetList {
		if column.GetResTarget().Name == name && here.item.GetRangeSubselect().Alias.Colnames == nil {
			return p.typeOf(column.GetResTarget().Val, depth+1)
		}
	}
	return 0
}

package cells

import (
	"cmp"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// maxTyped keeps the probe, which has up to five columns for each node, below the server's limit on a select list.
const maxTyped = 300

// typeMap has the server's types for some nodes. A string constant and a NULL are of UnknownOID.
type typeMap map[*pg.Node]uint32

// findTypes asks at once for all types that reading the levels from any store may need.
func findTypes(query *analyze.Query, levels []*level, samples []plan.Sample, prober *analyze.Prober) (typeMap, *obstacle) {
	var wanted []*pg.Node
	for _, l := range levels {
		for _, node := range l.aggregates {
			if call := query.Call(node); len(call.Args) == 1 && (call.IsExtreme() || weighable(call)) {
				wanted = append(wanted, valueParts(call.Args[0].Expr, call)...)
			}
		}
		wanted = append(wanted, timeParts(query, l, samples)...)
	}
	if len(wanted) > maxTyped {
		return nil, refuse("%v", sqltree.ErrTooLong)
	}
	types := query.Types(prober, slices.DeleteFunc(slices.Clone(wanted), isUntyped))
	for _, node := range wanted {
		if isUntyped(node) {
			types[node] = pgtype.UnknownOID
		}
	}
	return types, nil
}

func isUntyped(node *pg.Node) bool {
	return node.GetAConst().GetIsnull() || node.GetAConst().GetSval() != nil
}

// valueParts returns an aggregate's argument, and the parts that its value is made of.
func valueParts(node *pg.Node, call aggregate.Call) []*pg.Node {
	operands := valueOperands(node)
	if operands == nil && call.Function == "count" {
		return nil
	}
	parts := []*pg.Node{node}
	for _, operand := range operands {
		parts = append(parts, operand)
		parts = append(parts, valueParts(operand, call)...)
	}
	return parts
}

// valueOperands returns the operands of a cast, of arithmetic or of COALESCE, or the results of a CASE.
func valueOperands(node *pg.Node) (operands []*pg.Node) {
	switch {
	case node.GetTypeCast() != nil:
		operands = append(operands, node.GetTypeCast().Arg)
	case node.GetCoalesceExpr() != nil:
		operands = append(operands, node.GetCoalesceExpr().Args...)
	case node.GetCaseExpr() != nil:
		for _, arm := range node.GetCaseExpr().Args {
			operands = append(operands, arm.GetCaseWhen().Result)
		}
		operands = append(operands, node.GetCaseExpr().Defresult)
	case sqltree.IsArithmetic(sqltree.Operator(node)):
		operands = append(operands, node.GetAExpr().Lexpr, node.GetAExpr().Rexpr)
	}
	return slices.DeleteFunc(operands, func(operand *pg.Node) bool { return operand == nil })
}

// timeParts returns the steps that a level takes from any column of a time type, with their operands.
func timeParts(query *analyze.Query, l *level, samples []plan.Sample) (parts []*pg.Node) {
	// leads returns the place whose time a node may be monotone in, or nil.
	var leads func(node *pg.Node) *place
	leads = func(node *pg.Node) (from *place) {
		if p, name := l.placeOf(node); p != nil && slices.ContainsFunc(samples, func(sample plan.Sample) bool { return isTimeColumn(sample, p, name) }) {
			return p
		}
		operands := operandsOf(query, node)
		if operands == nil {
			for _, child := range sqltree.Children(node) {
				leads(child)
			}
		}
		for _, operand := range operands {
			from = cmp.Or(leads(operand), from)
		}
		if from == nil || !query.ReadsOnly(from.Source, node) {
			return nil
		}
		parts = append(append(parts, node), operands...)
		return from
	}
	for _, clause := range l.clauses() {
		leads(clause)
	}
	return parts
}

// isTimeColumn reports whether a set could have buckets of a column.
func isTimeColumn(sample plan.Sample, p *place, name string) bool {
	if column, ok := p.Relation.Column(name); ok && isInstant(column.Type) {
		return true
	}
	for _, set := range sample.Design.Sets {
		if set.Time != nil && set.Time.Column.Name == name {
			return true
		}
	}
	return false
}

func isInstant(oid uint32) bool {
	return oid == pgtype.DateOID || oid == pgtype.TimestampOID || oid == pgtype.TimestamptzOID
}

// widens reports whether converting between two types keeps every value, or in the case of float8
// as much as a sum of floats does anyway.
func widens(from, to uint32) bool {
	order := []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID, pgtype.Float8OID}
	if from == to || from == pgtype.Float4OID {
		return aggregate.IsNumber(from) && (from == to || to == pgtype.Float8OID)
	}
	at := slices.Index(order, from)
	return at >= 0 && at < slices.Index(order, to)
}

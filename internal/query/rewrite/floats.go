package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"
)

// floatExpr is a numeric expression computed on the sample's float8 copies of its columns. Numeric
// arithmetic costs several times as much, and its digits mean nothing in an estimate.
type floatExpr struct {
	sql string
	// scale is the number of decimals that the numeric expression has, or -1 if that varies.
	scale int
	// copies names the columns that it reads.
	copies []string
}

func (e *estimator) useFloatCopies() {
	for _, v := range e.variables {
		if !v.summed || v.kind != pgtype.NumericOID || !e.source.ofTable(v.arg) {
			continue
		}
		if onFloats := e.onFloats(v.arg); len(onFloats.copies) > 0 {
			v.copy, v.float = &onFloats, v.named("_x")
		}
	}
}

func (e *estimator) usesCopies() bool {
	return slices.ContainsFunc(e.variables, func(v *variable) bool { return v.copy != nil })
}

// onFloats translates an expression of a numeric type. A part that reads no copy keeps its own
// arithmetic, integer division included, and is cast afterwards.
func (e *estimator) onFloats(node *pg.Node) floatExpr {
	var result floatExpr
	part := func(node *pg.Node) floatExpr {
		translated := e.onFloats(node)
		result.copies = append(result.copies, translated.copies...)
		return translated
	}
	if op := operator(node); isArithmetic(op) && node.GetAExpr().Lexpr != nil {
		a, b := part(node.GetAExpr().Lexpr), part(node.GetAExpr().Rexpr)
		result.sql, result.scale = e.sprintf("(%s %s %s)", a.sql, op, b.sql), resultScale(op, a.scale, b.scale)
	} else if expr := node.GetCaseExpr(); expr != nil {
		translated := clone(expr)
		arm := func(value *pg.Node) *pg.Node {
			arm := part(value)
			result.scale = resultScale("+", result.scale, arm.scale)
			return e.raw(arm.sql)
		}
		for _, when := range translated.Args {
			when.GetCaseWhen().Result = arm(when.GetCaseWhen().Result)
		}
		if expr.Defresult != nil {
			translated.Defresult = arm(expr.Defresult)
		}
		result.sql = e.sql(&pg.Node{Node: &pg.Node_CaseExpr{CaseExpr: translated}})
	} else if name, ok := e.source.columnOf(node); ok {
		if stored, ok := e.source.sample.Design.FloatCopy(name); ok {
			return floatExpr{stored, e.source.scaleOf(name), []string{stored}}
		}
	}
	if len(result.copies) > 0 {
		return result
	}
	return floatExpr{sql: e.float(node), scale: e.plainScale(node)}
}

func resultScale(op string, a, b int) int {
	switch {
	case a < 0 || b < 0 || op == "/":
		return -1
	case op == "*":
		return a + b
	}
	return max(a, b)
}

// plainScale returns the decimals of a literal or an integer, and -1 for anything else.
func (e *estimator) plainScale(node *pg.Node) int {
	if decimal := node.GetAConst().GetFval().GetFval(); decimal != "" && !strings.ContainsAny(decimal, "eE") {
		_, decimals, _ := strings.Cut(decimal, ".")
		return len(decimals)
	}
	if isInteger(e.source.typeOf(node, 0)) {
		return 0
	}
	return -1
}

// scaleOf returns the declared decimals of a numeric column of the sample, or -1.
func (g *reading) scaleOf(name string) int {
	for _, column := range g.sample.Design.Columns {
		var precision, scale int
		if _, err := fmt.Sscanf(column.Type.SQL, "numeric(%d,%d)", &precision, &scale); err == nil && column.Name == name {
			return max(scale, 0)
		}
	}
	return -1
}

package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// Numeric arithmetic costs several times as much as that of float8, so a sample keeps a float8
// copy of each numeric column. An expression is computed from the copies only where that gives what
// converting its own result would, but for the last digits: in products, quotients and CASE, whose
// relative errors merely add. A sum or a difference can cancel, and is left to numeric unless it
// provably cannot lose more than maxLostDigits.

// maxLostDigits leaves ten of float8's fifteen digits, and admits 1 − discount with four decimals.
const maxLostDigits = 5

// unknownDigits is a count of digits that varies or is not declared.
const unknownDigits = -1

// floatCopy returns an expression of a numeric type as arithmetic on copies, or nil if it reads none.
func (m *matcher) floatCopy(expr *pg.Node) *aggregate.FloatCopy {
	sql, ok := m.onCopies(expr)
	if !ok || !m.ofTable(expr) {
		return nil
	}
	return &aggregate.FloatCopy{SQL: sql, Scale: m.scale(expr)}
}

// onCopies returns an expression as a float8, and whether it reads a copy. A part that does not
// keeps its own arithmetic, integer division included, and is cast afterwards.
func (m *matcher) onCopies(node *pg.Node) (sqltree.SQL, bool) {
	if column, ok := m.column(node); ok {
		if name, ok := m.sample.Design.FloatCopy(column.Name); ok {
			return sqltree.Name(m.table.Alias, name), true
		}
	}
	holes := sqltree.Holes{}
	copied := false
	for _, operand := range m.floatOperands(node) {
		var ok bool
		holes[operand], ok = m.onCopies(operand)
		copied = copied || ok
	}
	if !copied {
		return sqltree.Format("{1}::float8", sqltree.Expr(node)), false
	}
	if expr := node.GetAExpr(); expr.GetLexpr() != nil { // Printing a tree would cost far more.
		return sqltree.Format(arithmetic[sqltree.Operator(node)], holes[expr.Lexpr], holes[expr.Rexpr]), true
	}
	return holes.Expr(node), true
}

var arithmetic = map[string]sqltree.Template{"+": "({1} + {2})", "-": "({1} - {2})", "*": "({1} * {2})", "/": "({1} / {2})"}

// floatOperands returns the parts of a node that may each be converted first.
func (m *matcher) floatOperands(node *pg.Node) []*pg.Node {
	operands := analyze.NumericOperands(node)
	switch op := sqltree.Operator(node); {
	case node.GetCaseExpr() != nil, op == "*", op == "/":
		return operands
	case (op == "+" || op == "-") && (len(operands) == 1 || m.cancelsLittle(operands[0], operands[1])):
		return operands
	}
	return nil
}

// cancelsLittle reports whether a ± b loses at most maxLostDigits. It cancels only where both are
// about as large, and unless it is exactly 0, it is at least one unit of the finer scale.
func (m *matcher) cancelsLittle(a, b *pg.Node) bool {
	wholeA, scaleA := m.digits(a)
	wholeB, scaleB := m.digits(b)
	return min(wholeA, wholeB, scaleA, scaleB) != unknownDigits && min(wholeA, wholeB)+max(scaleA, scaleB) <= maxLostDigits
}

func (m *matcher) column(node *pg.Node) (catalog.Column, bool) {
	alias, name, _ := sqltree.ColumnName(node)
	at := slices.IndexFunc(m.sample.Design.Columns, func(c catalog.Column) bool { return c.Name == name })
	if alias != m.table.Alias || at < 0 {
		return catalog.Column{}, false
	}
	return m.sample.Design.Columns[at], true
}

var integerDigits = map[string]int{"smallint": 5, "integer": 10, "bigint": 19}

// digits returns how many digits a column or a constant has at most, before and after the point.
func (m *matcher) digits(node *pg.Node) (whole, scale int) {
	if cast := node.GetTypeCast(); castName(node) == "numeric" && cast.TypeName.Typmods == nil && cast.TypeName.ArrayBounds == nil {
		return m.digits(cast.Arg)
	}
	if column, ok := m.column(node); ok {
		if digits, ok := integerDigits[column.Type.SQL]; ok {
			return digits, 0
		}
		var precision int
		if _, err := fmt.Sscanf(column.Type.SQL, "numeric(%d,%d)", &precision, &scale); err == nil {
			return max(precision-scale, 0), max(scale, 0)
		}
	}
	literal := node.GetAConst().GetFval().GetFval()
	if integer := node.GetAConst().GetIval(); integer != nil {
		literal = strconv.Itoa(int(integer.Ival))
	}
	if literal == "" || strings.Trim(literal, "-.0123456789") != "" || strings.ContainsAny(literal, "eE_xob") {
		return unknownDigits, unknownDigits
	}
	before, after, _ := strings.Cut(literal, ".")
	return len(strings.TrimLeft(before, "-0")), len(after)
}

// scale returns the number of decimals that a numeric expression has.
func (m *matcher) scale(node *pg.Node) int {
	op := sqltree.Operator(node)
	if op != "*" && op != "+" && op != "-" && node.GetCaseExpr() == nil {
		_, scale := m.digits(node)
		return scale
	}
	total := 0
	for _, operand := range analyze.NumericOperands(node) {
		switch scale := m.scale(operand); {
		case operand.GetAConst().GetIsnull() || operand.GetTypeCast().GetArg().GetAConst().GetIsnull():
		case scale == unknownDigits:
			return unknownDigits
		case op == "*":
			total += scale
		default:
			total = max(total, scale)
		}
	}
	return total
}

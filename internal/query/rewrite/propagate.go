package rewrite

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// linear is what derive knows of an expression.
type linear struct {
	slopes []slope
	// number is set when the expression is known to be of a numeric type.
	number bool
}

// estimated reports whether an expression depends on an estimate.
func (l *level) estimated(node *pg.Node) bool { return len(l.estimatesIn(node)) > 0 }

// estimatesIn returns the estimates that an expression reads, also through named windows.
func (l *level) estimatesIn(node *pg.Node) []*fragment {
	var found []*fragment
	walk(node, func(node *pg.Node) bool {
		if f := l.fragmentAt(node); f != nil && f.estimated {
			found = appendNew(found, f)
		}
		if over := node.GetFuncCall().GetOver(); over != nil {
			for _, window := range l.namedWindows(over.Name + over.Refname) {
				found = append(found, l.estimatesIn(window)...)
			}
		}
		return true
	})
	return found
}

// derive linearises an expression by the chain rule.
func (l *level) derive(node *pg.Node) linear {
	if f := l.fragmentAt(node); f != nil && f.estimated {
		return linear{f.slopes, f.number}
	}
	if l.failure != nil || !l.estimated(node) {
		return linear{}
	}
	var slopes []slope
	var ok bool
	switch call := node.GetFuncCall(); {
	case operator(node) != "":
		slopes, ok = l.deriveOperator(node)
	case call != nil && call.Over != nil:
		return l.deriveWindow(node)
	case call != nil:
		slopes, ok = l.deriveFunction(node)
	case node.GetTypeCast() != nil:
		inner := l.derive(node.GetTypeCast().Arg)
		slopes, ok = inner.slopes, inner.number && numberTypeName(node.GetTypeCast().TypeName) != ""
	default:
		slopes, ok = l.deriveChoice(node)
	}
	if !ok {
		return linear{slopes: within(l.exactOrUnknown(node))}
	}
	return linear{slopes, true}
}

// operands linearises expressions, and reports whether they are all numbers.
func (l *level) operands(nodes ...*pg.Node) ([][]slope, bool) {
	all := make([][]slope, len(nodes))
	for i, node := range nodes {
		if l.estimated(node) {
			derived := l.derive(node)
			if all[i] = derived.slopes; !derived.number {
				return nil, false
			}
		} else if !l.isExactNumber(node) {
			return nil, false
		}
	}
	return all, true
}

// isExactNumber reports whether an operand that holds no estimate is a number. Literals are: the
// server reads them as the type of the estimate beside them.
func (l *level) isExactNumber(node *pg.Node) bool {
	if node == nil || node.GetAConst() != nil {
		return true
	}
	if cast := node.GetTypeCast(); cast != nil {
		return numberTypeName(cast.TypeName) != ""
	}
	probe := clone(l.original)
	probe.TargetList = append(probe.TargetList, target("", l.restored(node)))
	fields, err := l.probe(probe, l.outer, "the type of an expression beside an aggregate cannot be found")
	if err != nil {
		l.fail(err)
		return false
	}
	return isNumber(fields[len(fields)-1].Type)
}

// numberTypeName returns the name of a built-in numeric type, or "" for any other type.
func numberTypeName(name *pg.TypeName) string {
	names := stringsOf(name.Names)
	last := names[len(names)-1]
	if name.ArrayBounds == nil && (len(names) == 1 || names[0] == "pg_catalog") &&
		slices.Contains([]string{"int2", "int4", "int8", "numeric", "float4", "float8"}, last) {
		return last
	}
	return ""
}

func (l *level) deriveOperator(node *pg.Node) ([]slope, bool) {
	op, left, right := operator(node), node.GetAExpr().Lexpr, node.GetAExpr().Rexpr
	if op == "^" {
		return l.derivePower(node, left, right)
	}
	if !isArithmetic(op) {
		return nil, false
	}
	sides, ok := l.operands(left, right)
	if !ok {
		return nil, false
	}
	a, b := sides[0], sides[1]
	switch op {
	case "-":
		b = l.times(b, "(-1)")
	case "*":
		a, b = l.times(a, l.float(right)), l.times(b, l.float(left))
	case "/":
		divisor := "nullif(" + l.float(right) + ", 0)"
		a, b = l.times(a, "(1 / "+divisor+")"), l.times(b, l.sprintf("(-%s / %s ^ 2)", l.float(left), divisor))
	}
	return l.sum(a, b), true
}

func isArithmetic(op string) bool { return op == "+" || op == "-" || op == "*" || op == "/" }

func (l *level) derivePower(node, base, exponent *pg.Node) ([]slope, bool) {
	sides, ok := l.operands(base, exponent)
	if !ok || l.estimated(exponent) {
		return nil, false
	}
	return l.times(sides[0], l.sprintf("(%s * %s / nullif(%s, 0))", l.float(exponent), l.float(node), l.float(base))), true
}

// derivatives gives f′ for functions of one number, in terms of the argument and of the result.
var derivatives = map[string]string{
	"abs":   "(CASE WHEN %[1]s < 0 THEN -1 ELSE 1 END)",
	"sqrt":  "(0.5 / nullif(%[2]s, 0))",
	"ln":    "(1 / %[1]s)",
	"log":   "(1 / ln(10::float8) / %[1]s)",
	"log10": "(1 / ln(10::float8) / %[1]s)",
	"exp":   "%[2]s",
}

func isRounding(function string) bool {
	return slices.Contains([]string{"round", "trunc", "floor", "ceil", "ceiling"}, function)
}

func (l *level) deriveFunction(node *pg.Node) ([]slope, bool) {
	name, args := l.builtin(node.GetFuncCall()), node.GetFuncCall().Args
	if (name == "power" || name == "pow") && len(args) == 2 {
		return l.derivePower(node, args[0], args[1])
	}
	if (name == "extract" || name == "date_part") && len(args) == 2 && strings.EqualFold(args[0].GetAConst().GetSval().GetSval(), "epoch") {
		return l.derive(args[1]).slopes, true // The error of a time is in seconds already.
	}
	derivative, smooth := derivatives[name]
	if rounds := isRounding(name) && !l.estimated(pg.MakeListNode(args[1:])); !rounds && (!smooth || len(args) != 1) {
		return nil, false
	}
	inner := l.derive(args[0])
	if !smooth {
		return inner.slopes, inner.number
	}
	return l.times(inner.slopes, l.sprintf(derivative, l.float(args[0]), l.float(node))), inner.number
}

// roundsToWhole reports whether an expression's last step rounds to a whole number. Its error must
// then be whole too: 3.4 ± 0.2 rounds to 3, but the truth may round to 4.
func (l *level) roundsToWhole(node *pg.Node, resultType uint32) bool {
	if call := node.GetFuncCall(); isRounding(l.builtin(call)) {
		return len(call.Args) == 1
	}
	return isInteger(resultType) && (operator(node) == "/" || node.GetTypeCast() != nil)
}

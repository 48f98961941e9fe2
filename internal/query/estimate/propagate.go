package estimate

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// value is an expression's linearised error.
type value struct {
	slopes []slope
	// number is set when the expression is known to be of a numeric type.
	number bool
	// items is set for an aggregate that gives an array of estimates.
	items []aggregate.Estimate
}

// propagator carries errors through the expressions of one Select, by the chain rule.
type propagator struct {
	query *analyze.Query
	level *analyze.Select
	holes sqltree.Holes
	// estimates has the nodes that are estimated outright: aggregates, and columns of subqueries.
	estimates map[*pg.Node]*value
	// exact has those that totals give.
	exact map[*pg.Node]exactValue
	// ofMoments returns the half-width for slopes of the level's own sample, if it has one.
	ofMoments func([]slope) SQL
	// independent is set when the errors of different rows are unrelated.
	independent bool
	// sparse is true when the level's rows may lack some groups. It is empty if they cannot.
	sparse  SQL
	signals signals

	printed map[*pg.Node]SQL
	found   map[*pg.Node][]*value
}

func newPropagator(query *analyze.Query, level *analyze.Select) *propagator {
	return &propagator{
		query: query, level: level, holes: sqltree.Holes{}, exact: map[*pg.Node]exactValue{},
		estimates: map[*pg.Node]*value{}, printed: map[*pg.Node]SQL{}, found: map[*pg.Node][]*value{},
	}
}

// sql returns an expression as an operand.
func (p *propagator) sql(node *pg.Node) SQL {
	if p.printed[node].IsZero() {
		p.printed[node] = p.holes.Expr(node)
	}
	return p.printed[node]
}

func (p *propagator) float(node *pg.Node) SQL { return sqltree.Format("{1}::float8", p.sql(node)) }

func (p *propagator) estimated(nodes ...*pg.Node) bool {
	return slices.ContainsFunc(nodes, func(node *pg.Node) bool { return len(p.estimatesIn(node)) > 0 })
}

// estimatesIn returns the estimates that an expression reads, also through named windows.
func (p *propagator) estimatesIn(node *pg.Node) []*value {
	if estimate := p.estimates[node]; estimate != nil {
		return []*value{estimate}
	}
	found, known := p.found[node]
	if _, isHole := p.holes[node]; known || isHole {
		return found
	}
	over := node.GetFuncCall().GetOver()
	for _, part := range append(sqltree.Children(node), p.namedWindow(over.GetName()+over.GetRefname())...) {
		for _, estimate := range p.estimatesIn(part) {
			found = sqltree.AppendNew(found, estimate)
		}
	}
	p.found[node] = found
	return found
}

// derive linearises an expression.
func (p *propagator) derive(node *pg.Node) value {
	if estimate := p.estimates[node]; estimate != nil {
		return *estimate
	}
	if !p.estimated(node) {
		return value{}
	}
	var slopes []slope
	var ok bool
	switch {
	case sqltree.Operator(node) != "":
		slopes, ok = p.deriveOperator(node)
	case sqltree.IsWindow(node):
		return p.deriveWindow(node)
	case node.GetFuncCall() != nil:
		slopes, ok = p.deriveFunction(node)
	case node.GetTypeCast() != nil:
		inner := p.derive(node.GetTypeCast().Arg)
		slopes = inner.slopes
		ok = inner.number && analyze.NumberType(node) != 0
	default:
		slopes, ok = p.deriveChoice(node)
	}
	if !ok {
		return value{slopes: p.exactOrUnknown(node)}
	}
	return value{slopes: slopes, number: true}
}

// operands linearises expressions, and reports whether they are all numbers.
func (p *propagator) operands(nodes ...*pg.Node) ([][]slope, bool) {
	all := make([][]slope, len(nodes))
	for i, node := range nodes {
		derived := p.derive(node)
		all[i] = derived.slopes
		number := derived.number || !p.estimated(node) && p.isNumber(node)
		if !number {
			return nil, false
		}
	}
	return all, true
}

func (p *propagator) deriveOperator(node *pg.Node) ([]slope, bool) {
	op := sqltree.Operator(node)
	left, right := node.GetAExpr().Lexpr, node.GetAExpr().Rexpr
	if op == "^" {
		return p.derivePower(node, left, right)
	}
	if !sqltree.IsArithmetic(op) {
		return nil, false
	}
	sides, ok := p.operands(left, right)
	if !ok {
		return nil, false
	}
	a, b := sides[0], sides[1]
	switch op {
	case "-":
		b = times(b, sqltree.Int(-1))
	case "*":
		a = times(a, p.float(right))
		b = times(b, p.float(left))
	case "/":
		a = times(a, sqltree.Format("(1 / nullif({1}, 0))", p.float(right)))
		b = times(b, sqltree.Format("(-{1} / nullif({2}, 0) ^ 2)", p.float(left), p.float(right)))
	}
	return add(a, b), true
}

func (p *propagator) derivePower(node, base, exponent *pg.Node) ([]slope, bool) {
	sides, ok := p.operands(base, exponent)
	if !ok || p.estimated(exponent) {
		return nil, false
	}
	return times(sides[0], sqltree.Format("({1} * {2} / nullif({3}, 0))", p.float(exponent), p.float(node), p.float(base))), true
}

// derivatives gives f′ for functions of one number, in terms of the argument {1} and the result {2}.
var derivatives = map[string]sqltree.Template{
	"abs":   "(CASE WHEN {1} < 0 THEN -1 ELSE 1 END)",
	"sqrt":  "(0.5 / nullif({2}, 0))",
	"ln":    "(1 / {1})",
	"log":   "(1 / ln(10::float8) / {1})",
	"log10": "(1 / ln(10::float8) / {1})",
	"exp":   "{2}",
}

func isRounding(function string) bool {
	return slices.Contains([]string{"round", "trunc", "floor", "ceil", "ceiling"}, function)
}

func (p *propagator) deriveFunction(node *pg.Node) ([]slope, bool) {
	name := p.query.Builtin(node)
	args := node.GetFuncCall().Args
	derivative, smooth := derivatives[name]
	switch {
	case (name == "power" || name == "pow") && len(args) == 2:
		return p.derivePower(node, args[0], args[1])
	case (name == "extract" || name == "date_part") && len(args) == 2 && isEpoch(args[0]):
		return p.derive(args[1]).slopes, true // The error of a time is in seconds already.
	case isRounding(name) && !p.estimated(args[1:]...):
		inner := p.derive(args[0])
		return inner.slopes, inner.number
	case smooth && len(args) == 1:
		inner := p.derive(args[0])
		return times(inner.slopes, sqltree.Format(derivative, p.float(args[0]), p.float(node))), inner.number
	}
	return nil, false
}

func isEpoch(field *pg.Node) bool {
	if cast := field.GetTypeCast(); cast != nil {
		field = cast.Arg
	}
	return strings.EqualFold(field.GetAConst().GetSval().GetSval(), "epoch")
}

// roundsToWhole reports whether a column's last step rounds to a whole number. Its error must
// then be whole too: 3.4 ± 0.2 rounds to 3, but the truth may round to 4.
func (p *propagator) roundsToWhole(column *pg.Node) bool {
	if isRounding(p.query.Builtin(column)) {
		return len(column.GetFuncCall().Args) == 1
	}
	return aggregate.IsInteger(p.query.Type(column)) && (sqltree.Operator(column) == "/" || column.GetTypeCast() != nil)
}

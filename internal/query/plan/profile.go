package plan

import (
	"math"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

const (
	// maxCombined is how deeply sums and products may nest in a profile, whose SQL grows fourfold with each.
	maxCombined = 2
	// maxFactor keeps the squares of constants, and their products with moments, within a float8.
	maxFactor = 1e25
)

// profiler works out what a sample's exact moments say of an expression.
type profiler struct {
	*matcher
	// conditions all hold for the rows that are aggregated.
	conditions []*pg.Node
}

// ofArgument returns nil if nothing is known of an aggregate's argument.
func (p profiler) ofArgument(arg aggregate.Value) *aggregate.Profile {
	if !aggregate.IsNumber(arg.Type) && p.measures[arg.Expr] == "" {
		return nil
	}
	return p.profile(arg.Expr, 0)
}

// profile returns nil if nothing is known of an expression.
func (p profiler) profile(node *pg.Node, depth int) *aggregate.Profile {
	if profile := p.derive(node, depth); profile != nil {
		return p.limited(profile, node)
	}
	return nil
}

// stored returns the profile of a measure or of a column with moments, by its name in the strata view.
func (p profiler) stored(name string) *aggregate.Profile {
	if name == "" || !p.sample.Design.HasMoments {
		return nil
	}
	return aggregate.StoredProfile(name)
}

func (p profiler) derive(node *pg.Node, depth int) *aggregate.Profile {
	if value, ok := constantOf(node); ok {
		return aggregate.ConstantProfile(value)
	}
	if stratum := p.strata[node]; stratum != nil && stratum.Type.Numeric() {
		return aggregate.ConstantProfile(sqltree.Format("{1}::float8", sqltree.Name(stratum.Name)))
	}
	if stored := p.stored(p.measures[node]); stored != nil {
		return stored
	}
	switch {
	case withoutCasts(node) != node:
		return p.profile(withoutCasts(node), depth)
	case analyze.NumberType(node) != 0:
		return p.profile(node.GetTypeCast().Arg, depth).Rounded()
	case p.query.Builtin(node) == "round":
		return p.profile(node.GetFuncCall().Args[0], depth).Rounded()
	case p.mayDivideIntegers(node):
		return p.arithmetic(node.GetAExpr().Lexpr, "/", node.GetAExpr().Rexpr, depth).Rounded()
	case node.GetCaseExpr() != nil:
		return rangeOfLiterals(analyze.NumericOperands(node))
	case sqltree.IsArithmetic(sqltree.Operator(node)):
		return p.arithmetic(node.GetAExpr().Lexpr, sqltree.Operator(node), node.GetAExpr().Rexpr, depth)
	}
	return nil
}

func (p profiler) mayDivideIntegers(node *pg.Node) bool {
	oid := p.query.Type(node)
	return sqltree.Operator(node) == "/" && (oid == 0 || aggregate.IsInteger(oid))
}

// arithmetic takes a nil left side for 0.
func (p profiler) arithmetic(left *pg.Node, op string, right *pg.Node, depth int) *aggregate.Profile {
	if c, ok := literalOf(right); ok && left != nil && c != 0 {
		terms := map[string][2]float64{"+": {1, c}, "-": {1, -c}, "*": {c, 0}, "/": {1 / c, 0}}[op]
		return p.linear(left, terms, depth)
	}
	if c, ok := literalOf(left); (ok || left == nil) && op != "/" {
		terms := map[string][2]float64{"+": {1, c}, "-": {-1, c}, "*": {c, 0}}[op]
		return p.linear(right, terms, depth)
	}
	if left == nil || op == "/" || depth == maxCombined {
		return nil
	}
	a := p.profile(left, depth+1)
	b := p.profile(right, depth+1)
	switch {
	case !a.HasMoments() || !b.HasMoments():
		return nil
	case op == "*":
		return aggregate.ProductProfile(a, b)
	case op == "-":
		return aggregate.SumProfile(a, b.Linear(-1, 0))
	}
	return aggregate.SumProfile(a, b)
}

// linear returns the profile of an expression times a factor, plus an offset.
func (p profiler) linear(node *pg.Node, terms [2]float64, depth int) *aggregate.Profile {
	factor := math.Abs(terms[0])
	profile := p.profile(node, depth)
	if profile == nil || factor > maxFactor || factor < 1/maxFactor || math.Abs(terms[1]) > maxFactor {
		return nil
	}
	return profile.Linear(terms[0], terms[1])
}

func rangeOfLiterals(nodes []*pg.Node) *aggregate.Profile {
	var values []float64
	for _, node := range nodes {
		if value, ok := literalOf(node); ok && math.Abs(value) <= maxFactor {
			values = append(values, value)
		} else if !withoutCasts(node).GetAConst().GetIsnull() {
			return nil
		}
	}
	if values == nil {
		return nil
	}
	return aggregate.RangeProfile(slices.Min(values), slices.Max(values))
}

// limited narrows a profile by the conditions that compare its expression with a constant.
func (p profiler) limited(profile *aggregate.Profile, node *pg.Node) *aggregate.Profile {
	for _, condition := range p.conditions {
		for _, c := range comparisonsIn(condition) {
			limit, ok := constantOf(c.right)
			if !ok || !sqltree.Equal(withoutCasts(c.left), node) {
				continue
			}
			if c.op == ">" || c.op == ">=" || c.op == "=" {
				profile = profile.AtLeast(limit)
			}
			if c.op == "<" || c.op == "<=" || c.op == "=" {
				profile = profile.AtMost(limit)
			}
		}
	}
	return profile
}

type comparison struct {
	left  *pg.Node
	op    string
	right *pg.Node
}

var mirrored = map[string]string{"<": ">", "<=": ">=", "=": "=", ">=": "<=", ">": "<"}

// comparisonsIn returns what a condition says of the order of two values, each way round.
func comparisonsIn(condition *pg.Node) []comparison {
	expr := condition.GetAExpr()
	if expr.GetKind() == pg.A_Expr_Kind_AEXPR_BETWEEN {
		ends := expr.Rexpr.GetList().GetItems()
		return []comparison{{expr.Lexpr, ">=", ends[0]}, {expr.Lexpr, "<=", ends[1]}}
	}
	if op := sqltree.Operator(condition); mirrored[op] != "" && expr.Lexpr != nil {
		return []comparison{{expr.Lexpr, op, expr.Rexpr}, {expr.Rexpr, mirrored[op], expr.Lexpr}}
	}
	return nil
}

// withoutCasts takes off the casts that change no number, as a view's definition adds them.
func withoutCasts(node *pg.Node) *pg.Node {
	for {
		oid := analyze.NumberType(node)
		if oid != pgtype.NumericOID && oid != pgtype.Float8OID || node.GetTypeCast().TypeName.Typmods != nil {
			return node
		}
		node = node.GetTypeCast().Arg
	}
}

// literalOf returns the value of a finite number in the query's text.
func literalOf(node *pg.Node) (float64, bool) {
	node = withoutCasts(node)
	if aggregate.IsInteger(analyze.NumberType(node)) {
		value, ok := literalOf(node.GetTypeCast().Arg)
		return value, ok && value == math.Trunc(value)
	}
	if text := node.GetAConst().GetSval(); text != nil {
		value, err := strconv.ParseFloat(text.Sval, 64)
		return value, err == nil && math.Abs(value) <= math.MaxFloat64
	}
	return sqltree.NumberOf(node)
}

// constantOf returns a literal or a parameter as a float8. It is for one that stands among numbers.
func constantOf(node *pg.Node) (sqltree.SQL, bool) {
	if value, ok := literalOf(node); ok {
		return sqltree.Float(value), true
	}
	if node.GetParamRef() == nil && (analyze.NumberType(node) == 0 || node.GetTypeCast().Arg.GetParamRef() == nil) {
		return sqltree.SQL{}, false
	}
	return sqltree.Format("{1}::float8", sqltree.Expr(node)), true
}

package cells

import (
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// step is an operation on a value that is monotone in time. Its other operands are the same throughout a bucket.
type step struct {
	node, operand *pg.Node
	operands      []*pg.Node
	types         typeMap
}

// effect is what a step makes of such a value.
type effect struct {
	// monotone is set when the result is monotone too. Otherwise it is a function of the witnesses, which are.
	monotone  bool
	witnesses []formula
	// provided must be the same at both ends of a bucket, or else a change of zone offset or the end
	// of a month may have turned the result back within it.
	provided []formula
	// unit is the unit of the operand within which the result stays the same, or instant.
	unit unit
	// keepsClock is set when the result shows the same time of day as the column has in UTC.
	keepsClock bool
}

// rules has the functions of pg_catalog that may be steps. A rule returns nil if a call is none.
var rules = map[string]func(step) *effect{
	"date_trunc": truncation, "date_bin": binning, "timezone": zoneChange, "date": conversion,
	"extract": field, "date_part": field, "to_char": formatting, "to_timestamp": fromEpoch,
	"floor": rounding, "ceil": rounding, "ceiling": rounding, "trunc": rounding, "round": rounding,
}

var orderings = []string{"<", "<=", ">", ">="}

// ruleFor returns the rule for a node that has the shape of a step, with its operands.
func ruleFor(query *analyze.Query, node *pg.Node) (func(step) *effect, []*pg.Node) {
	op := sqltree.Operator(node)
	expr := node.GetAExpr()
	switch {
	case node.GetTypeCast() != nil:
		return conversion, []*pg.Node{node.GetTypeCast().Arg}
	case sqltree.IsArithmetic(op):
		return arithmetic, valueOperands(node)
	case expr.GetLexpr() != nil && (slices.Contains(orderings, op) || op == "=" || op == "<>"):
		return comparison, []*pg.Node{expr.Lexpr, expr.Rexpr}
	case slices.Contains(betweens, expr.GetKind()):
		return comparison, append([]*pg.Node{expr.Lexpr}, expr.Rexpr.GetList().Items...)
	}
	args := node.GetFuncCall().GetArgs()
	if rule := rules[query.Builtin(node)]; rule != nil && !slices.ContainsFunc(args, func(arg *pg.Node) bool { return arg.GetNamedArgExpr() != nil }) {
		return rule, args
	}
	return nil, nil
}

var betweens = []pg.A_Expr_Kind{
	pg.A_Expr_Kind_AEXPR_BETWEEN, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN, pg.A_Expr_Kind_AEXPR_BETWEEN_SYM, pg.A_Expr_Kind_AEXPR_NOT_BETWEEN_SYM,
}

func operandsOf(query *analyze.Query, node *pg.Node) []*pg.Node {
	_, operands := ruleFor(query, node)
	return operands
}

func (s step) from() uint32 { return s.types[s.operand] }

func (s step) to() uint32 { return s.types[s.node] }

func (s step) at(position int) bool {
	return position < len(s.operands) && s.operands[position] == s.operand
}

func (s step) others() []*pg.Node {
	return slices.DeleteFunc(slices.Clone(s.operands), func(operand *pg.Node) bool { return operand == s.operand })
}

// text returns an operand that is a string constant, perhaps with a cast, or "".
func (s step) text(position int) string {
	node := s.operands[position]
	if cast := node.GetTypeCast(); cast != nil && s.types[node] == pgtype.TextOID {
		node = cast.Arg
	}
	return node.GetAConst().GetSval().GetSval()
}

// sessionOffset is what must not change for the session's clock to run evenly.
func (s step) sessionOffset() []formula {
	if s.from() != pgtype.TimestamptzOID {
		return nil
	}
	return []formula{combine("date_part('timezone', {1})", shown(s.operand))}
}

// shift is how far the clock of one instant is from that of another, in seconds. Unlike a difference
// of times it raises no error for an infinity. Rounding drops the noise in a float's last digit.
func shift(from, to formula) formula {
	return combine("round(date_part('epoch', {2}) - date_part('epoch', {1}))", from, to)
}

func (s step) shift() []formula {
	if s.from() == pgtype.DateOID || s.to() == pgtype.DateOID { // Whole days stay in order.
		return nil
	}
	return []formula{shift(shown(s.operand), shown(s.node))}
}

// implicitZone is for a timestamp that the server reads in the session's zone, to match another operand.
func (s step) implicitZone() []formula {
	if s.from() != pgtype.TimestampOID || !slices.ContainsFunc(s.operands, func(operand *pg.Node) bool { return s.types[operand] == pgtype.TimestamptzOID }) {
		return nil
	}
	return []formula{shift(shown(s.operand), combine("{1}::pg_catalog.timestamptz", shown(s.operand)))}
}

func conversion(s step) *effect {
	switch from, to := s.from(), s.to(); {
	case aggregate.IsNumber(from) && aggregate.IsNumber(to):
		return &effect{monotone: true}
	case !isInstant(from) || !isInstant(to):
		return nil
	case to == pgtype.DateOID:
		return &effect{monotone: true, provided: s.sessionOffset(), unit: day}
	case from == to:
		return &effect{monotone: true, keepsClock: s.node.GetTypeCast().GetTypeName().GetTypmods() == nil}
	case from == pgtype.TimestamptzOID:
		return &effect{monotone: true, provided: s.sessionOffset()}
	case s.node.GetTypeCast().GetTypeName().GetTypmods() != nil:
		return nil
	}
	return &effect{monotone: true, provided: s.shift()}
}

func truncation(s step) *effect {
	if !s.at(1) || !isInstant(s.from()) {
		return nil
	}
	e := &effect{monotone: true, provided: s.sessionOffset(), unit: fieldUnit(s.text(0))}
	switch {
	case len(s.operands) == 2:
		return e
	case s.from() != pgtype.TimestamptzOID:
		return nil
	}
	local := combine("timezone({1}, {2})", shown(s.operands[2]), shown(s.operand))
	e.provided = []formula{shift(shown(s.operand), local)}
	return e
}

func binning(s step) *effect {
	if !s.at(1) || !isInstant(s.from()) {
		return nil
	}
	return &effect{monotone: true, provided: s.implicitZone()}
}

func zoneChange(s step) *effect {
	if !s.at(len(s.operands)-1) || !isInstant(s.from()) || !isInstant(s.to()) {
		return nil
	}
	if len(s.operands) == 2 && s.from() != pgtype.DateOID && slices.Contains([]string{"UTC", "ETC/UTC"}, strings.ToUpper(s.text(0))) {
		return &effect{monotone: true, keepsClock: true}
	}
	return &effect{monotone: true, provided: s.shift()}
}

func field(s step) *effect {
	switch {
	case !s.at(1) || !aggregate.IsTime(s.from()):
		return nil
	case strings.EqualFold(s.text(0), "epoch") && s.from() != pgtype.IntervalOID:
		return &effect{monotone: true}
	}
	return s.within(fieldUnit(s.text(0)))
}

func formatting(s step) *effect {
	if !s.at(0) || len(s.operands) != 2 || s.text(1) == "" {
		return nil
	}
	return s.within(formatUnit(s.text(1)))
}

// within is for a result that stays the same within a unit, but comes round again.
func (s step) within(u unit) *effect {
	if u == instant || !isInstant(s.from()) {
		return nil
	}
	witness := combine("date_trunc({1}, {2})", fixed(sqltree.Literal(u.String())), shown(s.operand))
	return &effect{witnesses: []formula{witness}, provided: s.sessionOffset(), unit: u}
}

func fromEpoch(s step) *effect {
	if len(s.operands) != 1 || !aggregate.IsNumber(s.from()) {
		return nil
	}
	return &effect{monotone: true}
}

func rounding(s step) *effect {
	if !s.at(0) || !aggregate.IsNumber(s.from()) {
		return nil
	}
	return &effect{monotone: true}
}

func arithmetic(s step) *effect {
	op := sqltree.Operator(s.node)
	other := uint32(pgtype.UnknownOID)
	if others := s.others(); len(others) > 0 {
		other = s.types[others[0]]
	}
	unknown := other == pgtype.UnknownOID
	switch {
	case aggregate.IsNumber(s.from()) && aggregate.IsNumber(s.to()) && (aggregate.IsNumber(other) || unknown) && (op != "/" || s.at(0)):
		return &effect{monotone: true}
	case !isInstant(s.from()) || op == "*" || op == "/":
		return nil
	case s.from() == pgtype.DateOID && (aggregate.IsInteger(other) || other == pgtype.DateOID):
		return &effect{monotone: true}
	case isInstant(s.to()) && (other == pgtype.IntervalOID || unknown):
		return &effect{monotone: true, provided: s.shift()}
	case s.to() == pgtype.IntervalOID && (isInstant(other) || unknown):
		return &effect{monotone: true, provided: s.implicitZone()}
	}
	return nil
}

// comparison has the side of each bound as a witness, since only those are monotone in a test for
// equality or for a range.
func comparison(s step) *effect {
	sameKind := aggregate.IsNumber
	if aggregate.IsTime(s.from()) {
		sameKind = aggregate.IsTime
	}
	e := &effect{provided: s.implicitZone()}
	kind := s.node.GetAExpr().Kind
	for i, other := range s.others() {
		if !sameKind(s.from()) || !sameKind(s.types[other]) && s.types[other] != pgtype.UnknownOID || len(s.operands) > 2 && !s.at(0) {
			return nil
		}
		ordered := kind == pg.A_Expr_Kind_AEXPR_BETWEEN || kind == pg.A_Expr_Kind_AEXPR_NOT_BETWEEN
		if !ordered || i == 0 {
			e.witnesses = append(e.witnesses, combine("({1} >= {2})", shown(s.operand), shown(other)))
		}
		if !ordered || i == 1 {
			e.witnesses = append(e.witnesses, combine("({1} <= {2})", shown(s.operand), shown(other)))
		}
	}
	if slices.Contains(orderings, sqltree.Operator(s.node)) {
		e.witnesses = []formula{shown(s.node)}
	}
	return e
}

package cells

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// parts is what a cell adds to the totals of an expression: its values that are not NULL, their sum
// and the sum of their squares. The sums are numerics, and NULL if there is no value; the count is
// then 0 or NULL. squares is nil if it is not known.
type parts struct{ count, sum, squares formula }

func fixed(sql SQL) formula { return func(printExpr) SQL { return sql } }

// combine fills in a template. It returns nil if an argument is nil.
func combine(template sqltree.Template, args ...formula) formula {
	if slices.ContainsFunc(args, func(arg formula) bool { return arg == nil }) {
		return nil
	}
	return func(show printExpr) SQL {
		filled := make([]SQL, len(args))
		for i, arg := range args {
			filled[i] = arg(show)
		}
		return sqltree.Format(template, filled...)
	}
}

func shown(node *pg.Node) formula { return func(show printExpr) SQL { return show(node) } }

// partsOf works through what is linear in the measures. It takes anything else to be the same
// throughout a cell, so the columns in that will have to be keys.
func (r *reading) partsOf(node *pg.Node) parts {
	if m, ok := r.measureAt(node); ok {
		r.readMeasure(node, m)
		column := func(name string) formula { return fixed(r.scaled(m.place, cellColumn(m.place, m.prefix+name))) }
		return parts{count: column("_count"), sum: column("_sum"), squares: column("_squares")}
	}
	operands := valueOperands(node)
	if !r.varies(node) || operands == nil || !r.keepsValues(node, operands) {
		return r.constantParts(node)
	}
	switch {
	case node.GetTypeCast() != nil:
		return r.partsOf(operands[0])
	case node.GetCaseExpr() != nil:
		return choiceParts(node.GetCaseExpr(), r.partsOf)
	case node.GetCoalesceExpr() != nil && len(operands) == 2 && !r.varies(operands[1]):
		return r.defaultedParts(operands[0], operands[1])
	case node.GetAExpr() != nil:
		return r.arithmeticParts(node, operands)
	}
	return r.constantParts(node)
}

// varies reports whether an expression reads a measure.
func (r *reading) varies(node *pg.Node) bool {
	return sqltree.Contains(node, func(node *pg.Node) bool {
		_, ok := r.measureAt(node)
		return ok
	})
}

// keepsValues reports whether a node's type holds the values of its operands as they are.
func (r *reading) keepsValues(node *pg.Node, operands []*pg.Node) bool {
	rounds := node.GetTypeCast().GetTypeName().GetTypmods() != nil
	return !rounds && !slices.ContainsFunc(operands, func(operand *pg.Node) bool {
		return !operand.GetAConst().GetIsnull() && !widens(r.types[operand], r.types[node])
	})
}

// number returns a value that is the same throughout a cell as a numeric. A float4 keeps more digits
// by way of float8.
func (r *reading) number(node *pg.Node) formula {
	if aggregate.IsFloat(r.types[node]) {
		return combine("{1}::float8::numeric", shown(node))
	}
	return combine("{1}::numeric", shown(node))
}

func (r *reading) constantParts(node *pg.Node) parts {
	weight := fixed(r.weight(nil))
	value := r.number(node)
	return parts{
		// IS NOT NULL would look into a row.
		count:   combine("(num_nonnulls({1}) * {2})", shown(node), weight),
		sum:     combine("({1} * {2})", value, weight),
		squares: combine("({1} * {1} * {2})", value, weight),
	}
}

// choiceParts takes the conditions of a CASE to be the same throughout a cell.
func choiceParts(choice *pg.CaseExpr, partsOf func(*pg.Node) parts) parts {
	head := fixed(SQL{})
	if choice.Arg != nil {
		head = combine(" {1}", shown(choice.Arg))
	}
	all := parts{count: head, sum: head, squares: head}
	extend := func(lead formula, result *pg.Node) {
		of := partsOf(result)
		all.count = combine("{1} {2} {3}", all.count, lead, of.count)
		all.sum = combine("{1} {2} {3}", all.sum, lead, of.sum)
		all.squares = combine("{1} {2} {3}", all.squares, lead, of.squares)
	}
	for _, arm := range choice.Args {
		extend(combine("WHEN {1} THEN", shown(arm.GetCaseWhen().Expr)), arm.GetCaseWhen().Result)
	}
	if choice.Defresult != nil {
		extend(fixed(sqltree.Format("ELSE")), choice.Defresult)
	}
	const whole = "CASE{1} END"
	return parts{count: combine(whole, all.count), sum: combine(whole, all.sum), squares: combine(whole, all.squares)}
}

// defaultedParts is for COALESCE(value, otherwise).
func (r *reading) defaultedParts(value, otherwise *pg.Node) parts {
	of := r.partsOf(value)
	missing := combine("({1} - coalesce({2}, 0))", fixed(r.weight(nil)), of.count)
	fill := r.number(otherwise)
	const filled = "CASE WHEN {1} > 0 AND {2} IS NOT NULL THEN coalesce({3}, 0) + {4} * {1} ELSE {3} END"
	return parts{
		count:   combine(filled, missing, fill, of.count, fixed(sqltree.Int(1))),
		sum:     combine(filled, missing, fill, of.sum, fill),
		squares: combine(filled, missing, fill, of.squares, combine("{1} * {1}", fill)),
	}
}

func (r *reading) arithmeticParts(node *pg.Node, operands []*pg.Node) parts {
	op := sqltree.Operator(node)
	if len(operands) == 1 {
		return signed(r.partsOf(operands[0]), op)
	}
	left, right := operands[0], operands[1]
	switch adds := op == "+" || op == "-"; {
	case op == "*" && !r.varies(right):
		return times(r.partsOf(left), r.number(right))
	case op == "*" && !r.varies(left):
		return times(r.partsOf(right), r.number(left))
	case op == "/" && !r.varies(right) && aggregate.IsFloat(r.types[node]): // Other types round each row's quotient.
		return times(r.partsOf(left), combine("(1 / {1}::float8)::numeric", shown(right)))
	case adds && !r.varies(right):
		return plus(r.partsOf(left), sign(r.number(right), op))
	case adds && !r.varies(left):
		return plus(signed(r.partsOf(right), op), r.number(left))
	case adds && r.inEveryRow(left) && r.inEveryRow(right):
		a, b := r.partsOf(left), signed(r.partsOf(right), op)
		return parts{count: a.count, sum: combine("({1} + {2})", a.sum, b.sum)}
	}
	return r.constantParts(node)
}

// inEveryRow reports whether an expression is never NULL, so that it pairs with another row for row.
func (r *reading) inEveryRow(node *pg.Node) bool {
	if p, _ := r.level.placeOf(node); p != nil {
		return !p.nullable && r.query.NeverNull(node)
	}
	if constant := node.GetAConst(); constant != nil {
		return !constant.Isnull
	}
	operands := valueOperands(node)
	if node.GetCoalesceExpr() != nil {
		return slices.ContainsFunc(operands, r.inEveryRow)
	}
	return operands != nil && node.GetCaseExpr() == nil && r.keepsValues(node, operands) &&
		!slices.ContainsFunc(operands, func(operand *pg.Node) bool { return !r.inEveryRow(operand) })
}

func sign(value formula, op string) formula {
	if op == "-" {
		return combine("(- {1})", value)
	}
	return value
}

func signed(of parts, op string) parts {
	of.sum = sign(of.sum, op)
	return of
}

func countWith(of parts, c formula) formula { return combine("({1} * num_nonnulls({2}))", of.count, c) }

func times(of parts, c formula) parts {
	return parts{count: countWith(of, c), sum: combine("({1} * {2})", of.sum, c), squares: combine("({1} * {2} * {2})", of.squares, c)}
}

func plus(of parts, c formula) parts {
	return parts{
		count:   countWith(of, c),
		sum:     combine("({1} + {2} * {3})", of.sum, c, of.count),
		squares: combine("({1} + 2 * {2} * {3} + {2} * {2} * {4})", of.squares, c, of.sum, of.count),
	}
}

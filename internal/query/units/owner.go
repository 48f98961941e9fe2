package units

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// owner says how to tell which unit a row comes from. It is zero for rows that are not the table's.
type owner struct {
	id *pg.Node
	// values are expressions that are the row's unit, or NULL.
	values []*pg.Node
	// covers are sets of values that are all NULL only if the unit is. Each has one value, except after a FULL JOIN.
	covers [][]*pg.Node
	// nulls is set when some rows may have no unit, and pooled when a step has put those together.
	nulls, pooled bool
	// raw is set when a unit may have a row here for each of its rows in the table.
	raw bool
}

// valueKind says what an expression tells of the unit. A later kind tells more.
type valueKind int

const (
	noUnit valueKind = iota
	unitOrNull
	theUnit
)

// with returns the owner with one more expression.
func (o owner) with(value *pg.Node, kind valueKind) owner {
	if kind >= unitOrNull {
		o.values = append(slices.Clip(o.values), value)
	}
	if kind == theUnit {
		o.covers = append(slices.Clip(o.covers), []*pg.Node{value})
	}
	return o
}

func (t *tracer) kind(o owner, value *pg.Node) valueKind {
	switch {
	case t.isUnit(o, value):
		return theUnit
	case t.isUnitOrNull(o, value):
		return unitOrNull
	}
	return noUnit
}

// bare strips what keeps different units different, and equal ones equal.
func (t *tracer) bare(node *pg.Node) *pg.Node {
	if choice := node.GetCaseExpr(); choice != nil && choice.Arg == nil && choice.Args[0].GetCaseWhen().Expr.GetAConst().GetBoolval().GetBoolval() {
		return t.bare(choice.Args[0].GetCaseWhen().Result) // A column of USING is bound to this.
	}
	to := node.GetTypeCast().GetTypeName()
	if to == nil || to.Typmods != nil || to.ArrayBounds != nil {
		return node
	}
	if slices.ContainsFunc(t.spellings, func(unit *pg.Node) bool { return sqltree.Equal(unit, node) }) {
		return node // The unit's own cast may make one unit of several values.
	}
	names := sqltree.StringsOf(to.Names)
	toText := slices.Equal(names, []string{"text"}) || slices.Equal(names, []string{"pg_catalog", "text"})
	if toText && t.unit.Faithful || aggregate.IsInteger(analyze.NumberType(node)) && t.unit.Integer {
		return t.bare(node.GetTypeCast().Arg)
	}
	return node
}

func (t *tracer) among(nodes []*pg.Node, node *pg.Node) bool {
	node = t.bare(node)
	return slices.ContainsFunc(nodes, func(other *pg.Node) bool { return sqltree.Equal(t.bare(other), node) })
}

// isUnitOrNull reports whether an expression is the row's unit wherever it is not NULL.
func (t *tracer) isUnitOrNull(o owner, node *pg.Node) bool {
	if t.among(o.values, node) {
		return true
	}
	node = t.bare(node)
	results := slices.Clone(node.GetCoalesceExpr().GetArgs())
	for _, arm := range node.GetCaseExpr().GetArgs() {
		results = append(results, arm.GetCaseWhen().Result)
	}
	results = append(results, node.GetCaseExpr().GetDefresult())
	if node.GetAExpr().GetKind() == pg.A_Expr_Kind_AEXPR_NULLIF {
		results = append(results, node.GetAExpr().Lexpr)
	}
	results = slices.DeleteFunc(results, func(result *pg.Node) bool {
		return result == nil || result.GetAConst().GetIsnull() || result.GetTypeCast().GetArg().GetAConst().GetIsnull()
	})
	return len(results) > 0 && !slices.ContainsFunc(results, func(result *pg.Node) bool { return !t.isUnitOrNull(o, result) })
}

// isUnit reports whether an expression is the row's unit in every row.
func (t *tracer) isUnit(o owner, node *pg.Node) bool {
	choices := t.choices(node)
	return t.isUnitOrNull(o, node) && slices.ContainsFunc(o.covers, func(cover []*pg.Node) bool {
		return !slices.ContainsFunc(cover, func(value *pg.Node) bool { return !t.among(choices, value) })
	})
}

// choices returns an expression, and the arguments of the COALESCE that it may be.
func (t *tracer) choices(node *pg.Node) []*pg.Node {
	all := []*pg.Node{node}
	for _, arg := range t.bare(node).GetCoalesceExpr().GetArgs() {
		all = append(all, t.choices(arg)...)
	}
	return all
}

// hasUnit reports whether the unit is one of some keys.
func (t *tracer) hasUnit(o owner, keys []*pg.Node) bool {
	return slices.ContainsFunc(keys, func(key *pg.Node) bool { return t.isUnit(o, key) || t.hasUnit(o, key.GetRowExpr().GetArgs()) })
}

// equalities returns both sides of each condition that is an equality, in both orders.
func equalities(conditions []*pg.Node) (pairs [][2]*pg.Node) {
	for _, condition := range conditions {
		if sides := condition.GetAExpr(); sqltree.Operator(condition) == "=" {
			pairs = append(pairs, [2]*pg.Node{sides.Lexpr, sides.Rexpr}, [2]*pg.Node{sides.Rexpr, sides.Lexpr})
		}
	}
	return pairs
}

// equates reports whether conditions hold only where two rows come from one unit.
func (t *tracer) equates(conditions []*pg.Node, a, b owner) bool {
	return slices.ContainsFunc(equalities(conditions), func(pair [2]*pg.Node) bool {
		return t.isUnitOrNull(a, pair[0]) && t.isUnitOrNull(b, pair[1])
	})
}

// restricted returns what is known of the rows that meet conditions: that the unit is not NULL, and
// that another table's column is the unit too.
func (t *tracer) restricted(o owner, conditions []*pg.Node) owner {
	holds := func(value *pg.Node) {
		o.nulls = false
		o.pooled = false
		if !t.isUnit(o, value) {
			o = o.with(value, theUnit)
		}
	}
	for _, condition := range conditions {
		if test := condition.GetNullTest(); test.GetNulltesttype() == pg.NullTestType_IS_NOT_NULL && t.isUnitOrNull(o, test.Arg) {
			holds(test.Arg)
		}
	}
	for _, pair := range equalities(conditions) {
		if t.isUnitOrNull(o, pair[0]) {
			holds(pair[0])
			if t.comparesAsUnit(pair[1]) {
				holds(pair[1])
			}
		}
	}
	return o
}

// comparesAsUnit reports whether a node is a table's column that has the unit's own equality.
func (t *tracer) comparesAsUnit(node *pg.Node) bool {
	column, ok := t.query.TableColumn(t.bare(node))
	own := t.unit.Column
	return ok && (t.unit.Integer && aggregate.IsInteger(column.Type) || own != nil && column.Type == own.Type && column.Collation == own.Collation)
}

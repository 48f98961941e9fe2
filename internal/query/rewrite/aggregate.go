package rewrite

import (
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// family groups the aggregates that are estimated the same way.
type family int

const (
	familyCount family = iota + 1
	familySum
	familyAvg
	familyVariance
	familyPercentile
)

var families = map[string]family{
	"count": familyCount, "sum": familySum, "avg": familyAvg,
	"variance": familyVariance, "var_samp": familyVariance, "var_pop": familyVariance,
	"stddev": familyVariance, "stddev_samp": familyVariance, "stddev_pop": familyVariance,
	"percentile_cont": familyPercentile, "percentile_disc": familyPercentile,
}

// aggregate is one distinct aggregate call of a block.
type aggregate struct {
	call     *pg.FuncCall
	function string
	family   family
	// name is its column in _groups, and value what stands for it in the query.
	name  string
	value *fragment
	// arg is what is aggregated, of type argType. It is nil for count(*).
	arg     *pg.Node
	argType uint32
	// The rest belong to a percentile.
	fraction     *pg.Node
	fractionType uint32
	descending   bool
}

// sumType returns the type of sum(arg).
func (a *aggregate) sumType() string {
	switch a.argType {
	case pgtype.Int2OID, pgtype.Int4OID:
		return "bigint"
	case pgtype.Float4OID:
		return "float4"
	default:
		return a.meanType()
	}
}

// meanType returns the type of avg(arg), which is also that of its variance.
func (a *aggregate) meanType() string {
	if isFloat(a.argType) {
		return "float8"
	}
	return "numeric"
}

func (a *aggregate) node() *pg.Node { return &pg.Node{Node: &pg.Node_FuncCall{FuncCall: a.call}} }

// addAggregate returns the block's aggregate for a call, or refuses one that a sample cannot answer.
func (b *block) addAggregate(call *pg.FuncCall) (*aggregate, error) {
	if call == nil {
		return nil, refuse("a JSON aggregate needs every row")
	}
	a := &aggregate{call: call, function: b.builtin(call), name: "_a" + strconv.Itoa(len(b.aggregates)+1)}
	a.family, a.value = families[a.function], &fragment{sql: "_groups." + a.name, estimated: true}
	name := pgsql.Display(functionName(call).Name)
	switch {
	case a.function == "min" || a.function == "max":
		return nil, refuse("%s needs every row: a sample seldom holds the extreme value", name)
	case a.family == 0 && families[name] != 0:
		return nil, refuse("%s may not be PostgreSQL's own: another function on the search path has that name", name)
	case a.family == 0:
		return nil, refuse("the aggregate %s cannot be estimated from a sample", name)
	case call.AggDistinct:
		return nil, refuse("%s(DISTINCT …) needs every row: a sample does not show how often a value repeats", name)
	case !call.AggStar && len(call.Args) != 1 || call.FuncVariadic:
		return nil, refuse("%s is called with arguments that are not its usual ones", name)
	case a.family == familyPercentile:
		if err := a.readPercentile(); err != nil {
			return nil, err
		}
	case !call.AggStar && (a.family != familyCount || !isNonNullLiteral(call.Args[0])):
		a.arg = call.Args[0]
	}
	for _, seen := range b.aggregates {
		if identical(seen.node(), a.node()) {
			return seen, nil
		}
	}
	b.aggregates = append(b.aggregates, a)
	return a, nil
}

func isNonNullLiteral(node *pg.Node) bool { return node.GetAConst() != nil && !node.GetAConst().Isnull }

func (a *aggregate) readPercentile() error {
	if len(a.call.AggOrder) != 1 || len(a.call.Args) != 1 {
		return refuse("%s is called with arguments that are not its usual ones", a.function)
	}
	order := a.call.AggOrder[0].GetSortBy()
	a.arg, a.fraction, a.descending = order.Node, a.call.Args[0], order.SortbyDir == pg.SortByDir_SORTBY_DESC
	if order.UseOp != nil {
		return refuse("%s orders by an operator", a.function)
	}
	if anyNode(a.fraction, func(node *pg.Node) bool { return node.GetColumnRef() != nil || isSubLink(node) }) {
		return refuse("the fraction of %s is not a constant", a.function)
	}
	if fraction, ok := numberLiteral(a.fraction); ok && (fraction <= 0 || fraction >= 1) {
		return refuse("%s(%v) needs every row: a sample seldom holds the extreme value", a.function, fraction)
	}
	return nil
}

func numberLiteral(node *pg.Node) (float64, bool) {
	if integer := node.GetAConst().GetIval(); integer != nil {
		return float64(integer.Ival), true
	}
	number, err := strconv.ParseFloat(node.GetAConst().GetFval().GetFval(), 64)
	return number, err == nil
}

// typeAggregates finds the type of what each aggregate reads, in one probe at most.
func (b *block) typeAggregates(place *place) error {
	var asked []*pg.Node
	var answers []*uint32
	for _, a := range b.aggregates {
		if a.argType = place.typeOf(a.arg, 0); !a.readsItsType() {
			asked, answers = append(asked, a.arg), append(answers, &a.argType)
		}
		if _, literal := numberLiteral(a.fraction); a.fraction != nil && !literal {
			asked, answers = append(asked, a.fraction), append(answers, &a.fractionType)
		}
	}
	if asked != nil {
		fields, err := b.probe(newSelect(targets(asked), b.query.FromClause), b.inner, reasonCorrelated)
		if err != nil {
			return err
		}
		for i, field := range fields {
			*answers[i] = field.Type
		}
	}
	for _, a := range b.aggregates {
		if !a.readsItsType() {
			return refuse("%s is estimated only over numbers and times", a.function)
		}
		if a.fractionType != 0 && !isNumber(a.fractionType) {
			return refuse("%s is estimated only for one fraction at a time", a.function)
		}
		a.value.number = a.family == familyCount || isNumber(a.argType)
	}
	return nil
}

// readsItsType reports whether the aggregate can be estimated over values of argType.
func (a *aggregate) readsItsType() bool {
	return a.family == familyCount || isNumber(a.argType) || isTime(a.argType)
}

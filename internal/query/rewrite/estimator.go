package rewrite

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
)

// estimator writes _groups over a sample. The rows are first summed into cells, one for each group
// in each stratum, so that all further work is per stratum and not per row (paper §5.2).
type estimator struct {
	*block
	source    *reading
	rewriting Rewriting
	bound     boundSQL
	// needsSpread is set when covariances may be needed: for errors, or to correct a variance.
	needsSpread bool

	variables []*variable
	pairs     []pair
	// values holds each aggregate's SQL over a group, and margins the half-widths that are not
	// functions of moments.
	values, margins []column
	// windows are computed over each group's sampled rows, and carried from there to the group.
	windows []column
	carried []carried
	// ranges are computed over the strata that each group may draw from.
	ranges []column
	// spreads are the cells' aggregates that only covariances need.
	spreads []column
}

// carried is an aggregate over rows that a second aggregate can combine.
type carried struct {
	column
	combine string
}

func newEstimator(b *block, source *reading) *estimator {
	e := &estimator{block: b, source: source, rewriting: b.options.Rewriting, bound: newBoundSQL(b.options)}
	ranked := slices.ContainsFunc(b.aggregates, func(a *aggregate) bool { return a.family >= familyVariance })
	e.needsSpread = b.withErrors || slices.ContainsFunc(b.aggregates, func(a *aggregate) bool { return a.family == familyVariance })
	of := make([]*variable, len(b.aggregates))
	for i, a := range b.aggregates {
		of[i] = e.variableOf(a, source.args[i], source.filters[i])
	}
	if !ranked && source.alone && (e.rewriting == Fastest || e.rewriting == KeyNormalized) {
		e.useFloatCopies()
	}
	if e.rewriting == Fastest {
		// Errors need each stratum's size, and with that join made, _sf comes at no cost.
		e.rewriting = KeyNormalized
		if source.sample.Design.Layout == catalog.Integrated && !e.needsSpread && !e.usesCopies() {
			e.rewriting = NestedIntegrated
		}
	}
	for i, a := range b.aggregates {
		e.estimate(a, of[i])
	}
	return e
}

// variableOf returns the variable that an aggregate reads.
func (e *estimator) variableOf(a *aggregate, arg, filter *pg.Node) *variable {
	at := slices.IndexFunc(e.variables, func(v *variable) bool { return identical(v.arg, arg) && identical(v.filter, filter) })
	if at < 0 {
		v := &variable{id: len(e.variables) + 1, arg: arg, filter: filter}
		v.exact, v.float = v.named("_v"), v.named("_v")+"::float8"
		v.open = !e.source.aligned || filter != nil && e.source.onStrata(filter) == ""
		v.constant = arg == nil || e.source.onStrata(arg) != ""
		at, e.variables = len(e.variables), append(e.variables, v)
	}
	v := e.variables[at]
	if a.family == familyCount {
		v.open = v.open || !v.constant // Whether there are NULLs is now the question.
	} else {
		v.kind, v.float = a.argType, magnitude(v.exact, a.argType)
		v.summed = v.summed || a.family != familyPercentile
	}
	return v
}

// estimate writes an aggregate's value and linearises it. A group whose strata are all sampled
// whole takes the exact arithmetic of the original, so that every digit agrees.
func (e *estimator) estimate(a *aggregate, v *variable) {
	count, total, sum := v.named("_count"), v.named("_total"), v.named("_sum")
	var value string
	switch a.family {
	case familyCount:
		value = fmt.Sprintf("round(%s)::bigint", count)
		if v.open || !e.source.wholeStrata {
			a.value.slopes = []slope{{moment: moment{v, false}, derivative: "1"}}
		}
	case familySum:
		if value = total + "::" + a.sumType(); isTime(v.kind) {
			value = sum
		} else if !isFloat(v.kind) {
			value = fmt.Sprintf("(CASE WHEN _whole THEN %s ELSE %s END)::%s", sum, v.rounded(total, sum), a.sumType())
		}
		a.value.slopes = []slope{{moment: moment{v, true}, derivative: "1"}, {moment: moment{v, false}, derivative: v.named("_mean")}}
	case familyAvg:
		if value = fmt.Sprintf("%s / nullif(%s, 0)", total, count); isTime(v.kind) {
			value = fmt.Sprintf("%s / nullif(%s, 0)", sum, count)
		} else if !isFloat(v.kind) {
			value = fmt.Sprintf("CASE WHEN _whole THEN %s / nullif(%s, 0)::numeric ELSE (%s)::numeric END", sum, count, value)
		}
		a.value.slopes = []slope{{moment: moment{v, true}, derivative: fmt.Sprintf("(1 / nullif(%s, 0))", count)}}
	case familyVariance:
		value = e.estimateVariance(a, v)
	case familyPercentile:
		value = e.estimatePercentile(a, v)
	}
	e.values = append(e.values, column{a.name, value})
	if e.withErrors && e.options.Bound == Hoeffding && slices.ContainsFunc(a.value.slopes, func(s slope) bool { return s.moment.variable != nil }) {
		e.addMargin(a, e.hoeffding(a, v))
	}
}

// rounded returns a float8 total as a numeric with as many decimals as the exact sum has.
func (v *variable) rounded(total, sum string) string {
	switch {
	case v.copy == nil:
		return fmt.Sprintf("round(%s::numeric, coalesce(scale(%s), 0))", total, sum)
	case v.copy.scale >= 0:
		return fmt.Sprintf("round(%s::numeric, %d)", total, v.copy.scale)
	}
	return total + "::numeric"
}

// addMargin gives an aggregate a half-width of its own, computed in _groups.
func (e *estimator) addMargin(a *aggregate, halfWidth string) {
	name := a.name + "_margin"
	e.margins = append(e.margins, column{name, fmt.Sprintf("CASE WHEN _reach = 1 THEN 0 ELSE nullif(%s, 'NaN') END", halfWidth)})
	a.value.slopes = within(name)
}

// maxCovaried is the most variables whose covariances one expression uses. The pairs grow with the
// square, so past it the variables' errors are simply added, which errs on the wide side.
const maxCovaried = 4

// halfWidth returns the SQL of t·√(dᵀCd) for derivatives d, and notes the covariances C that it needs.
func (e *estimator) halfWidth(l *level, slopes []slope) string {
	var variables []*variable
	var multipliers, terms []string
	for _, s := range slopes {
		variables, multipliers = appendNew(variables, s.moment.variable), appendNew(multipliers, s.moment.variable.named("_quantile"))
	}
	if len(variables) > maxCovaried {
		for _, v := range variables {
			terms = append(terms, e.halfWidth(l, slices.DeleteFunc(slices.Clone(slopes), func(s slope) bool { return s.moment.variable != v })))
		}
		return strings.Join(terms, " + ")
	}
	for i, a := range slopes {
		for j, b := range slopes[:i+1] {
			times := "2"
			if i == j {
				times = "1"
			}
			terms = append(terms, l.product(times, e.covariance(a.moment, b.moment), a.derivative, b.derivative))
		}
	}
	multiplier := multipliers[0]
	if len(multipliers) > 1 {
		multiplier = "greatest(" + strings.Join(multipliers, ", ") + ")"
	}
	// Rounding can leave a variance of 0 just below it.
	return l.sprintf("CASE WHEN _reach = 1 THEN 0 ELSE nullif(%s * sqrt(abs(%s)), 'NaN') END", multiplier, strings.Join(terms, " + "))
}

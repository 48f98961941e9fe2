package rewrite

import (
	"fmt"
	"slices"
	"strings"
)

// The covariance of two totals is Σ _weight · (q − s·s′/n) over the cells, where s and s′ are their
// sums in the cell and q is the sum of their products. Each form below takes the deviations within
// the cell from the server's stable aggregates, and adds what the rows outside the group, all 0, bring.

// pair is two moments whose covariance some error depends on. Exported names are for the templates.
type pair struct {
	a, b moment
	// Own is the covariance as an aggregate over the group's own cells.
	Own string
}

// Name ends the names of the pair's columns.
func (p pair) Name() string { return p.A() + "_" + p.B() }

// A names the first moment.
func (p pair) A() string { return p.a.String() }

// B names the second moment.
func (p pair) B() string { return p.b.String() }

// Alike reports whether the moments are of one kind but of two variables, as in a ratio of sums.
func (p pair) Alike() bool { return p.crosses() && p.a.residual == p.b.residual }

func (p pair) crosses() bool { return p.a.variable != p.b.variable }

// Unrelated is the correlation to assume when the sample shows none.
func (p pair) Unrelated() int {
	if !p.a.residual && identical(p.a.variable.filter, p.b.variable.filter) {
		return 1
	}
	return 0
}

// covariance returns the column of _groups that holds the covariance of two moments.
func (e *estimator) covariance(a, b moment) string {
	if a.variable.id > b.variable.id || a.variable == b.variable && a.residual {
		a, b = b, a
	}
	for _, m := range []moment{a, b} {
		m.variable.residuals, m.variable.rows = m.variable.residuals || m.residual, m.variable.rows || !m.residual
	}
	e.pairs = appendNew(e.pairs, pair{a: a, b: b})
	return "_cov_" + pair{a: a, b: b}.Name()
}

// centresCells reports whether each cell learns its group's mean before the cells are summed. That
// takes a sort, so the commonest queries do without; see uncentred.
func (e *estimator) centresCells() bool {
	return e.formsUnits() || e.oneCellPerGroup() || e.bound.IsAuto != "true" || slices.ContainsFunc(e.pairs, pair.crosses)
}

func (e *estimator) oneCellPerGroup() bool {
	return e.sets == nil && !slices.ContainsFunc(e.source.strata, func(stratum designed) bool {
		return !slices.Contains(e.source.keysOnStrata, stratum.name)
	})
}

// writeCovariances sets each pair's Own, and notes the aggregates that the cells need for it.
func (e *estimator) writeCovariances() {
	centred := e.centresCells()
	for i, p := range e.pairs {
		switch {
		case e.formsUnits():
			e.pairs[i].Own = weighted(e.unitProducts(p), "")
		case p.crosses():
			e.pairs[i].Own = weighted(e.crossProducts(p), "")
		default:
			e.pairs[i].Own = e.ownCovariance(p, centred)
		}
	}
}

func weighted(products, filter string) string {
	return "coalesce(sum(_weight * (" + products + "))" + filter + ", 0)"
}

// spread adds an aggregate to the cells and returns its name.
func (e *estimator) spread(name, sql string) string {
	e.spreads = appendNew(e.spreads, column{name, sql})
	return name
}

// inCell returns the SQL of the moment's sum over a cell whose group's mean is known.
func (m moment) inCell() string {
	if m.residual {
		return fmt.Sprintf("coalesce(_t%[1]d - _mean%[1]d * _c%[1]d, 0)", m.variable.id)
	}
	return m.variable.named("_c")
}

// ownCovariance is for two moments of one variable.
func (e *estimator) ownCovariance(p pair, centred bool) string {
	v := p.a.variable
	count, sum, mean := v.named("_c"), v.named("_t"), e.meanOf(v, "")
	if centred {
		sum = moment{v, true}.inCell()
	}
	partial := " FILTER (WHERE " + count + " < _n)"
	outside := func(product string) string { return weighted(product+" * (1 - "+count+" / _n)", partial) }
	rows, mixed := outside(count), outside(sum)
	switch {
	case !p.b.residual:
		return rows
	case !p.a.residual && centred:
		return mixed
	case !p.a.residual:
		return fmt.Sprintf("%s - %s * %s", mixed, mean, rows)
	}
	inside := weighted(e.spread(v.named("_squares"), v.state(3)), "")
	cellMean := fmt.Sprintf("%s / nullif(%s, 0)", sum, count)
	squares := outside(sum + " * " + cellMean)
	if centred {
		return inside + " + " + squares
	}
	return inside + " + " + uncentred(squares, mixed, rows, mean, "("+cellMean+")"+partial)
}

// uncentred returns Σ b·(m − mean)² over cells with means m, from Σ b·m², Σ b·m and Σ b. Where the
// mean dwarfs the spread, that difference is all rounding error, and the cells' plain mean square
// about the mean stands in for the weighted one.
func uncentred(squares, mixed, rows, mean, cellMeans string) string {
	plain := fmt.Sprintf("(var_pop%[1]s + (avg%[1]s - %[2]s) ^ 2)", cellMeans, mean)
	return fmt.Sprintf("coalesce(CASE WHEN %[1]s < 1e-11 * (%[2]s) ^ 2 THEN %[1]s * %[3]s ELSE abs(%[4]s - %[2]s * (2 * %[5]s - %[2]s * %[3]s)) END, 0)",
		plain, mean, rows, squares, mixed)
}

// crossProducts is for moments of two variables, where each row is one draw.
func (e *estimator) crossProducts(p pair) string {
	x, y := p.a.variable, p.b.variable
	joint := func(function string) string {
		return e.spread(fmt.Sprintf("_%s_%d_%d", function, x.id, y.id), fmt.Sprintf("%s(%s, %s)", function, x.float, y.float))
	}
	product := "1"
	if p.a.residual {
		product = fmt.Sprintf("(%s - _mean%d)", joint("regr_avgy"), x.id)
	}
	if p.b.residual {
		product += fmt.Sprintf(" * (%s - _mean%d)", joint("regr_avgx"), y.id)
	}
	if p.a.residual && p.b.residual {
		product += " + " + joint("covar_pop")
	}
	return fmt.Sprintf("coalesce(%s * (%s), 0) - %s * %s / _n", joint("regr_count"), product, p.a.inCell(), p.b.inCell())
}

// unitProducts is for any two moments where a draw is a unit: all that a join made of one sampled row.
func (e *estimator) unitProducts(p pair) string {
	type term struct{ column, factor string }
	terms := func(m moment) []term {
		if m.residual {
			return []term{{m.variable.named("_t"), ""}, {m.variable.named("_c"), m.variable.named(" * -_mean")}}
		}
		return []term{{m.variable.named("_c"), ""}}
	}
	var covariances []string
	for _, x := range terms(p.a) {
		for _, y := range terms(p.b) {
			sql := fmt.Sprintf("covar_pop(coalesce(%s, 0), coalesce(%s, 0))", x.column, y.column)
			covariances = append(covariances, e.spread("_covar"+x.column+y.column, sql)+x.factor+y.factor)
		}
	}
	return fmt.Sprintf("_support * (%s) + %s * %s * (1 / nullif(_support, 0) - 1 / _n)", strings.Join(covariances, " + "), p.a.inCell(), p.b.inCell())
}

// borrowedCovariance adds to a group's own covariance what the auto bound borrows. What two
// variables borrow is as correlated as they are, so that it cancels in a ratio as their own does.
func (e *estimator) borrowedCovariance(p pair) string {
	own := "_own_" + p.Name()
	switch {
	case e.bound.Borrows && p.a == p.b:
		return own + " + _extra_" + p.A()
	case e.bound.Borrows && p.Alike():
		return fmt.Sprintf("%s + _rho_%s * sqrt(_extra_%s) * sqrt(_extra_%s)", own, p.Name(), p.A(), p.B())
	}
	return own
}

package rewrite

import (
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"
)

// The aggregates in this file need each row's place in its group: its distance from the mean, or
// its rank. Windows over the sampled rows give that before the rows are summed into cells.

// window adds a value computed over the sampled rows of a group, and returns its name.
func (e *estimator) window(name, sql string) string {
	e.windows = append(e.windows, column{name, sql})
	return name
}

// carry takes the least or greatest value of an expression over a group's rows up to the group.
func (e *estimator) carry(name, extreme, value, filter string) string {
	sql := extreme + "(" + value + ")"
	if filter != "" {
		sql += " FILTER (WHERE " + filter + ")"
	}
	e.carried = append(e.carried, carried{column{name, sql}, extreme})
	return name
}

// groupWindow adds a value that is the same throughout a group, and carries it up.
func (e *estimator) groupWindow(name, sql string) string {
	return e.carry(name, "max", e.window(name, sql), "")
}

// sumOver returns the sum of an expression over those rows of a window that have a value.
func sumOver(v *variable, sql, window string) string {
	return fmt.Sprintf("sum(%s) FILTER (WHERE %s IS NOT NULL) OVER %s", sql, v.exact, window)
}

// estimateVariance treats a variance as the mean of a new variable, the squared deviation. Its
// deviations are from an estimated mean, which makes them too small by that mean's own variance.
func (e *estimator) estimateVariance(a *aggregate, v *variable) string {
	d := &variable{id: len(e.variables) + 1, derived: true, summed: true, kind: pgtype.Float8OID, open: v.open}
	e.variables = append(e.variables, d)
	weight := sumOver(v, "_sf", "_group")
	d.float = e.window(d.named("_x"), fmt.Sprintf("(%s - %s / %s) ^ 2", v.float, sumOver(v, "_sf * "+v.float, "_group"), weight))
	exact := e.groupWindow(a.name+"_exact", fmt.Sprintf("%s(%s) OVER _group", a.function, v.exact))
	seen := e.groupWindow(a.name+"_seen", "count("+v.exact+") OVER _group")
	residuals := moment{v, true}
	e.covariance(residuals, residuals)

	count := d.named("_count")
	divisor := "(" + count + " - 1)"
	if a.ofPopulation() {
		divisor = count
	}
	value := fmt.Sprintf("CASE WHEN %s > 1 THEN (%s + _own_%s / %s) / %s END", seen, d.named("_total"), pair{a: residuals, b: residuals}.Name(), count, divisor)
	derivative := "(1 / nullif(" + count + ", 0))"
	if a.isDeviation() {
		value, derivative = "sqrt("+value+")", derivative+" * (0.5 / nullif("+a.name+"::float8, 0))"
	}
	a.value.slopes = []slope{{moment: moment{d, true}, derivative: derivative}}
	return fmt.Sprintf("CASE WHEN _whole THEN %s ELSE (%s)::%s END", exact, value, a.meanType())
}

// estimatePercentile finds a percentile among the sampled values, each standing for _sf rows, by
// the server's own rule. Its interval is Woodruff's: the values whose ranks lie within the error of
// the rank. It is unknown when that reaches past the last sampled value.
func (e *estimator) estimatePercentile(a *aggregate, v *variable) string {
	// The server's own function returns a fraction that it accepts, and rejects any other.
	p := "(SELECT percentile_cont(" + e.sql(a.fraction) + ") WITHIN GROUP (ORDER BY x) FROM (VALUES (0), (1)) AS _ends (x))"
	if fraction, ok := numberLiteral(a.fraction); ok {
		p = strconv.FormatFloat(fraction, 'g', -1, 64) + "::float8"
	}
	order, first := "", "min"
	if a.descending {
		order, first = " DESC NULLS LAST", "max"
	}
	rank := e.window(a.name+"_rank", sumOver(v, "_sf", "(_group ORDER BY "+v.exact+order+")"))
	size := e.groupWindow(a.name+"_size", "round("+sumOver(v, "_sf", "_group")+")")
	at := func(suffix, position string) string {
		return e.carry(a.name+suffix, first, v.exact, rank+" >= "+position)
	}

	var value string
	if a.function == "percentile_disc" {
		value = at("_low", fmt.Sprintf("ceil(%s * %s) - 0.5", p, size))
	} else {
		position := fmt.Sprintf("%s * (%s - 1)", p, size)
		low, high := at("_low", "floor("+position+") + 0.5"), at("_high", "ceil("+position+") + 0.5")
		if !isTime(v.kind) {
			low, high = low+"::float8", high+"::float8"
		}
		value = fmt.Sprintf("CASE WHEN %[1]s = %[2]s THEN %[1]s ELSE %[1]s + (%[3]s - floor(%[3]s)) * (%[2]s - %[1]s) END", low, high, position)
	}
	if !e.withErrors {
		return value
	}
	if e.options.Bound == Hoeffding {
		e.noRange(a)
		e.addMargin(a, unknown)
		return value
	}

	exposure := "_sf * (_sf - 1)"
	if e.source.fansOut {
		exposure += " * _siblings"
	}
	exposure = sumOver(v, exposure, "_group")
	slack := e.groupWindow(a.name+"_slack", fmt.Sprintf("%s * sqrt(%[2]s * (1 - %[2]s) * %[3]s) + 0.5 * %[3]s / %[4]s",
		e.bound.Textbook, p, exposure, sumOver(v, "_sf", "_group")))
	below, above := at("_below", fmt.Sprintf("%s * %s - %s", p, size, slack)), at("_above", fmt.Sprintf("%s * %s + %s", p, size, slack))
	e.addMargin(a, fmt.Sprintf("CASE WHEN %[1]s > 0 AND %[1]s < %[2]s * %[3]s AND %[5]s IS NOT NULL THEN greatest(abs(%[4]s - %[6]s), abs(%[5]s - %[6]s)) END",
		slack, p, size, magnitude(below, v.kind), magnitude(above, v.kind), magnitude("("+value+")", v.kind)))
	return value
}

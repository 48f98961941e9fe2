package rewrite

import (
	"fmt"
	"math"
	"strconv"

	"congressd/internal/pg/pgsql"
)

// boundSQL is the bound and the confidence as the templates need them.
type boundSQL struct {
	// Name is the bound's name and Level the confidence, as literals.
	Name, Level string
	// FromSettings is set when those are only defaults for the session's settings.
	FromSettings bool
	// Borrows is set when the bound may be auto, and IsAuto is the SQL that tells whether it is.
	Borrows bool
	IsAuto  string
	// Confidence, Z and Textbook are float8 SQL. Textbook is the multiple of the standard error
	// under the bounds normal and chebyshev.
	Confidence, Z, Textbook string
}

func newBoundSQL(options Options) boundSQL {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) + "::float8" }
	b := boundSQL{
		Name: pgsql.Literal(string(options.Bound)), Level: pgsql.Literal(strconv.FormatFloat(options.Confidence, 'f', -1, 64)),
		FromSettings: options.FromSettings, Borrows: options.Bound == Auto, IsAuto: strconv.FormatBool(options.Bound == Auto),
		Confidence: number(options.Confidence), Z: number(math.Sqrt2 * math.Erfinv(options.Confidence)),
	}
	if b.Textbook = b.Z; options.Bound == Chebyshev {
		b.Textbook = number(1 / math.Sqrt(1-options.Confidence))
	}
	if options.FromSettings {
		setting := func(name string) string { return "(SELECT " + name + " FROM _congress_bound)" }
		b.Borrows, b.IsAuto = options.Bound != Hoeffding, setting("is_auto")
		b.Confidence, b.Z, b.Textbook = setting("confidence"), setting("z"), setting("textbook")
	}
	return b
}

// hoeffding returns the half-width √(ln(2/α)/2 · Σ n·sf²·range²), summed over every stratum that
// the group may draw from, whether or not a sampled row of it matched. It assumes nothing about the
// distribution, but needs the range, which only counts and measures have.
func (e *estimator) hoeffding(a *aggregate, v *variable) string {
	measure := e.source.measureOf(v.arg)
	if e.source.fansOut || a.family != familyCount && (measure == "" || a.family > familyAvg) {
		e.noRange(a)
		return unknown
	}
	const weight = "CASE WHEN _sf > 1 THEN _sampled * _sf * _sf ELSE 0 END"
	over := func(aggregate string) string { return aggregate + " OVER _reachable" }
	weighted := func(width string) string { return over(fmt.Sprintf("sum(%s * (%s) ^ 2)", weight, width)) }
	// A row that a filter or a NULL leaves out counts as 0, which may widen the range.
	everyRow := "false"
	if !v.open && e.source.wholeStrata {
		everyRow = measure + "_count = _population"
	}
	low, high := measure+"_min", measure+"_max"
	squares, divisor := weighted("1"), "1"
	switch a.family {
	case familySum:
		squares = weighted(fmt.Sprintf("CASE WHEN %s THEN %s - %s ELSE greatest(%[2]s, 0) - least(%[3]s, 0) END", everyRow, high, low))
	case familyAvg:
		squares = fmt.Sprintf("CASE WHEN %s THEN %s ELSE %s * (%s - %s) ^ 2 END",
			over("bool_and("+everyRow+")"), weighted(high+" - "+low), squares, over("max("+high+")"), over("min("+low+")"))
		divisor = "nullif(" + v.named("_count") + ", 0)"
	default:
	}
	name := a.name + "_range"
	e.ranges = append(e.ranges, column{name, squares})
	return fmt.Sprintf("sqrt(ln(2 / (1 - %s)) / 2 * %s) / %s", e.bound.Confidence, name, divisor)
}

func (e *estimator) noRange(a *aggregate) {
	note := fmt.Sprintf("no range is known for %s, so it has no hoeffding bound; that needs a count, or the sum or avg of a --measure, and no one-to-many join", e.sql(a.node()))
	e.result.Notes = appendNew(e.result.Notes, note)
}

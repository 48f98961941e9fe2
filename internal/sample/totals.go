package sample

import (
	"fmt"
	"strconv"

	"congressd/internal/pg/catalog"
)

// Measure is a measure with the name of its column, _m1, _m2 and so on.
type Measure struct{ Named }

// Measures returns the sample's measures.
func (t Template) Measures() []Measure {
	var measures []Measure
	for i, e := range t.Design.Measures {
		measures = append(measures, Measure{Named{"_m" + strconv.Itoa(i+1), e}})
	}
	return measures
}

// Total is one column of the totals table.
type Total struct {
	Name, Type string
	// Aggregate computes it from projected rows, and Combine (sum, min or max) from partial totals.
	Aggregate, Combine string
}

// Totals returns the columns of the totals table.
//
// Sums are numeric even for floats, so that a delete takes away exactly what the insert added.
// NaN and the infinities are counted instead of summed, so that totals recover when they go.
func (t Template) Totals() []Total {
	var totals []Total
	for _, m := range t.Measures() {
		if !m.AlwaysFinite() {
			for _, special := range [][2]string{{"_nan", "NaN"}, {"_above", "Infinity"}, {"_below", "-Infinity"}} {
				totals = append(totals, Total{m.Name + special[0], "bigint", fmt.Sprintf("count(*) FILTER (WHERE %s = '%s')", m.Name, special[1]), "sum"})
			}
		}
		totals = append(totals,
			Total{m.Name + "_count", "bigint", "count(" + m.Name + ")", "sum"},
			Total{m.Name + "_sum", "numeric", m.sum(1), "sum"},
			Total{m.Name + "_squares", "numeric", m.sum(2), "sum"},
			Total{m.Name + "_min", "numeric", m.extreme("min"), "min"},
			Total{m.Name + "_max", "numeric", m.extreme("max"), "max"})
	}
	return totals
}

// AlwaysFinite reports whether the measure's type has no NaN and no infinity.
func (m Measure) AlwaysFinite() bool {
	base := m.Type.Base()
	return base == "smallint" || base == "integer" || base == "bigint"
}

func (m Measure) isFloat() bool {
	return m.Type.Base() == "real" || m.Type.Base() == "double precision"
}

// sum is the aggregate that adds the finite values exactly, or with power 2 their squares.
func (m Measure) sum(power int) string {
	if m.isFloat() {
		return floatSum(m.wideValue(), power)
	}
	term := m.wideValue()
	if power == 2 {
		term += " * " + term
	}
	return "sum(" + term + ")" + m.finiteFilter()
}

// extreme is the min or max of the finite values.
func (m Measure) extreme(aggregate string) string {
	extreme := aggregate + "(" + m.wideValue() + ")" + m.finiteFilter()
	if m.isFloat() {
		return floatBound(extreme)
	}
	return extreme
}

func (m Measure) finiteFilter() string {
	if m.AlwaysFinite() {
		return ""
	}
	return fmt.Sprintf(" FILTER (WHERE %s > '-Infinity' AND %[1]s < 'Infinity')", m.Name)
}

// wideValue is a float as a float8, and any other measure in a type that can square it with no overflow.
func (m Measure) wideValue() string {
	switch m.Type.Base() {
	case "smallint", "integer":
		return m.Name + "::int8"
	case "real", "double precision":
		return m.Name + "::float8"
	}
	return m.Name + "::numeric"
}

// Moments selects the count, mean and variance of the finite values from a row of totals.
func (m Measure) Moments() string {
	count := m.Name + "_count"
	if !m.AlwaysFinite() {
		count = fmt.Sprintf("(%s_count - %[1]s_nan - %[1]s_above - %[1]s_below)", m.Name)
	}
	mean := fmt.Sprintf("%s_sum / greatest(%s, 1)", m.Name, count)
	variance := fmt.Sprintf("(%s_squares * %s - %[1]s_sum * %[1]s_sum) / greatest(%[2]s, 1)::numeric ^ 2", m.Name, count)
	// The limits keep every square and product that the allocation takes finite.
	return fmt.Sprintf("%s::float8, greatest(-1e100, least(1e100, round(%s, 100)))::float8, least(1e200, round(%s, 200))::float8", count, mean, variance)
}

// finished returns the columns that readers see of a measure's totals, in the table t.
func (m Measure) finished() []Named {
	sum := "t." + m.Name + "_sum"
	squares := "t." + m.Name + "_squares"
	if !m.AlwaysFinite() {
		sum = fmt.Sprintf("CASE WHEN t.%s_nan > 0 OR t.%[1]s_above > 0 AND t.%[1]s_below > 0 THEN 'NaN' "+
			"WHEN t.%[1]s_above > 0 THEN 'Infinity' WHEN t.%[1]s_below > 0 THEN '-Infinity' ELSE %s END", m.Name, sum)
		squares = fmt.Sprintf("CASE WHEN t.%s_nan > 0 THEN 'NaN' WHEN t.%[1]s_above + t.%[1]s_below > 0 THEN 'Infinity' ELSE %s END", m.Name, squares)
	}
	ifAny := "CASE WHEN t." + m.Name + "_count > 0 THEN "
	return []Named{
		{m.Name + "_count", catalog.Expr{SQL: "t." + m.Name + "_count"}},
		{m.Name + "_sum", catalog.Expr{SQL: ifAny + sum + " END"}},
		{m.Name + "_squares", catalog.Expr{SQL: ifAny + squares + " END"}},
		{m.Name + "_min", catalog.Expr{SQL: toFloat("t." + m.Name + "_min")}},
		{m.Name + "_max", catalog.Expr{SQL: toFloat("t." + m.Name + "_max")}},
	}
}

package sample

import (
	"fmt"
	"strconv"
)

// Measure is a totalled expression with the name of its column, _m1, _m2 and so on.
type Measure struct {
	Named
	// hasMoments is Design.HasMoments.
	hasMoments bool
	// named is set when its aggregates read the columns that WithTerms adds. Shards could not run those.
	named bool
	// inCells is set for a set of totals, which keeps no power above the square. There a float counts as its
	// shortest decimal, which is within half a unit in its last place, and far cheaper than its exact value.
	inCells bool
	// extent is what its aggregates expect of its values.
	extent extent
}

// Totalled returns all that the sample keeps totals of: its measures, and then its columns with moments.
func (t Template) Totalled() []Measure {
	var measures []Measure
	for i, e := range t.Design.Totalled() {
		measures = append(measures, Measure{
			Named:      Named{"_m" + strconv.Itoa(i+1), e},
			hasMoments: t.Design.HasMoments,
			named:      t.Design.Sharding == "",
		})
	}
	return measures
}

// Measures returns those of Totalled that have a say in the allocation.
func (t Template) Measures() []Measure { return t.Totalled()[:len(t.Design.Measures)] }

// WithoutMoments returns the Template of a copy of the sample that has only the totals that an
// allocation reads.
func (t Template) WithoutMoments() Template {
	lean := *t.Sample
	lean.Design.Moments = nil
	lean.Design.HasMoments = false
	t.Sample = &lean
	return t
}

// Total is one column of the totals table.
type Total struct {
	Name, Type string
	// Aggregate computes it from WithTerms, and Combine (sum, min or max) from partial totals.
	Aggregate, Combine string
}

// Summing is a way to add up all that a sample keeps totals of.
type Summing []Measure

// Summing returns the way for values within some extents, or for any values if those are nil.
func (t Template) Summing(extents Extents) Summing {
	measures := t.Totalled()
	for i, e := range extents {
		measures[i].extent = e
	}
	return measures
}

// Totals returns the columns of the totals table that are written.
func (t Template) Totals() []Total { return t.Summing(nil).Totals() }

// Totals is Template.Totals, with aggregates that read the Summing's own WithTerms.
func (s Summing) Totals() []Total {
	var totals []Total
	for _, m := range s {
		totals = append(totals, m.totals()...)
	}
	return totals
}

// totals has numeric sums even for floats, so that a delete takes away exactly what the insert added.
// NaN and the infinities are counted instead of summed, so that totals recover when they go.
func (m Measure) totals() []Total {
	var totals []Total
	if !m.AlwaysFinite() {
		totals = append(totals,
			Total{m.Name + "_nan", "bigint", m.countNaN(), "sum"},
			Total{m.Name + "_above", "bigint", m.countInfinite(""), "sum"},
			Total{m.Name + "_below", "bigint", m.countInfinite("-"), "sum"})
	}
	totals = append(totals,
		Total{m.Name + "_count", "bigint", m.count(), "sum"},
		Total{m.Name + "_sum", "numeric", m.sum(1), "sum"},
		Total{m.Name + "_squares", "numeric", m.sum(2), "sum"},
		Total{m.Name + "_min", "numeric", m.extreme("min"), "min"},
		Total{m.Name + "_max", "numeric", m.extreme("max"), "max"})
	if !m.hasMoments || m.inCells {
		return totals
	}
	return append(totals,
		Total{m.Name + "_cubes", "numeric", m.sum(3), "sum"},
		Total{m.Name + "_fourths", "numeric", m.sum(4), "sum"})
}

// AlwaysFinite reports whether the measure's type has no NaN and no infinity.
func (m Measure) AlwaysFinite() bool { return m.Type.Integer() }

func (m Measure) isFloat() bool {
	return m.Type.Base() == "real" || m.Type.Base() == "double precision"
}

// hasPrecision reports whether the measure is a numeric(p, s), which holds no infinity and no vast value.
func (m Measure) hasPrecision() bool { return m.Type.Base() != m.Type.SQL }

// mayBeVast reports whether values too large to raise to a power are kept out of the sums.
func (m Measure) mayBeVast() bool { return m.hasMoments && m.Type.SQL == "numeric" }

func (m Measure) isFinite() string {
	if m.hasPrecision() {
		return m.Name + " <> 'NaN'"
	}
	return "abs(" + m.Name + ") < 'Infinity'"
}

// count is the aggregate that counts the values.
func (m Measure) count() string {
	if m.extent.noNulls {
		return "count(*)"
	}
	value, _ := m.compared()
	return "count(" + value + ")"
}

// compared returns the value that is cheapest to compare, and the factor, if any, that makes the measure of it.
func (m Measure) compared() (value, factor string) {
	if m.extent.width == 0 || m.AlwaysFinite() {
		return m.Name, ""
	}
	s := m.spans()[0]
	return s.value(), "::numeric" + s.unit(1)
}

func (m Measure) countNaN() string {
	if m.extent.width > 0 {
		return "0::bigint"
	}
	return fmt.Sprintf("count(*) FILTER (WHERE %s = 'NaN')", m.Name)
}

// countInfinite is the aggregate that counts the infinities of a sign, which is "" or "-".
func (m Measure) countInfinite(sign string) string {
	switch {
	case m.hasPrecision():
		return "0::bigint"
	case m.mayBeVast():
		return fmt.Sprintf("count(*) FILTER (WHERE %s%s >= %s AND %[2]s <> 'NaN')", sign, m.Name, summable)
	}
	return fmt.Sprintf("count(*) FILTER (WHERE %s = '%sInfinity')", m.Name, sign)
}

// extreme is the min or max of the finite values.
func (m Measure) extreme(aggregate string) string {
	switch spans := m.spans(); {
	case m.AlwaysFinite() || m.extent.width > 0:
		value, factor := m.compared()
		return aggregate + "(" + value + ")" + factor
	case m.isFloat(): // Through text, the numeric casts back to the same float8.
		return fmt.Sprintf("(%s(%s) FILTER (WHERE %s))::text::numeric", aggregate, m.wideValue(), m.isFinite())
	case len(spans) == 1 && m.named:
		return aggregate + "(" + spans[0].name + ")"
	}
	return fmt.Sprintf("%s(%s) FILTER (WHERE %s)", aggregate, m.Name, m.isFinite())
}

// wideValue is the measure as an int8, a float8 or a numeric.
func (m Measure) wideValue() string {
	switch {
	case m.AlwaysFinite():
		return m.Name + "::int8"
	case m.isFloat():
		return m.Name + "::float8"
	}
	return m.Name
}

// FiniteCount selects the number of finite values from a row of totals.
func (m Measure) FiniteCount() string {
	if m.AlwaysFinite() {
		return m.Name + "_count"
	}
	return fmt.Sprintf("(%s_count - %[1]s_nan - %[1]s_above - %[1]s_below)", m.Name)
}

// Moments selects the count, mean and variance of the finite values from a row of totals.
func (m Measure) Moments() string {
	count := m.FiniteCount()
	mean := fmt.Sprintf("%s_sum / greatest(%s, 1)", m.Name, count)
	variance := fmt.Sprintf("(%s_squares * %s - %[1]s_sum * %[1]s_sum) / greatest(%[2]s, 1)::numeric ^ 2", m.Name, count)
	// The limits keep every square and product that the allocation takes finite.
	return fmt.Sprintf("%s::float8, greatest(-1e100, least(1e100, round(%s, 100)))::float8, greatest(0, least(1e200, round(%s, 200)))::float8",
		count, mean, variance)
}

// finished returns the columns that readers see of a measure's totals, in the table t.
func (m Measure) finished() []Named {
	columns := m.finishedSums()
	if m.hasMoments {
		return append(columns, m.finishedMoments()...)
	}
	return append(columns,
		column(m.Name+"_min", toFloat("t."+m.Name+"_min")),
		column(m.Name+"_max", toFloat("t."+m.Name+"_max")))
}

// finishedSums returns the count, the sum and the sum of squares among those.
func (m Measure) finishedSums() []Named {
	sum := "t." + m.Name + "_sum"
	squares := "t." + m.Name + "_squares"
	if m.mayBeVast() {
		squares = fmt.Sprintf("CASE WHEN %s < %s THEN %[1]s ELSE 'Infinity' END", squares, vastSquared)
	}
	if !m.AlwaysFinite() {
		sum = fmt.Sprintf("CASE WHEN t.%s_nan > 0 OR t.%[1]s_above > 0 AND t.%[1]s_below > 0 THEN 'NaN' "+
			"WHEN t.%[1]s_above > 0 THEN 'Infinity' WHEN t.%[1]s_below > 0 THEN '-Infinity' ELSE %s END", m.Name, sum)
		squares = fmt.Sprintf("CASE WHEN t.%s_nan > 0 THEN 'NaN' WHEN t.%[1]s_above > 0 OR t.%[1]s_below > 0 THEN 'Infinity' ELSE %s END", m.Name, squares)
	}
	ifAny := "CASE WHEN t." + m.Name + "_count > 0 THEN "
	return []Named{
		column(m.Name+"_count", "t."+m.Name+"_count"),
		column(m.Name+"_sum", ifAny+sum+" END"),
		column(m.Name+"_squares", ifAny+squares+" END"),
	}
}

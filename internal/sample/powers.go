package sample

import (
	"fmt"
	"slices"
	"strings"

	"congressd/sql"
)

// Sums of powers are exact, so that a delete takes away what the insert added. The SQL here uses only
// immutable built-in functions, and on shards no CASE, so that postgres_fdw ships the aggregates.

// span is a range of a measure's values whose powers are added up in one way.
type span struct {
	// when is the condition that a value is in the span. It is empty if all are.
	when string
	// multiple is the value as a multiple of 2⁻ᵇⁱᵗˢ, or of 10⁻ᵈᵉᶜⁱᵐᵃˡˢ.
	multiple       string
	bits, decimals int
	// short is the highest power that is added up as an int4. The server does not check the int8 sum of those,
	// so they must be small or few.
	short int
	// width is the number of bits that an integer multiple needs beside its sign, or 0 for a numeric.
	width int
	// highest is the highest power to which the span adds.
	highest int
	// costly is set if the multiple takes far longer to compute than to read.
	costly bool
	// name, if set, is the column in which WithTerms leaves the multiple, and NULL outside the span.
	name string
	// unsquared is set if there is no such column for its square.
	unsquared bool
}

const (
	// highestPower is the fourth, for the kurtosis.
	highestPower = 4
	// A numeric has up to 131,072 digits before the point. The fourth powers of values below vast add
	// up within that, and so do the values below summable themselves. Larger ones count as infinite.
	vast        = "1e10000"
	vastSquared = "1e20000"
	summable    = "1e131000"
)

// spans covers the measure's finite values.
func (m Measure) spans() []span {
	spans := m.spansOfType()
	for i, s := range spans {
		switch {
		case !m.named:
		case m.inCells && s.costly:
			spans[i].name = "_congress_decimal" + m.Name
			spans[i].unsquared = true
		case !m.inCells && (s.when != "" || s.splits() || m.extent.width > 0):
			spans[i].name = fmt.Sprintf("_congress%s_%d", m.Name, i+1)
		}
	}
	return spans
}

func (m Measure) spansOfType() []span {
	x := m.Name
	switch {
	case m.extent.width > 0:
		decimals, _ := m.decimals()
		return []span{{
			multiple: "(" + m.inUnits(x) + ")::int4", decimals: decimals, short: m.shortPowers(),
			width: m.extent.width, highest: highestPower, costly: !m.AlwaysFinite(),
		}}
	case m.Type.SQL == "smallint":
		return []span{{multiple: x, width: 15, highest: highestPower}}
	case m.Type.SQL == "integer":
		return []span{{multiple: x, width: 31, highest: highestPower}}
	case m.Type.SQL == "bigint":
		return []span{
			{when: x + " BETWEEN -2147483648 AND 2147483647", multiple: x, width: 31, highest: highestPower},
			{when: x + " NOT BETWEEN -2147483648 AND 2147483647", multiple: x + "::numeric", highest: highestPower},
		}
	case m.isFloat() && m.inCells: // A cast would keep only 15 digits, and postgres_fdw ships none through text.
		return []span{{when: m.isFinite(), multiple: "numeric_in(float8out(" + m.wideValue() + "), 0, -1)", highest: 2, costly: true}}
	case m.isFloat():
		return floatSpans(m.wideValue())
	case m.mayBeVast():
		return []span{
			{when: fmt.Sprintf("abs(%s) < %s", x, vast), multiple: x, highest: highestPower},
			{when: m.isVast(), multiple: x, highest: 1},
		}
	}
	return []span{{when: m.isFinite(), multiple: x, highest: highestPower}}
}

func (m Measure) isVast() string {
	return fmt.Sprintf("abs(%s) >= %s AND abs(%[1]s) < %[3]s", m.Name, vast, summable)
}

// floatSpans takes a float8 apart with arithmetic that never rounds. A float is an integer times a
// power of two, so a numeric can hold it exactly, but the cast keeps only 15 digits.
func floatSpans(x string) []span {
	between := func(low, high string) string {
		return fmt.Sprintf("abs(%s) >= %s AND abs(%[1]s) < %[3]s", x, low, high)
	}
	// From 2⁻¹⁰ to 2⁶³ the 53 bits of a float fit an int8 on each side of the point. That is the
	// usual case and the cheap one. Values down to 2⁻⁸² are brought there by a factor of 2⁷².
	fixed := func(x string) string {
		return fmt.Sprintf("(trunc(%s)::int8::numeric * %d + ((%[1]s - trunc(%[1]s)) * %[2]d::float8)::int8::numeric)", x, int64(1)<<62)
	}
	const (
		usual = "power(2::float8, -10)"
		small = "power(2::float8, -82)"
		large = "9e18"
	)
	// Any other x is m · 4⁻ʰ, where h brings the integer m between 2⁵⁴ and 2⁵⁶. The logarithm may be a
	// little off, since m has a bit to spare below and seven above. x is multiplied by 2ʰ twice because
	// 4ʰ could overflow. h stays below 570, so the least unit is 4⁻⁵⁷⁰ = 2⁻¹¹⁴⁰.
	h := fmt.Sprintf("ceil(27 - ln(abs(%s)) / ln(4::float8))", x)
	scaled := func(shift int) string {
		return fmt.Sprintf("((%s * power(2::float8, %s) * power(2::float8, %[2]s))::int8::numeric * power(4::numeric, (%d - %[2]s)::int4::numeric))", x, h, shift)
	}
	return []span{
		{when: between(usual, large), multiple: fixed(x), bits: 62, highest: highestPower, costly: true},
		{when: between(small, usual), multiple: fixed("(" + x + " * power(2::float8, 72))"), bits: 62 + 72, highest: highestPower, costly: true},
		{when: between(large, "'Infinity'"), multiple: scaled(0), highest: highestPower, costly: true},
		// The fourth powers of these are below 1e-98, which no kurtosis that is given would show.
		{when: fmt.Sprintf("abs(%s) < %s AND %[1]s <> 0", x, small), multiple: scaled(570), bits: 1140, highest: 2, costly: true},
	}
}

// sum is the aggregate that adds up a power of the finite values.
func (m Measure) sum(power int) string {
	var parts []string
	for _, s := range m.spans() {
		if power <= s.highest {
			parts = append(parts, s.sum(power))
		}
	}
	if m.mayBeVast() && power == 2 {
		parts = append(parts, fmt.Sprintf("count(*) FILTER (WHERE %s) * %s", m.isVast(), vastSquared))
	}
	sum := strings.Join(parts, " + ")
	if m.isFloat() {
		return "trim_scale(" + sum + ")"
	}
	return sum
}

// sum is the aggregate that adds up a power of the span's values.
func (s span) sum(power int) string {
	sum := s.sumOfMultiples(power)
	if s.bits > 0 { // 2⁻ⁿ is 5ⁿ · 10⁻ⁿ.
		sum = fmt.Sprintf("%s * (power(5::numeric, %d) * 1e-%[2]d)", sum, s.bits*power)
	}
	return "coalesce(" + sum + s.unit(power) + ", 0)"
}

// unit is the factor, if any, that gives a power of a multiple its decimal places.
func (s span) unit(power int) string {
	if s.decimals == 0 {
		return ""
	}
	return fmt.Sprintf(" * 1e-%d", s.decimals*power)
}

func (s span) sumOfMultiples(power int) string {
	x := s.value()
	square := s.square()
	switch {
	case power == 1 && s.short >= 1:
		return s.add(x) + "::numeric"
	case power == 2 && s.short >= 2:
		return s.add(x+" * "+x) + "::numeric"
	case s.width > 0 && power == 1:
		return s.add(x + "::int8") // The sum of a narrower integer could overflow.
	case s.width*power < 63:
		return s.add([]string{x, square, square + " * " + x, square + " * " + square}[power-1])
	}
	// The server adds int8s in 128 bits, many times faster than numerics. So the square is cut into
	// halves of 31 bits, whose products fit an int8.
	high, low := halves(square)
	timesHigh := func(factor string) string { return s.add(high + " * " + factor) }
	if s.name != "" {
		high = s.name + "_high"
		low = s.name + "_low"
		timesHigh = func(factor string) string {
			return fmt.Sprintf("coalesce(sum(%s * %s) FILTER (WHERE %[1]s IS NOT NULL), 0)", high, factor)
		}
	}
	if power == 3 {
		return fmt.Sprintf("(%s * %d + %s)", timesHigh(x), int64(1)<<31, s.add(low+" * "+x))
	}
	return fmt.Sprintf("(%s * %d + %s * %d + %s)", timesHigh(high), int64(1)<<62, timesHigh(low), int64(1)<<32, s.add(low+" * "+low))
}

// splits reports whether the span's highest power is added up from the halves of a square.
func (s span) splits() bool { return s.width*s.highest >= 63 }

func halves(square string) (high, low string) {
	return "(" + square + " >> 31)", "(" + square + " & 2147483647)"
}

// within is a value for the rows in the span, and NULL for the others.
func (s span) within(value string) string {
	if s.when == "" {
		return value
	}
	return "CASE WHEN " + s.when + " THEN " + value + " END"
}

// squareTerms returns the square of a named span's multiple, and its halves if those are needed.
func (s span) squareTerms() []Named {
	if s.highest == 1 {
		return nil
	}
	square := s.within(s.squared(s.multiple))
	if s.costly {
		square = s.squared(s.name)
	}
	terms := []Named{column(s.square(), square)}
	if !s.splits() {
		return terms
	}
	// Below 46,341 the high half is 0. As a NULL it spares three products and their sums.
	high, low := halves(square)
	return append(terms, column(s.name+"_high", "nullif("+high+", 0)"), column(s.name+"_low", low))
}

func (s span) value() string {
	if s.name != "" {
		return s.name
	}
	return s.multiple
}

func (s span) square() string {
	if s.name == "" || s.unsquared {
		return s.squared(s.value())
	}
	return s.name + "_squared"
}

func (s span) squared(x string) string {
	if s.width > 0 {
		return "(" + x + "::int8 * " + x + ")"
	}
	return "(" + x + " * " + x + ")"
}

func (s span) add(term string) string {
	if s.name != "" || s.when == "" {
		return "sum(" + term + ")"
	}
	return "sum(" + term + ") FILTER (WHERE " + s.when + ")"
}

// WithTerms returns the relation that the aggregates of Totals read, for a relation of projected
// rows. It computes once what several of them need.
func (t Template) WithTerms(projected string) string { return t.Summing(nil).WithTerms(projected) }

// WithTerms is Template.WithTerms, for the Summing's own Totals.
func (s Summing) WithTerms(projected string) string {
	var terms, later []Named
	for _, m := range s {
		for _, part := range slices.DeleteFunc(m.spans(), func(part span) bool { return part.name == "" }) {
			terms = append(terms, column(part.name, part.within(part.multiple)))
			if part.costly {
				later = append(later, part.squareTerms()...)
			} else {
				terms = append(terms, part.squareTerms()...)
			}
		}
	}
	return withColumns(withColumns(projected, terms), later)
}

// Only is a relation of projected rows cut down to the measures and a list of other columns. Each that the step
// for the terms passes on costs time, even if nothing reads it.
func (s Summing) Only(projected string, others ...string) string {
	columns := slices.DeleteFunc(slices.Clone(others), func(list string) bool { return list == "" })
	for _, m := range s {
		columns = append(columns, m.Name)
	}
	return "(SELECT " + strings.Join(columns, ", ") + " FROM " + projected + " AS projected)"
}

// withColumns adds columns to a relation, each computed once for a row. That step itself costs about as
// much as five aggregates.
func withColumns(relation string, columns []Named) string {
	if len(columns) == 0 {
		return relation
	}
	return sql.Render("sample/terms.sql", struct {
		Relation string
		Columns  []Named
	}{relation, columns})
}

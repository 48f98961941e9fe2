package sample

import "fmt"

// A float is an integer times a power of two, so a numeric can hold it exactly. The cast does not:
// it keeps 15 digits. The SQL here takes floats apart with arithmetic that never rounds, and uses
// only immutable built-in functions and no CASE, so that postgres_fdw ships the aggregates.

// floatSum is the aggregate that adds the finite values of a float8 exactly, or with power 2 their squares.
func floatSum(x string, power int) string {
	// From 2⁻¹⁰ to 2⁶³ the 53 bits of a float fit an int8 on each side of the point. That is the
	// usual case and the cheap one. The unit is 2⁻⁶².
	const common = "abs(%[1]s) >= 0.0009765625 AND abs(%[1]s) < 9e18"
	fixed := fmt.Sprintf("(trunc(%s)::int8::numeric * %d + ((%[1]s - trunc(%[1]s)) * %[2]d::float8)::int8::numeric)", x, int64(1)<<62)

	// Any other x is m · 4⁻ʰ, where h brings the integer m between 2⁵⁴ and 2⁵⁶. The logarithm may be a
	// little off, since m has a bit to spare below and seven above. x is multiplied by 2ʰ twice because
	// 4ʰ could overflow. h stays below 570, so the unit is 4⁻⁵⁷⁰ = 2⁻¹¹⁴⁰.
	const rare = "abs(%[1]s) > 0 AND abs(%[1]s) < 0.0009765625 OR abs(%[1]s) >= 9e18 AND abs(%[1]s) < 'Infinity'"
	h := fmt.Sprintf("ceil(27 - ln(abs(%s)) / ln(4::float8))", x)
	m := fmt.Sprintf("(%s * power(2::float8, %s) * power(2::float8, %[2]s))::int8::numeric", x, h)
	scaled := fmt.Sprintf("%s * power(%d::numeric, (570 - %s)::int4::numeric)", m, 1<<(2*power), h)

	if power == 2 {
		fixed += " * " + fixed
		scaled = m + " * " + scaled
	}
	return fmt.Sprintf("trim_scale(%s + %s)",
		sumOfUnits(fixed, fmt.Sprintf(common, x), 62*power), sumOfUnits(scaled, fmt.Sprintf(rare, x), 1140*power))
}

// sumOfUnits adds up multiples of 2⁻ⁿ, which is 5ⁿ · 10⁻ⁿ, over the rows that meet a condition.
func sumOfUnits(multiple, condition string, n int) string {
	return fmt.Sprintf("coalesce(sum(%s) FILTER (WHERE %s) * (power(5::numeric, %d) * 1e-%[3]d), 0)", multiple, condition, n)
}

// floatBound is a numeric that casts back to the given float8.
func floatBound(x string) string { return "(" + x + ")::text::numeric" }

package aggregate

import (
	"congressd/internal/query/sqltree"
)

// Profile is what is known, from the whole table, of a value in each stratum. Its pieces are float8
// SQL over the strata view, and each can stand as an operand.
type Profile struct {
	// Share is the part of the stratum's rows that have the value. The others describe those rows.
	Share SQL
	// Mean, Variance and Kurtosis are empty if only the range is known.
	Mean, Variance, Kurtosis SQL
	// Min and Max bound the values, and Low and High those in the rows that pass the query's filter.
	Min, Max, Low, High SQL
	// Large is like the values that make up most of a total. Drawing values in proportion to their height
	// above Min raises their mean by variance ÷ height. Past six standard deviations such rows are too
	// rare to allow for, as the coverage benchmark found. It is empty if Mean is.
	Large SQL
	// CutLow and CutHigh are set when the filter has a say in Low and in High.
	CutLow, CutHigh bool
	// Exact is set when the moments rest on no assumption, and Sure when the bounds do not.
	Exact, Sure bool
	// Base names the stored expression of which the value is a linear function, if it is one.
	Base string
}

var zero = sqltree.Format("0::float8")

// StoredProfile returns the profile of an expression whose moments the strata view has under a prefix.
func StoredProfile(prefix string) *Profile {
	column := func(quantity string) SQL { return sqltree.Name(prefix + "_" + quantity) }
	p := &Profile{
		Share: sqltree.Format("({1} / _population)", column("finite")),
		Mean:  column("mean"), Variance: column("variance"), Kurtosis: column("kurtosis"),
		Exact: true, Sure: true, Base: prefix,
	}
	p.Large = sqltree.Format("({1} + least({2} / nullif({1} - {3}, 0), 6 * sqrt({2})))", p.Mean, p.Variance, column("min"))
	return p.between(column("min"), column("max"))
}

// ConstantProfile returns the profile of a value that is the same throughout a stratum.
func ConstantProfile(value SQL) *Profile {
	p := &Profile{Share: sqltree.Format("num_nonnulls({1})", value), Mean: value, Large: value, Variance: zero, Kurtosis: One, Exact: true, Sure: true}
	return p.between(value, value)
}

// RangeProfile returns the profile of a value of which only bounds are known.
func RangeProfile(least, greatest float64) *Profile {
	p := &Profile{Share: One, Sure: true}
	return p.between(sqltree.Float(least), sqltree.Float(greatest))
}

func (p *Profile) between(least, greatest SQL) *Profile {
	p.Min = least
	p.Low = least
	p.Max = greatest
	p.High = greatest
	return p
}

// HasMoments reports whether more than a range is known. The profile may be nil.
func (p *Profile) HasMoments() bool { return p != nil && !p.Variance.IsZero() }

// IsExact is Exact for a profile that may be nil.
func (p *Profile) IsExact() bool { return p != nil && p.Exact }

// IsSure is Sure for a profile that may be nil.
func (p *Profile) IsSure() bool { return p != nil && p.Sure }

// AtLeast returns the profile of the same value behind a filter that gives it a lower limit.
func (p Profile) AtLeast(limit SQL) *Profile {
	p.Low = sqltree.Format("greatest({1}, {2})", p.Low, limit)
	p.CutLow = true
	if !p.Large.IsZero() {
		p.Large = sqltree.Format("({1} + greatest(0, {2} - {3}))", p.Large, limit, p.Mean)
	}
	return &p
}

// AtMost is AtLeast for an upper limit.
func (p Profile) AtMost(limit SQL) *Profile {
	p.High = sqltree.Format("least({1}, {2})", p.High, limit)
	p.CutHigh = true
	return &p
}

// Where returns the profile of a value that only the strata that meet a condition have.
func (p Profile) Where(condition SQL) *Profile {
	p.Share = sqltree.Format("CASE WHEN {1} THEN {2} ELSE 0 END", condition, p.Share)
	return &p
}

// Rounded returns the profile of about the same value. The profile may be nil.
func (p *Profile) Rounded() *Profile {
	if p == nil {
		return nil
	}
	rounded := *p
	rounded.Exact = false
	rounded.Sure = false
	return &rounded
}

// Linear returns the profile of factor · value + offset.
func (p Profile) Linear(factor, offset float64) *Profile {
	if factor < 0 {
		p.Min, p.Max = p.Max, p.Min
		p.Low, p.High = p.High, p.Low
		p.CutLow, p.CutHigh = p.CutHigh, p.CutLow
		p.Large = p.Mean
	}
	for _, value := range []*SQL{&p.Mean, &p.Large, &p.Min, &p.Max, &p.Low, &p.High} {
		if !value.IsZero() {
			*value = linear(*value, factor, offset)
		}
	}
	if p.HasMoments() {
		p.Variance = linear(p.Variance, factor*factor, 0)
	}
	return &p
}

// linear leaves out what changes nothing, since a product's profile repeats its factors many times.
func linear(value SQL, factor, offset float64) SQL {
	if factor == -1 {
		return sqltree.Format("({1} - {2})", sqltree.Float(offset), value)
	}
	if factor != 1 {
		value = sqltree.Format("({1} * {2})", sqltree.Float(factor), value)
	}
	if offset != 0 {
		value = sqltree.Format("({1} + {2})", value, sqltree.Float(offset))
	}
	return value
}

// How two values vary together is not stored, so the profiles below are guesses. They only ever
// raise a variance above the one that the sample shows.

func combined(a, b *Profile) *Profile {
	return &Profile{
		Share:    sqltree.Format("least({1}, {2})", a.Share, b.Share),
		Kurtosis: sqltree.Format("greatest({1}, {2})", a.Kurtosis, b.Kurtosis),
		CutLow:   a.CutLow || b.CutLow, CutHigh: a.CutHigh || b.CutHigh, Sure: a.Sure && b.Sure,
	}
}

// SumProfile returns the profile of a + b, for values with moments. They may cancel, as a price and
// a discount do, so it takes the least variance that is possible.
func SumProfile(a, b *Profile) *Profile {
	plus := func(x, y SQL) SQL { return sqltree.Format("({1} + {2})", x, y) }
	p := combined(a, b)
	p.Mean = plus(a.Mean, b.Mean)
	p.Large = plus(a.Large, b.Large)
	p.Variance = sqltree.Format("((sqrt({1}) - sqrt({2})) ^ 2)", a.Variance, b.Variance)
	p.Min = plus(a.Min, b.Min)
	p.Max = plus(a.Max, b.Max)
	p.Low = plus(a.Low, b.Low)
	p.High = plus(a.High, b.High)
	return p
}

// ProductProfile returns that of a · b, for values with moments. Factors such as a price and a weight
// tend to grow together, so its variance is that for independent ones, plus what a correlation of 1/2 adds.
func ProductProfile(a, b *Profile) *Profile {
	p := combined(a, b)
	p.Mean = sqltree.Format("({1} * {2})", a.Mean, b.Mean)
	p.Large = sqltree.Format("({1} * {2})", a.Large, b.Large)
	p.Variance = sqltree.Format("({1} * ({2} + {4} ^ 2) + {2} * {3} ^ 2 + sqrt({1} * {2}) * abs({3} * {4}))", a.Variance, b.Variance, a.Mean, b.Mean)
	p.Min, p.Max = productRange(a.Min, a.Max, b.Min, b.Max)
	p.Low, p.High = productRange(a.Low, a.High, b.Low, b.High)
	return p
}

func productRange(lowA, highA, lowB, highB SQL) (low, high SQL) {
	corners := sqltree.Format("{1} * {3}, {1} * {4}, {2} * {3}, {2} * {4}", lowA, highA, lowB, highB)
	return sqltree.Format("least({1})", corners), sqltree.Format("greatest({1})", corners)
}

// squaredDeviations returns the profile of (value − mean)², or nil if the moments are not known.
func (p *Profile) squaredDeviations() *Profile {
	if !p.HasMoments() {
		return nil
	}
	return &Profile{
		Share: p.Share, Mean: p.Variance, Variance: sqltree.Format("({1} ^ 2 * coalesce({2} - 1, 0))", p.Variance, p.Kurtosis),
		Min: zero, Low: zero, High: sqltree.Format("(({1} - {2}) ^ 2)", p.High, p.Low),
	}
}

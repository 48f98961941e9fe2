package aggregate

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// Variable is a value that some sampled rows have, y in the formulas, and that is NULL in the rest.
// Every count, sum and avg is a function of two of its totals: that of its rows, and that of its
// residuals y − centre. With the centre taken out, no variance is a difference of large numbers.
//
// Its columns end in its ID. In a template, {name} is the column _name<ID>. A group has these:
//
//	{count}  the estimated number of rows that have the value
//	{total}  the estimated sum, as a float8
//	{sum}    the sampled rows' sum in its own type; for times, the estimated sum
//	{mean}   {total} / {count}, if Residuals is set
//	{centre} {mean}, but in a sample with bands the mean of the rows from partly sampled strata
type Variable struct {
	ID int
	// Arg and Filter give the value; a nil Arg counts every row.
	Arg, Filter *pg.Node
	// Derived is set when a window over the sampled rows gives the value instead.
	Derived bool
	// Once is set when all the rows of one unit count as one.
	Once bool
	// Type is that of the values, and 0 if only their number matters.
	Type uint32
	// Summed is set when a group needs the sum of the values.
	Summed bool
	// Copy is set when Float comes from the sample's float8 copies of numeric columns.
	Copy *FloatCopy

	// Open is set when a stratum's rows that have the value may be only some of its rows, so that
	// a sample with all or none of them proves little.
	Open bool
	// Constant is set when the value is the same throughout a stratum.
	Constant bool
	// Wholes are variables that have a value in each row in which this one has.
	Wholes []*Variable
	// Profile is what the exact moments say of the value, or nil.
	Profile *Profile
	// Kurtosis is set for a value with no profile that is derived from some with moments. It is their
	// largest, over the strata view.
	Kurtosis SQL
	// Counted is set when its NULLs are what a query asks about, and Squares when it is a squared deviation.
	Counted, Squares bool
	// Residuals and Rows say which of its two totals some error depends on.
	Residuals, Rows bool
}

// Name returns the name of one of the variable's columns.
func (v *Variable) Name(quantity string) string { return "_" + quantity + strconv.Itoa(v.ID) }

// Column returns one of the variable's columns.
func (v *Variable) Column(quantity string) SQL { return sqltree.Name(v.Name(quantity)) }

// Format fills in a template whose named holes are the variable's columns.
func (v *Variable) Format(template sqltree.Template, args ...SQL) SQL {
	return sqltree.Scope(v.Column).Format(template, args...)
}

// InEveryRow reports whether the variable merely counts all rows.
func (v *Variable) InEveryRow() bool { return v.Arg == nil && v.Filter == nil && !v.Derived }

// IsPartOf reports whether each row that has the value is known to have another variable's too.
func (v *Variable) IsPartOf(other *Variable) bool {
	return v == other || other.InEveryRow() || slices.Contains(v.Wholes, other)
}

// Exact returns a sampled row's value in its own type.
func (v *Variable) Exact() SQL { return v.Column("v") }

// Float returns a sampled row's value as a float8.
func (v *Variable) Float() SQL {
	switch {
	case v.Derived:
		return v.Exact()
	case v.Copy != nil:
		return v.Column("x")
	}
	return Magnitude(v.Exact(), v.Type)
}

// Moment is one of a variable's two totals.
type Moment struct {
	Variable *Variable
	Residual bool
}

// String names the moment within the names of columns.
func (m Moment) String() string {
	if m.Residual {
		return "e" + strconv.Itoa(m.Variable.ID)
	}
	return "c" + strconv.Itoa(m.Variable.ID)
}

// Pair is two moments whose covariance is needed.
type Pair struct{ A, B Moment }

// Name returns the name of one of the pair's columns.
func (p Pair) Name(quantity string) string {
	return "_" + quantity + "_" + p.A.String() + "_" + p.B.String()
}

// Own returns the column that holds the covariance as the group's own rows show it.
func (p Pair) Own() SQL { return sqltree.Name(p.Name("own")) }

// Slope is one term of a linearised error: the derivative with respect to a source of error. The
// source is a moment of the sample, whose covariances with the others are known, or else just a
// half-width. Half-widths add, which holds for any correlation.
type Slope struct {
	Moment    Moment
	HalfWidth SQL
	// Derivative is float8 SQL that can stand as a factor.
	Derivative SQL
}

var (
	// One is the derivative of a value with respect to itself.
	One = sqltree.Int(1)
	// Unknown stands for an unknown half-width inside formulas: greatest and sum skip NULL, but not NaN.
	Unknown = sqltree.Format("'NaN'::float8")
)

// Within returns the slopes of a value whose half-width is given. They are nil if it is empty.
func Within(halfWidth SQL) []Slope {
	if halfWidth.IsZero() {
		return nil
	}
	return []Slope{{HalfWidth: halfWidth, Derivative: One}}
}

// ofTotal returns the slopes of a variable's total, times a factor: the total of the residuals, plus
// the centre for each row.
func ofTotal(v *Variable, factor SQL) []Slope {
	perRow := v.Column("centre")
	if factor != One {
		perRow = sqltree.Format("({1} * {2})", perRow, factor)
	}
	return []Slope{{Moment: Moment{v, true}, Derivative: factor}, {Moment: Moment{v, false}, Derivative: perRow}}
}

// ofMean returns the slopes of a variable's mean, times a factor.
func (s *Sample) ofMean(v *Variable, factor SQL) []Slope {
	perRow := v.Format("({1} / nullif({count}, 0))", factor)
	slopes := []Slope{{Moment: Moment{v, true}, Derivative: perRow}}
	if s.Banded {
		slopes = append(slopes, Slope{Moment: Moment{v, false}, Derivative: v.Format("(({centre} - {mean}) * {1})", perRow)})
	}
	return slopes
}

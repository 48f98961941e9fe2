package aggregate

import (
	"cmp"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// Setting is what the families need to know of a query's sampled rows.
type Setting struct {
	// WholeStrata is set when each stratum falls into its group whole or not at all.
	WholeStrata bool
	// Banded is set when the sample keeps extreme values in strata of their own.
	Banded bool
	// FansOut is set when a join may turn one sampled row into several. Each row then has their
	// number in _siblings.
	FansOut bool
	// Unseen is set for a unit sample. It is how many times the rows of the heaviest kept unit may be lacking.
	Unseen SQL
	// Copies allows sums to read float8 copies.
	Copies bool
	// Errors is set when errors are wanted.
	Errors   bool
	Interval Interval
}

// Sample gathers what the estimates of one query's aggregates need computed. Sampled rows have
// their scale factor in _sf. A group has _whole, which is true if it holds only rows of strata
// that are sampled whole; it then takes the exact arithmetic, so that every digit agrees.
type Sample struct {
	Setting
	Variables []*Variable
	Pairs     []Pair
	// Windows holds the columns that each pass adds to the sampled rows, and Carried those that go
	// on from the rows to their group.
	Windows [][]Column
	Carried []Carried
	// Gathered are aggregates over all of a group's rows at once, and Rankings are items of FROM
	// that read them beside the group.
	Gathered []Column
	Rankings []SQL
	// Ranges are computed over the strata that each group may draw from.
	Ranges []Column
	// Margins are the half-widths that are no function of moments.
	Margins []Column
}

// Column is a named expression.
type Column struct {
	Name string
	SQL  SQL
}

// Carried is an aggregate over rows, and the aggregate that combines its results, with a hole for them.
type Carried struct {
	Column
	Combine sqltree.Template
}

// Estimand is an aggregate to estimate.
type Estimand struct {
	Input
	// Name is its column in a group, and starts the names of any others that it needs.
	Name string
	// Variables has one for each argument, or one for the rows if there is none.
	Variables []*Variable
}

// Estimate is an aggregate's value in a group, and its linearised error. Slopes is nil if it has none.
type Estimate struct {
	Value  SQL
	Slopes []Slope
	// NoRange is set when the error is unknown because the hoeffding bound lacks a range.
	NoRange bool
	// Items has the estimates in an array of numbers, whose own error is the largest of theirs.
	Items []Estimate
}

// Estimate returns the estimate of a call that has passed Check.
func (s *Sample) Estimate(name string, input Input) Estimate {
	e := Estimand{Input: input, Name: name}
	for i, arg := range input.Args {
		e.Variables = append(e.Variables, s.variable(input, arg.Expr, input.Stored[i]))
	}
	if len(input.Args) == 0 {
		e.Variables = append(e.Variables, s.variable(input, nil, input.Stored[0]))
	}
	family := input.Family()
	if !family.Counts {
		for i, v := range e.Variables {
			v.Type = input.Args[i].Type
		}
	}
	estimate := family.FromSample(s, e)
	if !s.Errors || s.Interval.Bound != Hoeffding || estimate.Slopes == nil {
		return estimate
	}
	var halfWidth SQL
	if family.Hoeffding != nil && !s.FansOut {
		halfWidth = family.Hoeffding(s, e)
	}
	estimate.NoRange = halfWidth.IsZero()
	estimate.Slopes = s.Margin(e, halfWidth.Or(Unknown))
	return estimate
}

func (s *Sample) variable(input Input, arg *pg.Node, stored Stored) *Variable {
	for _, v := range s.Variables {
		if !v.Derived && sqltree.Equal(v.Arg, arg) && sqltree.Equal(v.Filter, input.Filter) && v.Once == input.Once {
			return v
		}
	}
	v := s.add(&Variable{
		Arg: arg, Filter: input.Filter, Once: input.Once, Constant: stored.Constant, Profile: stored.Profile,
		Open: !s.WholeStrata || input.Filter != nil && input.StrataFilter == nil,
	})
	if !v.Open && v.Profile != nil && input.Filter != nil {
		v.Profile = v.Profile.Where(sqltree.Expr(input.StrataFilter))
	}
	return v
}

// nonZero returns the variable that has an estimand's values where they are not plainly 0. It is nil
// if there is none, or if the errors have no use for it.
func (s *Sample) nonZero(e Estimand) *Variable {
	if e.NonZero == nil || !s.Errors || s.Interval.Bound == Hoeffding {
		return nil
	}
	part := *e.NonZero
	v := s.variable(part, part.Args[0].Expr, part.Stored[0])
	v.Type = cmp.Or(v.Type, part.Args[0].Type)
	v.Wholes = append(v.Wholes, e.Variables[0])
	return s.Sum(Estimand{Input: part, Variables: []*Variable{v}})
}

func (s *Sample) add(v *Variable) *Variable {
	v.ID = len(s.Variables) + 1
	s.Variables = append(s.Variables, v)
	return v
}

// Sum asks for the sum of an estimand's first argument, and returns its variable.
func (s *Sample) Sum(e Estimand) *Variable {
	v := e.Variables[0]
	v.Summed = true
	if s.Copies && v.Type == pgtype.NumericOID {
		v.Copy = e.Stored[0].Copy
	}
	return v
}

// Covariance asks for the covariance of two moments.
func (s *Sample) Covariance(a, b Moment) Pair {
	if a.Variable.ID > b.Variable.ID || a.Variable == b.Variable && a.Residual {
		a, b = b, a
	}
	for _, m := range []Moment{a, b} {
		if m.Residual {
			m.Variable.Residuals = true
		} else {
			m.Variable.Rows = true
		}
	}
	s.Pairs = sqltree.AppendNew(s.Pairs, Pair{a, b})
	return Pair{a, b}
}

// Margin gives an estimand a half-width of its own, as SQL over a group, and returns its slopes.
func (s *Sample) Margin(e Estimand, halfWidth SQL) []Slope {
	name := e.Name + "_margin"
	s.Margins = append(s.Margins, Column{name, sqltree.Format("CASE WHEN _max_sf = 1 THEN 0 ELSE nullif({1}, 'NaN') END", halfWidth)})
	return Within(sqltree.Name(name))
}

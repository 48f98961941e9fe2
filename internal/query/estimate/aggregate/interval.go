package aggregate

import (
	"congressd/internal/query/sqltree"
)

// Bound is a way to turn a sample's spread into an interval.
type Bound string

// Auto puts a floor from exact moments under the variance; the others are the textbook bounds.
const (
	Auto      Bound = "auto"
	Normal    Bound = "normal"
	Chebyshev Bound = "chebyshev"
	Hoeffding Bound = "hoeffding"
)

// Interval says how wide intervals are to be.
type Interval struct {
	Bound Bound
	// Confidence and Textbook are float8 SQL. Textbook is the number of standard errors in a
	// half-width: Chebyshev's under that bound, and otherwise the normal distribution's.
	Confidence, Textbook SQL
}

// rangeWeight is n·sf², what the square of a stratum's range counts for in Hoeffding's inequality.
var rangeWeight = sqltree.Format("CASE WHEN _sf > 1 THEN _sampled * _sf * _sf ELSE 0 END")

// squaredRanges returns Σ n·sf²·width² over every stratum that the group may draw from, whether or
// not a sampled row of it matched.
func squaredRanges(width SQL) SQL {
	return sqltree.Format("sum({1} * ({2}) ^ 2) OVER _reachable", rangeWeight, width)
}

// hoeffding returns the half-width of a total, √(ln(2/α)/2 · squares). It assumes nothing about the
// distribution, but needs its range, which only counts and measures have.
func (s *Sample) hoeffding(e Estimand, squares SQL) SQL {
	name := e.Name + "_range"
	s.Ranges = append(s.Ranges, Column{name, squares})
	return sqltree.Format("sqrt(ln(2 / (1 - {1})) / 2 * {2})", s.Interval.Confidence, sqltree.Name(name))
}

// measureRange returns a scope in which {min} and {max} are a measure's extremes in a stratum, and
// {every_row} tells whether each row of it counts. It returns nil if the argument is no measure.
func (s *Sample) measureRange(e Estimand) sqltree.Scope {
	measure := e.Stored[0].Measure
	if measure == "" {
		return nil
	}
	return func(name string) SQL {
		switch {
		case name != "every_row":
			return sqltree.Name(measure + "_" + name)
		case e.Variables[0].Open:
			return sqltree.Format("false")
		}
		return sqltree.Format("{1} = _population", sqltree.Name(measure+"_count"))
	}
}

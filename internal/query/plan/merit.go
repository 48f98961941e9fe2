package plan

import (
	"math"
	"slices"
	"strconv"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// What a sample's design is worth, as a factor on its size: a stratum for each value that a filter
// picks, rows spent where an aggregated measure varies, a join spared, rows spread over a column
// that the query ignores. They are rules of thumb, and only rank samples of one table.
const (
	worthOfFilter  = 4
	worthOfMeasure = 1.5
	worthOfJoin    = 2
	worthOfUnused  = 0.8
)

// usualPopulation stands in for an unknown one, to compare a size in percent with one in rows.
const usualPopulation = 1_000_000

// merit ranks scans, in order of importance: an exact answer; strata on more of the query's
// groups, so that none goes missing; then the number of rows, weighted by the design.
func (s *Scan) merit() []float64 {
	rows := float64(s.Rows())
	grouped := ColumnsOf(s.Table, s.Keys...)
	filtered := ColumnsOf(s.Table, s.Where...)
	var stratifiedKeys []string
	for _, stratum := range s.Strata {
		switch {
		case slices.ContainsFunc(stratum.columns, func(name string) bool { return slices.Contains(grouped, name) }):
			stratifiedKeys = sqltree.AppendNew(stratifiedKeys, stratum.columns[0])
		case slices.ContainsFunc(stratum.columns, func(name string) bool { return slices.Contains(filtered, name) }):
			rows *= worthOfFilter
		default:
			rows *= worthOfUnused
		}
	}
	if slices.ContainsFunc(s.Aggregates, s.isMeasure) {
		rows *= worthOfMeasure
	}
	rows *= math.Pow(worthOfJoin, float64(s.absorbed))

	exactness := 0.0
	if s.Source == FromTotals {
		exactness = 2
	} else if s.Sample.Population > 0 && s.Sample.Rows >= s.Sample.Population {
		exactness = 1
	}
	return []float64{exactness, float64(len(stratifiedKeys)), rows}
}

// isMeasure reports whether an aggregate's argument had a say in the allocation.
func (s *Scan) isMeasure(a aggregate.Input) bool {
	for i := range s.Sample.Design.Measures {
		if a.Stored[0].Measure == "_m"+strconv.Itoa(i+1) {
			return true
		}
	}
	return false
}

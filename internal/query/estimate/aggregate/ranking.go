package aggregate

import (
	"slices"

	"congressd/internal/query/sqltree"
)

// Values are ranked a group at a time. Each group gathers its values and their scale factors into
// arrays, which needs no order, and then sorts just those. That is several times faster than a
// window over all rows, whose sort compares the keys too and seldom fits in work_mem.

// rankedItem is an item of FROM beside a group. {1} follows the sort key.
const rankedItem sqltree.Template = `LATERAL (SELECT array_agg(_value) AS {sorted}, array_agg(_end - _weight) AS {starts}
        FROM (SELECT *, sum(_weight) OVER (ORDER BY _value{1} ROWS UNBOUNDED PRECEDING) AS _end
              FROM (SELECT unnest({values}) AS _value, unnest({weights}) AS _weight) AS _gathered) AS _running) AS {ranking}`

// rank asks for a variable's values in order, and returns a scope of these columns of a group:
//
//	{sorted}  an array of the sampled values that are not NULL
//	{starts}  for each of them, the estimated number of rows before it
//	{size}    the estimated number of rows
func (s *Sample) rank(v *Variable, descending bool) sqltree.Scope {
	s.gather(v, "values", "array_agg({v})")
	s.gather(v, "weights", "array_agg(_sf)")
	s.gather(v, "size", "sum(_sf)")
	var direction SQL
	prefix := "ascending_"
	if descending {
		direction = sqltree.Format(" DESC")
		prefix = "descending_"
	}
	scope := sqltree.Scope(func(name string) SQL {
		if slices.Contains([]string{"sorted", "starts", "ranking"}, name) {
			return v.Column(prefix + name)
		}
		return v.Column(name)
	})
	s.Rankings = sqltree.AppendNew(s.Rankings, scope.Format(rankedItem, direction))
	return scope
}

// gather gives each group an aggregate over those of its rows that have a variable's value.
func (s *Sample) gather(v *Variable, quantity string, overRows sqltree.Template) {
	s.Gathered = sqltree.AppendNew(s.Gathered, Column{v.Name(quantity), v.Format("{1} FILTER (WHERE {v} IS NOT NULL)", v.Format(overRows))})
}

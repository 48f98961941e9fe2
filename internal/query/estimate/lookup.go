package estimate

import (
	"congressd/internal/query/sqltree"
)

// A step with a row for each sampled row does not join _strata: the server has no statistics behind
// the guarded views, and would often sort all the rows to merge them. It finds the place of the row's
// stratum by binary search, and subscripts an array of each column that it needs.

// weighsRows reports whether the aggregates need each row's scale factor before the rows are summed.
func (s *sampleScan) weighsRows() bool { return s.needs.Windows != nil || s.needs.Gathered != nil }

// looksUpStrata reports whether any step takes columns of _strata from arrays.
func (s *sampleScan) looksUpStrata() bool { return s.pooled || s.weighsRows() && !s.rowsHaveScale() }

// placedStep gives each sampled row the _place of its stratum. width_bucket is fastest for float8,
// which holds the distance from the first GID exactly.
func (s *sampleScan) placedStep() Step {
	offset := sqltree.Format("(_gid - {1})::float8", sqltree.Int(int(s.scan.Sample.FirstGID())))
	return Step{
		Name: "_placed", Star: true, From: sqltree.Name(RowsStep), Fenced: true,
		Columns: []Column{column("_place", "width_bucket({1}, ARRAY(SELECT {1} FROM _strata))", offset)},
	}
}

// lookUp returns a column of _strata for a row, with 0 for NULL: only an array with no NULL is
// subscripted in constant time.
func lookUp(name string) Column {
	return column(name, "(ARRAY(SELECT coalesce({1}, 0) FROM _strata))[_place]", sqltree.Name(name))
}

// lookUpForGroup returns a column of _strata that is the same for all of a group's rows, as an aggregate over them.
func lookUpForGroup(value SQL) SQL {
	return sqltree.Format("nullif((ARRAY(SELECT coalesce({1}::float8, 'NaN') FROM _strata))[min(_place)], 'NaN')", value)
}

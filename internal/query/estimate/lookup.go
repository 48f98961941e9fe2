package estimate

import (
	"slices"

	"congressd/internal/query/sqltree"
)

// A step that may have about as many rows as the sample does not join _strata: the server has no statistics behind
// the guarded views, and would often sort all the rows to merge them. It finds the place of the row's
// stratum by binary search, and subscripts an array of each column that it needs.

// weighsRows reports whether the aggregates need each row's scale factor before the rows are summed.
func (s *sampleScan) weighsRows() bool { return s.needs.Windows != nil || s.needs.Gathered != nil }

// cellsLookUp reports whether the cells, or the pooled rows, take their strata's columns from arrays.
// Cells do where a stratum may have many.
func (s *sampleScan) cellsLookUp() bool {
	return s.pooled || s.fastest && s.joinsStrata() && s.grouping.Sets == nil && slices.Contains(s.scan.KeysOnStrata, nil)
}

// looksUpStrata reports whether any step does.
func (s *sampleScan) looksUpStrata() bool {
	return s.cellsLookUp() || s.weighsRows() && !s.rowsHaveScale()
}

// ofCell adds a column to _strata, and returns it as the cells read it.
func (s *sampleScan) ofCell(c Column) SQL {
	s.lookups = sqltree.AppendNew(s.lookups, c.Name)
	return s.ofStratum(c)
}

// lookUpSteps returns two steps that give each row of another some columns of _strata.
func (s *sampleScan) lookUpSteps(from, to string, names ...string) []Step {
	// width_bucket is fastest for float8, which holds the distance from the first GID exactly.
	offset := sqltree.Format("(_gid - {1})::float8", sqltree.Int(int(s.scan.Sample.FirstGID())))
	place := column("_place", "width_bucket({1}, ARRAY(SELECT {1} FROM _strata))", offset)
	placed := Step{Name: from + "_placed", Star: true, Columns: []Column{place}, From: sqltree.Name(from), Fenced: true}
	filled := Step{Name: to, Star: true, From: sqltree.Name(placed.Name), Fenced: true}
	for _, name := range names {
		// Only an array with no NULL is subscripted in constant time.
		filled.Columns = append(filled.Columns, column(name, "(ARRAY(SELECT coalesce({1}, 0) FROM _strata))[_place]", sqltree.Name(name)))
	}
	return []Step{placed, filled}
}

// cellLookups returns the columns of _strata that the cells read.
func (s *sampleScan) cellLookups() []string {
	names := []string{"_sf"}
	if s.needs.Pairs != nil {
		names = append(names, "_var_weight")
	}
	if s.needs.Pairs != nil && !s.pooled {
		names = append(names, "_cov_weight", "_n")
	}
	return append(names, s.lookups...)
}

// lookUpForGroup returns a column of _strata that is the same for all of a group's rows, as an aggregate over them.
func lookUpForGroup(value SQL) SQL {
	return sqltree.Format("nullif((ARRAY(SELECT coalesce({1}::float8, 'NaN') FROM _strata))[min(_place)], 'NaN')", value)
}

package estimate

import (
	"slices"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// The four rewritings of paper §5.2 differ in where the scale factor comes from, and what it multiplies:
//
//	integrated         _sf is stored in each row, and each value is multiplied by it
//	nested-integrated  _sf is stored in each row, and each cell's sum is multiplied by it
//	normalized         _sf is joined to each row by its grouping values, and each value is multiplied
//	key-normalized     _sf is joined to each cell by its GID, and each cell's sum is multiplied

func (s *sampleScan) rowsHaveScale() bool { return s.rewriting != plan.KeyNormalized }

func (s *sampleScan) scalesEachRow() bool {
	return s.rewriting == plan.Integrated || s.rewriting == plan.Normalized
}

func (s *sampleScan) joinsStrata() bool { return s.needsSpread || !s.rowsHaveScale() }

// formsClusters reports whether the rows that a join made of one sampled row are first added up.
// They are not independent draws, which a variance would take them for.
func (s *sampleScan) formsClusters() bool {
	return s.scan.FansOut && s.needs.Pairs != nil || s.countsUnits()
}

// keysFromStrata reports whether the strata view supplies the keys. Rows are then grouped by GID
// alone, which is cheaper, and each group sees its strata that had no matching row.
func (s *sampleScan) keysFromStrata() bool {
	if s.pooled || !s.joinsStrata() {
		return false
	}
	return len(s.scan.Keys) == 0 || !s.rowsHaveScale() && s.grouping.Sets == nil && !s.weighsRows() && !slices.Contains(s.scan.KeysOnStrata, nil)
}

// rowColumns returns what each sampled row gives: the keys, the variables and its place in the sample.
func (s *sampleScan) rowColumns() (columns []Column) {
	for i, key := range s.scan.Keys {
		if !s.keysFromStrata() {
			columns = append(columns, Column{Name: KeyName(i), SQL: sqltree.Expr(key)})
		}
	}
	for _, v := range s.needs.Variables {
		if !v.Derived {
			columns = append(columns, variableColumns(v)...)
		}
	}
	own := []string{"_gid"}
	if s.formsClusters() || s.weighsRows() && !s.pooled {
		own = append(own, "_row")
	}
	if s.rowsHaveScale() {
		own = append(own, "_sf")
	}
	for _, name := range own {
		columns = append(columns, Column{Name: name, SQL: s.ownColumn(name)})
	}
	return columns
}

// ownColumn returns _gid, _row or _sf.
func (s *sampleScan) ownColumn(name string) SQL {
	if s.scan.Units != nil {
		return unitColumns(s.scan.Units)[name]
	}
	return sqltree.Name(s.scan.Table.Alias, name)
}

// variableColumns gives a variable's value in the rows that have it, and NULL in the others.
func variableColumns(v *aggregate.Variable) []Column {
	columns := []Column{{Name: v.Name("v"), SQL: aggregate.One}}
	if v.Type != 0 {
		columns[0].SQL = sqltree.Expr(v.Arg)
	} else if v.Arg != nil {
		// IS NOT NULL would look inside a row value, which count does not.
		columns[0].SQL = sqltree.Format("CASE WHEN num_nulls({1}) = 0 THEN 1 END", sqltree.Expr(v.Arg))
	}
	if v.Copy != nil {
		columns = append(columns, Column{Name: v.Name("x"), SQL: v.Copy.SQL})
	}
	if v.Filter != nil {
		filter := sqltree.Expr(v.Filter)
		for i := range columns {
			columns[i].SQL = sqltree.Format("CASE WHEN {1} THEN {2} END", filter, columns[i].SQL)
		}
	}
	return columns
}

// sampleItem returns the item of FROM that gives the sampled rows, under the table's alias.
func (s *sampleScan) sampleItem() SQL {
	view := sqltree.Name(s.scan.Sample.Schema(), s.scan.View("sample"))
	alias := sqltree.Name(s.scan.Table.Alias)
	if s.rewriting != plan.Normalized {
		return sqltree.Format("{1} AS {2}", view, alias)
	}
	stored := []SQL{sqltree.Name(s.scan.Table.Alias, "_gid"), sqltree.Name(s.scan.Table.Alias, "_row")}
	for _, column := range s.scan.Sample.Design.Columns {
		stored = append(stored, sqltree.Name(s.scan.Table.Alias, column.Name))
	}
	conditions := []SQL{always}
	for _, stratum := range s.scan.Strata {
		// Arrays take NULLs for equal, and unlike IS NOT DISTINCT FROM they can be hashed.
		conditions = append(conditions, sqltree.Format("ARRAY[{1}] = ARRAY[{2}] AND num_nulls({1}) = num_nulls({2})",
			sqltree.Expr(stratum.Typed()), sqltree.Name("_aux", stratum.Name)))
	}
	return sqltree.Format("(SELECT {1}, _aux._sf FROM {2} AS {3}\n    JOIN {4} AS _aux ON {5}) AS {3}",
		sqltree.List(stored...), view, alias, strataView(s.scan), sqltree.Join(" AND ", conditions))
}

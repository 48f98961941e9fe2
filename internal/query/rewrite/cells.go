package rewrite

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// This file takes the sampled rows to cells, where the four rewritings of paper §5.2 differ:
//
//	integrated         _sf is stored in each row, and each value is multiplied by it
//	nested-integrated  _sf is stored in each row, and each cell's sum is multiplied by it
//	normalized         _sf is joined to each row by its grouping values, and each value is multiplied
//	key-normalized     _sf is joined to each cell by its GID, and each cell's sum is multiplied

// stage is one CTE.
type stage struct {
	Name        string
	Columns     selectList
	From, Where string
	GroupBy     []string
	Window      string
	// Also is a second query, for UNION ALL.
	Also *stage
}

func plainColumns(names ...string) []column {
	columns := make([]column, len(names))
	for i, name := range names {
		columns[i] = column{name, name}
	}
	return columns
}

func (e *estimator) rowsHaveScale() bool { return e.rewriting != KeyNormalized }
func (e *estimator) scalesEachRow() bool {
	return e.rewriting == Integrated || e.rewriting == Normalized
}
func (e *estimator) joinsStrata() bool { return e.needsSpread || !e.rowsHaveScale() }
func (e *estimator) formsUnits() bool  { return e.source.fansOut && len(e.pairs) > 0 }

// keysFromStrata reports whether the strata view supplies the keys. Rows are then grouped by GID
// alone, which is cheaper, and each group sees its strata that had no matching row.
func (e *estimator) keysFromStrata() bool {
	ranked := slices.ContainsFunc(e.aggregates, func(a *aggregate) bool { return a.family >= familyVariance })
	return e.joinsStrata() && (len(e.keys) == 0 ||
		!e.rowsHaveScale() && e.sets == nil && !ranked && !slices.Contains(e.source.keysOnStrata, ""))
}

// rowsSQL returns _rows: the user's FROM and WHERE over the sample, with the keys and the variables.
func (e *estimator) rowsSQL() string {
	var hidden, copies []string
	var list []*pg.Node
	for i, key := range e.source.keys {
		if !e.keysFromStrata() {
			list = append(list, target(keyName(i), key))
		}
	}
	for _, v := range e.variables {
		if v.derived {
			continue
		}
		list = append(list, target(v.exact, e.filtered(v, v.arg)))
		if v.copy != nil {
			list = append(list, target(v.float, e.filtered(v, e.raw(v.copy.sql))))
			for _, name := range v.copy.copies {
				copies = appendNew(copies, name)
			}
		}
	}
	if hidden = []string{"_gid"}; e.formsUnits() || e.windows != nil {
		hidden = append(hidden, "_row")
	}
	if e.rowsHaveScale() {
		hidden = append(hidden, "_sf")
	}
	for i, reference := range e.source.standIn(e.sampleSQL(), hidden, copies) {
		list = append(list, target(hidden[i], reference))
	}
	e.source.rows.TargetList = list
	return e.querySQL(e.source.rows)
}

// filtered returns a variable's value in the rows that have it, and NULL in the others.
func (e *estimator) filtered(v *variable, value *pg.Node) *pg.Node {
	when := func(condition, result *pg.Node) *pg.Node {
		return pg.MakeCaseExprNode(nil, []*pg.Node{pg.MakeCaseWhenNode(condition, result, -1)}, -1)
	}
	if one := pg.MakeAConstIntNode(1, -1); value == nil {
		value = one
	} else if v.kind == 0 {
		// IS NOT NULL would look inside a row value, which count does not.
		value = when(e.raw("num_nulls("+e.sql(value)+") = 0"), one)
	}
	if v.filter != nil {
		value = when(v.filter, value)
	}
	return value
}

// sampleSQL returns the FROM that gives the sampled rows.
func (e *estimator) sampleSQL() string {
	sample := e.source.sample
	if e.rewriting != Normalized {
		return sample.Object("sample")
	}
	// Arrays take NULLs for equal, and unlike IS NOT DISTINCT FROM they can be hashed.
	columns, conditions := []string{"_sf"}, []string{"true"}
	for _, stratum := range e.source.strata {
		value := fmt.Sprintf("(%s)::%s", stratum.SQL, stratum.Type.Declaration())
		columns = append(columns, stratum.name)
		conditions = append(conditions, fmt.Sprintf("ARRAY[%[1]s] = ARRAY[%[2]s] AND num_nulls(%[1]s) = num_nulls(%[2]s)", value, stratum.name))
	}
	stored := []string{"_gid", "_row"}
	for _, column := range sample.Design.Columns {
		stored = append(stored, pgsql.Ident(column.Name))
	}
	return fmt.Sprintf("(SELECT %s FROM %s) AS _sample\nJOIN (SELECT %s FROM %s) AS _aux ON %s", strings.Join(stored, ", "),
		sample.Object("sample"), strings.Join(columns, ", "), sample.Object("strata"), strings.Join(conditions, " AND "))
}

// chain builds the stages from _rows to _cells. The first one that groups forms the grouping sets.
type chain struct {
	*estimator
	stages []stage
	// keyColumns are the columns that tell the groups apart so far.
	keyColumns []string
	setsFormed bool
}

func (c *chain) last() string {
	if len(c.stages) == 0 {
		return "_rows"
	}
	return c.stages[len(c.stages)-1].Name
}

// group adds a stage that groups by the keys and by more columns.
func (c *chain) group(name string, by []string, aggregates []column) {
	next := stage{Name: name, From: c.last(), Columns: plainColumns(slices.Concat(c.keyColumns, by)...), GroupBy: slices.Concat(by, c.keyColumns)}
	if c.sets != nil && !c.setsFormed {
		sets, mask := c.setsSQL()
		next.Columns, next.GroupBy = append(next.Columns, column{"_set", mask}), slices.Concat(by, sets)
		c.keyColumns, c.setsFormed = append(c.keyColumns, "_set"), true
	}
	next.Columns = append(next.Columns, aggregates...)
	c.stages = append(c.stages, next)
}

func (c *chain) addWindows() {
	all := plainColumns("*")
	if !c.rowsHaveScale() {
		from := "_rows FULL JOIN (SELECT _gid, _sf FROM " + c.source.sample.Object("strata") + ") AS _aux USING (_gid)"
		c.stages = append(c.stages, stage{Name: "_weighted", Columns: all, From: from, Where: "num_nulls(_row) = 0"})
	}
	if c.sets != nil {
		c.stages = append(c.stages, stage{Name: "_numbered", Columns: append(all, column{"_number", "row_number() OVER ()"}), From: c.last()})
		kept := []string{"_number", "_gid", "_row", "_sf"}
		for _, v := range c.variables {
			if !v.derived {
				kept = append(kept, v.exact)
			}
		}
		c.group("_repeated", kept, nil)
	}
	if c.source.fansOut {
		siblings := column{"_siblings", "count(*) OVER (" + partitionBy(append([]string{"_row"}, c.keyColumns...)) + ")"}
		c.stages = append(c.stages, stage{Name: "_related", Columns: append(all, siblings), From: c.last()})
	}
	c.stages = append(c.stages, stage{Name: "_ranked", Columns: append(all, c.windows...), From: c.last(), Window: "_group AS (" + partitionBy(c.keyColumns) + ")"})
}

func partitionBy(columns []string) string {
	if len(columns) == 0 {
		return ""
	}
	return "PARTITION BY " + strings.Join(columns, ", ")
}

// cellStages returns the stages from _rows to _cells.
func (e *estimator) cellStages() []stage {
	c := &chain{estimator: e}
	if !e.keysFromStrata() {
		c.keyColumns = e.keyNames()
	}
	if e.windows != nil {
		c.addWindows()
	}
	var by []string
	if e.joinsStrata() {
		by = append(by, "_gid")
	}
	if e.rewriting == NestedIntegrated || e.scalesEachRow() && e.needsCellScale() {
		by = append(by, "_sf")
	}
	var aggregates, combined []column
	for _, sum := range e.rowSums() {
		aggregates, combined = append(aggregates, sum.column), append(combined, column{sum.Name, sum.combine + "(" + sum.Name + ")"})
	}
	if e.formsUnits() {
		c.group("_units", append([]string{"_row"}, by...), aggregates)
		aggregates = combined
		for _, v := range e.variables {
			aggregates = append(aggregates, column{v.named("_draws"), "count(*) FILTER (WHERE " + v.named("_c") + " > 0)"})
		}
	}
	c.group("_cells", by, slices.Concat([]column{{"_support", "count(*)::float8"}}, aggregates, e.spreads))
	if e.usesCopies() {
		e.addExactCells(&c.stages[0])
	}
	return c.stages
}

// needsCellScale reports whether a cell must have one scale factor even where each row is scaled.
func (e *estimator) needsCellScale() bool {
	return slices.ContainsFunc(e.variables, func(v *variable) bool { return v.summed && isTime(v.kind) })
}

// rowSums returns what a cell adds up over its rows.
func (e *estimator) rowSums() []carried {
	sums := slices.Clone(e.carried)
	add := func(name, format string, args ...string) {
		sums = append(sums, carried{column{name, e.sprintf(format, args...)}, "sum"})
	}
	if e.scalesEachRow() && !e.needsCellScale() {
		sums = append(sums, carried{column{"_sf", "max(_sf)"}, "max"})
	}
	for _, v := range e.variables {
		if e.scalesEachRow() {
			add(v.named("_scaled_c"), "sum(_sf) FILTER (WHERE %s IS NOT NULL)", cmp.Or(v.exact, v.float))
			if v.summed {
				add(v.named("_scaled_t"), "sum(%s * _sf)", v.float)
			}
		}
		accumulates := v.residuals && !e.formsUnits()
		if accumulates {
			add(v.named("_c"), "%s", v.state(1))
		} else {
			add(v.named("_c"), "count(%s)::float8", v.counted())
		}
		switch floats := v.copy != nil || isFloat(v.kind); {
		case !v.summed:
		case floats && accumulates:
			add(v.named("_t"), "CASE WHEN %s > 0 THEN %s END", v.state(1), v.state(2))
		case floats:
			add(v.named("_t"), "sum(%s)", v.float)
		default:
			add(v.named("_t"), "%s", magnitude("sum("+v.exact+")", v.kind))
		}
		if v.summed && !isFloat(v.kind) {
			add(v.named("_s"), "sum(%s)", v.exact)
		}
	}
	return sums
}

// addExactCells moves the numeric sums of variables that have float8 copies to a second pass, over
// just the strata that are sampled whole. Its cells have nothing else, and a support of 0.
func (e *estimator) addExactCells(cells *stage) {
	const whole = "SELECT _gid FROM _strata WHERE _sf = 1"
	exact := &stage{From: cells.From, GroupBy: cells.GroupBy, Where: fmt.Sprintf("EXISTS (%[1]s) AND (_gid IN (%[1]s)) IS TRUE", whole)}
	for i, c := range cells.Columns {
		switch {
		case slices.ContainsFunc(e.variables, func(v *variable) bool { return v.copy != nil && v.named("_s") == c.Name }):
			cells.Columns[i].SQL = "NULL"
		case c.Name == "_support":
			c.SQL = "0"
		case c.SQL != c.Name && c.Name != "_set":
			c.SQL = "NULL"
		}
		exact.Columns = append(exact.Columns, c)
	}
	cells.Also = exact
}

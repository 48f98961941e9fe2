package estimate

import (
	"fmt"
	"slices"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// A cell is the sampled rows of one group in one stratum. It has _matched, their number, and for each variable:
//
//	{m}        the number of rows that have the value
//	{s}        their sum, as a float8
//	{exact_s}  their sum in its own type

// chain builds the steps from rows to cells. The first one that groups forms the grouping sets.
type chain struct {
	scan  *sampleScan
	steps []Step
	// keys are the columns that tell the groups apart so far.
	keys       []string
	setsFormed bool
}

func (c *chain) last() SQL {
	if len(c.steps) == 0 {
		return sqltree.Name(RowsStep)
	}
	return sqltree.Name(c.steps[len(c.steps)-1].Name)
}

// group adds a step that groups by the keys and by more columns.
func (c *chain) group(name string, by []string, aggregates []Column) {
	next := Step{Name: name, From: c.last(), Columns: plain(slices.Concat(c.keys, by)...), GroupBy: sqltree.Names(slices.Concat(by, c.keys))}
	if g := c.scan.grouping; g.Sets != nil && !c.setsFormed {
		sets, mask := groupingSets(g)
		next.Columns = append(next.Columns, Column{Name: "_set", SQL: mask})
		next.GroupBy = append(sqltree.Names(by), sets...)
		c.keys = append(c.keys, "_set")
		c.setsFormed = true
	}
	next.Columns = append(next.Columns, aggregates...)
	c.steps = append(c.steps, next)
}

// cluster adds the step that adds up the rows of each draw. In a unit sample, the columns by are constants.
func (c *chain) cluster(by []string, aggregates []Column) {
	if c.scan.scan.Units != nil {
		for _, name := range by {
			aggregates = append(slices.Clip(aggregates), Column{Name: name, SQL: c.scan.ownColumn(name)})
		}
		by = nil
	}
	c.group("_clusters", append([]string{"_row"}, by...), aggregates)
}

// extend adds a step that gives each row more columns.
func (c *chain) extend(name string, window SQL, columns ...Column) {
	c.steps = append(c.steps, Step{Name: name, Star: true, Columns: columns, From: c.last(), Window: window})
}

// addWindows gives each row its scale factor and its group, and then makes the aggregates' passes.
func (c *chain) addWindows() {
	s := c.scan
	if !s.rowsHaveScale() {
		c.steps = s.lookUpSteps(RowsStep, "_weighted", "_sf")
	}
	if s.grouping.Sets != nil {
		c.extend("_numbered", SQL{}, column("_number", "row_number() OVER ()"))
		kept := []string{"_number", "_gid", "_row", "_sf"}
		for _, v := range s.needs.Variables {
			if !v.Derived {
				kept = append(kept, v.Name("v"))
			}
		}
		c.group("_repeated", kept, nil)
	}
	if s.scan.FansOut {
		c.extend("_related", SQL{}, column("_siblings", "count(*) OVER ({1})", partitionBy(sqltree.Names(append([]string{"_row"}, c.keys...)))))
	}
	for pass, columns := range s.needs.Windows {
		c.extend(fmt.Sprintf("_pass%d", pass+1), sqltree.Format("_group AS ({1})", partitionBy(sqltree.Names(c.keys))), columns...)
	}
}

// cellSteps returns the steps from the rows to _cells. spreads are the aggregates that covariances need.
func (s *sampleScan) cellSteps(spreads []Column) []Step {
	c := &chain{scan: s}
	if !s.keysFromStrata() {
		c.keys = keyNames(s.grouping)
	}
	if s.weighsRows() {
		c.addWindows()
	}
	rows := c.last()
	var by []string
	if s.joinsStrata() {
		by = append(by, "_gid")
	}
	if s.rowsHaveScale() && (!s.scalesEachRow() || s.needsCellScale()) {
		by = append(by, "_sf")
	}
	var aggregates, combined []Column
	for _, sum := range s.rowSums() {
		aggregates = append(aggregates, sum.Column)
		combined = append(combined, column(sum.Name, sum.Combine, sqltree.Name(sum.Name)))
	}
	if s.formsClusters() {
		c.cluster(by, aggregates)
		aggregates = slices.Concat(combined, s.heaviestUnits(false))
		for _, v := range s.errorVariables {
			aggregates = append(aggregates, Column{Name: v.Name("draws"), SQL: v.Format("count(*) FILTER (WHERE {m} > 0)")})
		}
	}
	c.group("_cells", by, slices.Concat([]Column{column("_matched", "count(*)::float8")}, aggregates, spreads))
	if s.usesCopies() {
		c.steps[0] = s.withExactCells(c.steps[0])
	}
	if s.needs.Gathered != nil {
		c.gather(rows)
	}
	return c.steps
}

// gather adds one more cell to each group. It is in no stratum and has no matched rows, and holds
// what the group gathers from all of its rows.
func (c *chain) gather(rows SQL) {
	cells := &c.steps[len(c.steps)-1]
	extra := Step{From: rows, GroupBy: sqltree.Names(c.keys), Columns: slices.Clone(cells.Columns)}
	for i, column := range extra.Columns {
		if column.Name == "_matched" {
			extra.Columns[i].SQL = sqltree.Int(0)
		} else if !slices.Contains(c.keys, column.Name) {
			extra.Columns[i].SQL = null
		}
	}
	for _, gathered := range c.scan.needs.Gathered {
		cells.Columns = append(cells.Columns, Column{Name: gathered.Name, SQL: null})
		extra.Columns = append(extra.Columns, gathered)
	}
	cells.Also = &extra
}

var null = sqltree.Format("NULL")

// needsCellScale reports whether a cell must have one scale factor even where each row is scaled.
func (s *sampleScan) needsCellScale() bool {
	return slices.ContainsFunc(s.needs.Variables, func(v *aggregate.Variable) bool { return v.Summed && aggregate.IsTime(v.Type) })
}

// rowSums returns what a cell adds up over its rows.
func (s *sampleScan) rowSums() []aggregate.Carried {
	sums := slices.Clone(s.needs.Carried)
	if s.scalesEachRow() && !s.needsCellScale() {
		sums = append(sums, aggregate.Carried{Column: column("_sf", "max(_sf)"), Combine: "max({1})"})
	}
	for _, v := range s.needs.Variables {
		for _, sum := range s.sumsOf(v) {
			sums = append(sums, aggregate.Carried{Column: sum, Combine: "sum({1})"})
		}
	}
	return sums
}

func (s *sampleScan) sumsOf(v *aggregate.Variable) (sums []Column) {
	add := func(quantity string, template sqltree.Template, args ...SQL) {
		sums = append(sums, Column{Name: v.Name(quantity), SQL: v.Format(template, args...)})
	}
	if s.scalesEachRow() {
		add("scaled_m", "sum(_sf) FILTER (WHERE {v} IS NOT NULL)")
		if v.Summed {
			add("scaled_s", "sum({1} * _sf)", v.Float())
		}
	}
	accumulates := v.Residuals && !v.Constant && !s.formsClusters()
	switch {
	case v.Once && v.InEveryRow():
		add("m", "1::float8")
	case v.Once:
		add("m", "least(count({v}), 1)::float8")
	case accumulates:
		add("m", "{1}[1]", moments(v))
	case v.Copy != nil:
		add("m", "count({x})::float8")
	case v.InEveryRow():
		add("m", "count(*)::float8")
	default:
		add("m", "count({v})::float8")
	}
	switch floats := v.Copy != nil || aggregate.IsFloat(v.Type); {
	case !v.Summed:
	case floats && accumulates:
		add("s", "CASE WHEN {1}[1] > 0 THEN {1}[2] END", moments(v))
	case floats:
		add("s", "sum({1})", v.Float())
	default:
		add("s", "{1}", aggregate.Magnitude(v.Format("sum({v})"), v.Type))
	}
	if v.Summed && !aggregate.IsFloat(v.Type) {
		add("exact_s", "sum({v})")
	}
	return sums
}

// moments returns an array of a cell's count, sum and sum of squared deviations. They share one
// aggregate, so each row is visited once for all three.
func moments(v *aggregate.Variable) SQL { return sqltree.Format("(congress.moments({1}))", v.Float()) }

// withExactCells keeps the numeric sums of variables that have float8 copies to the strata that are
// sampled whole. Outliers always make some. Otherwise there may be none, so those sums go to a second
// pass, which is then skipped. Its cells have nothing else, and no matched rows.
func (s *sampleScan) withExactCells(cells Step) Step {
	whole := sqltree.Format("SELECT _gid FROM _strata WHERE _sf = 1")
	exact := Step{From: cells.From, GroupBy: cells.GroupBy, Where: sqltree.Format("EXISTS ({1}) AND (_gid IN ({1})) IS TRUE", whole)}
	cells.Columns = slices.Clone(cells.Columns)
	isExact := func(c Column) bool {
		return slices.ContainsFunc(s.needs.Variables, func(v *aggregate.Variable) bool { return v.Copy != nil && v.Name("exact_s") == c.Name })
	}
	if len(s.scan.Sample.Design.Limits) > 0 {
		for i, c := range cells.Columns {
			if isExact(c) {
				cells.Columns[i].SQL = sqltree.Format("{1} FILTER (WHERE _gid IN ({2}))", c.SQL, whole)
			}
		}
		return cells
	}
	for i, c := range cells.Columns {
		switch {
		case isExact(c):
			cells.Columns[i].SQL = null
		case c.Name == "_matched":
			c.SQL = sqltree.Int(0)
		case c.SQL != sqltree.Name(c.Name) && c.Name != "_set":
			c.SQL = null
		}
		exact.Columns = append(exact.Columns, c)
	}
	cells.Also = &exact
	return cells
}

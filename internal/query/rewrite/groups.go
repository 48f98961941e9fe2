package rewrite

import (
	"fmt"
	"strconv"
	"strings"

	"congressd/sql"
)

// groupsData fills in sql/query/rewrite/estimates.sql and the templates that it calls.
type groupsData struct {
	Rows   string
	Stages []stage
	Bound  boundSQL

	// StrataView is empty when the strata need not be read.
	StrataView    string
	StrataColumns selectList
	StrataFilter  []string
	// Reachable partitions the strata by what the keys say of them.
	Reachable string
	// SeesAllStrata keeps the strata that had no matching row, and Having drops their empty groups.
	SeesAllStrata bool
	Having        string
	// GrandTotal is the mask of the empty grouping set, or "" where there are no sets.
	GrandTotal string

	// Keys are the group's keys, and Pool partitions the groups into those that lend each other variance.
	Keys []string
	Pool string
	// Means are computed per cell, Sums per group, and Columns are those of _groups.
	Means, Sums, Columns selectList
	ByGroup              string

	// Variables and Pairs are those that errors depend on.
	Variables  []*variable
	Pairs      []pair
	FormsUnits bool
}

// Each renders a template once for each variable, whose number takes the place of # in it.
func (d *groupsData) Each(template string) string {
	type data struct {
		Open, Constant, Residuals, Rows bool
		// Draws starts the name of the cells' count of independent draws.
		Draws string
		Bound *boundSQL
	}
	draws := "_c"
	if d.FormsUnits {
		draws = "_draws"
	}
	var out strings.Builder
	rendered := map[data]string{}
	for _, v := range d.Variables {
		shape := data{v.open, v.constant, v.residuals, v.rows, draws, &d.Bound}
		if _, ok := rendered[shape]; !ok {
			rendered[shape] = sql.Render("query/rewrite/"+template, shape)
		}
		out.WriteString(strings.ReplaceAll(rendered[shape], "#", strconv.Itoa(v.id)))
	}
	return out.String()
}

// groups returns the SQL of _groups. Call it after the last halfWidth.
func (e *estimator) groups() groups {
	e.writeCovariances()
	data := &groupsData{
		Rows: e.rowsSQL(), Stages: e.cellStages(), Bound: e.bound, Keys: e.keyNames(), Pairs: e.pairs, FormsUnits: e.formsUnits(),
		SeesAllStrata: e.keysFromStrata() || e.hasGrandTotal(),
	}
	data.ByGroup = partitionBy(data.Keys)
	switch {
	case e.sets != nil:
		data.ByGroup, data.Pool = partitionBy(append(e.keyNames(), "_set")), "PARTITION BY _mask"
		data.Keys, data.GrandTotal = append(data.Keys, "_mask"), fmt.Sprint(e.mask(nil))
	case len(e.keys) > 0 && data.SeesAllStrata:
		data.Having = "sum(_support) > 0"
	}
	if e.joinsStrata() {
		e.describeStrata(data)
	}
	e.describeSums(data)

	data.Columns = append(plainColumns(data.Keys...), e.values...)
	var exactly []string
	add := func(c column, whenExact string) {
		data.Columns, exactly = append(data.Columns, c), append(exactly, whenExact)
	}
	if e.needsSpread {
		add(column{"_reach", "_reach"}, "1")
	}
	if e.needsSpread && e.mayLackGroups() {
		// A group seen through one or two rows says that others like it were not seen at all.
		add(column{"_sparse", "bool_or(_reach > 1 AND _support <= 2) OVER ()"}, "false")
	}
	for _, margin := range e.margins {
		add(margin, "0")
	}
	for _, v := range data.Variables {
		add(column{v.named("_count"), v.named("_count")}, "0")
		add(column{v.named("_quantile"), v.named("_quantile")}, "0")
		if v.residuals {
			add(column{v.named("_mean"), v.named("_mean")}, "0")
		}
	}
	for _, p := range e.pairs {
		add(column{"_cov_" + p.Name(), e.borrowedCovariance(p)}, "0")
	}
	return groups{e.bounded(sql.Render("query/rewrite/estimates.sql", data)), exactly}
}

// mayLackGroups reports whether the table may have groups of which no row is sampled.
func (e *estimator) mayLackGroups() bool { return len(e.keys) > 0 && !e.source.aligned }

// describeStrata lists what the cells need to know of their strata.
//
// A group's reach is the largest scale factor among the strata that it may draw from, whether or
// not a sampled row of theirs matched. Only a reach of 1 makes it exact.
func (e *estimator) describeStrata(data *groupsData) {
	data.StrataView, data.StrataFilter = e.source.sample.Object("strata"), e.source.strataFilter
	data.StrataColumns = plainColumns("_gid")
	add := func(columns ...column) { data.StrataColumns = append(data.StrataColumns, columns...) }
	if !e.rowsHaveScale() {
		add(column{"_sf", "_sf"})
	}
	var known []string
	for i, key := range e.source.keysOnStrata {
		if e.keysFromStrata() {
			add(column{keyName(i), key})
		}
		if key != "" && e.inAllSets(i) {
			known = append(known, key)
		}
	}
	if !e.needsSpread {
		return
	}
	if !e.keysFromStrata() {
		add(column{"_reach", "max(_sf) OVER _reachable"})
	} else if e.rowsHaveScale() {
		add(column{"_reach", "_sf"})
	}
	if e.pairs != nil {
		add(column{"_n", "_sampled::float8"}, column{"_exposure", "_sf * (_sf - 1)"}, column{"_weight", "_population * (_sf - 1) / nullif(_sampled - 1, 0)"})
	}
	add(e.ranges...)
	if !e.keysFromStrata() || e.ranges != nil {
		data.Reachable = "_reachable AS (" + partitionBy(known) + ")"
	}
}

// describeSums lists what a group adds up over its cells: total = Σ (N/n)·s.
func (e *estimator) describeSums(data *groupsData) {
	add := func(name, format string, args ...string) {
		data.Sums = append(data.Sums, column{name, e.sprintf(format, args...)})
	}
	add("_whole", "coalesce(max(_sf), 1) = 1")
	if e.needsSpread {
		reach := "_reach"
		if e.keysFromStrata() && !e.rowsHaveScale() {
			reach = "_sf"
		}
		add("_reach", "coalesce(max(%s), 1)", reach)
		add("_support", "coalesce(sum(_support), 0)")
	}
	for _, c := range e.carried {
		add(c.Name, "%s(%s)", c.combine, c.Name)
	}
	for _, c := range e.ranges {
		add(c.Name, "max(%s)", c.Name)
	}
	for _, v := range e.variables {
		count, total := e.scaled(v)
		add(v.named("_count"), "coalesce(sum(%s), 0)", count)
		if v.summed {
			add(v.named("_total"), "sum(%s)", total)
		}
		if v.summed && isTime(v.kind) {
			// Scaling each cell's interval keeps months, days and seconds apart.
			add(v.named("_sum"), "sum(CASE _sf WHEN 1 THEN %[1]s ELSE %[1]s * _sf END)", v.named("_s"))
		} else if v.summed && !isFloat(v.kind) {
			add(v.named("_sum"), "sum(%s)", v.named("_s"))
		}
		if v.residuals {
			add(v.named("_mean"), "%s", e.meanOf(v, ""))
		}
		if v.residuals && e.oneCellPerGroup() {
			data.Means = append(data.Means, column{v.named("_mean"), fmt.Sprintf("_t%[1]d / nullif(_c%[1]d, 0)", v.id)})
		} else if v.residuals && e.centresCells() {
			data.Means = append(data.Means, column{v.named("_mean"), e.meanOf(v, " OVER _group")})
		}
		if v.residuals || v.rows {
			data.Variables = append(data.Variables, v)
		}
	}
}

// scaled returns what a cell adds to a variable's count and to its total.
func (e *estimator) scaled(v *variable) (count, total string) {
	if e.scalesEachRow() {
		return v.named("_scaled_c"), v.named("_scaled_t")
	}
	return "_sf * " + v.named("_c"), "_sf * " + v.named("_t")
}

// meanOf returns a variable's mean as an aggregate over a group's cells, or over a window of them.
func (e *estimator) meanOf(v *variable, over string) string {
	count, total := e.scaled(v)
	return fmt.Sprintf("(sum(%s)%s / nullif(sum(%s)%[2]s, 0))", total, over, count)
}

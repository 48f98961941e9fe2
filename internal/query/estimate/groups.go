package estimate

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// Groups is a query with a row for each group of an aggregation: the keys _k1.., the aggregates
// _a1.., and what their errors need.
type Groups struct {
	Scan *plan.Scan
	// Rows is the select list of the first step, RowsStep, over the scan's own FROM and WHERE with
	// Sample in the table's place. Both are empty if totals answer, or if it has Parts.
	Rows   []Column
	Sample SQL
	// Where, if set, takes the place of the scan's.
	Where []*pg.Node
	// Parts are other groups that the steps read, each by its PartName.
	Parts []*Groups
	// Steps each read earlier ones, and Result reads them. Only a materialized one is read past the next such.
	Steps  []Step
	Result Step
	// Exactly has, for each column after the aggregates, its value in a group that is computed exactly.
	Exactly []SQL
}

// RowsStep names the step that Groups.Rows describes.
const RowsStep = "_rows"

// Step is one SELECT of generated SQL. Parts that are empty are left out.
type Step struct {
	Name string
	// Star puts all columns of From before Columns.
	Star           bool
	Columns        []Column
	From, Where    SQL
	GroupBy        []SQL
	Having, Window SQL
	OrderBy        SQL
	// Also is a second query, for UNION ALL.
	Also *Step
	// Materialized and Fenced, which is OFFSET 0, keep the planner from copying the step's
	// expressions into each of their uses.
	Materialized, Fenced bool
}

// plain returns columns that are passed on as they are.
func plain(names ...string) []Column {
	columns := make([]Column, len(names))
	for i, name := range names {
		columns[i] = Column{Name: name, SQL: sqltree.Name(name)}
	}
	return columns
}

func column(name string, template sqltree.Template, args ...SQL) Column {
	return Column{Name: name, SQL: sqltree.Format(template, args...)}
}

func keyNames(g *analyze.Grouping) []string {
	names := make([]string, len(g.Keys))
	for i := range names {
		names[i] = KeyName(i)
	}
	return names
}

func partitionBy(keys []SQL) SQL { return sqltree.Clause("PARTITION BY {1}", sqltree.List(keys...)) }

// Mask returns the value that GROUPING, over all listed keys, has for a set. A group has its set's in _mask.
func Mask(g *analyze.Grouping, set []int) int {
	mask := 1<<g.Listed - 1
	for _, key := range set {
		mask &^= 1 << (g.Listed - 1 - key)
	}
	return mask
}

// groupingCall computes GROUPING over some keys from the mask of the group's set.
func groupingCall(g *analyze.Grouping, keys []int) SQL {
	bits := sqltree.Int(0)
	for _, key := range keys {
		if g.Sets != nil {
			bits = sqltree.Format("({1} * 2 + ({2} >> {3} & 1))", bits, sqltree.Name(GroupsAlias, "_mask"), sqltree.Int(g.Listed-1-key))
		}
	}
	return sqltree.Format("{1}::int", bits)
}

// groupingSets returns the items of GROUP BY that form each distinct set once, and their mask.
func groupingSets(g *analyze.Grouping) (groupBy []SQL, mask SQL) {
	names := sqltree.Names(keyNames(g))
	var sets []SQL
	for i, set := range g.Sets {
		if slices.ContainsFunc(g.Sets[:i], func(seen []int) bool { return slices.Equal(seen, set) }) {
			continue
		}
		var members []SQL
		for _, key := range set {
			members = append(members, names[key])
		}
		sets = append(sets, sqltree.Format("({1})", sqltree.List(members...)))
	}
	groupBy = append([]SQL{sqltree.Format("GROUPING SETS ({1})", sqltree.List(sets...))}, names[g.Listed:]...)
	return groupBy, sqltree.Format("GROUPING({1})", sqltree.List(names[:g.Listed]...))
}

// groupedStep returns a step that forms a grouping's groups from rows with its keys.
func groupedStep(g *analyze.Grouping, from SQL) Step {
	step := Step{Columns: plain(keyNames(g)...), From: from, GroupBy: sqltree.Names(keyNames(g))}
	if g.Sets != nil {
		var mask SQL
		step.GroupBy, mask = groupingSets(g)
		step.Columns = append(step.Columns, Column{Name: "_mask", SQL: mask})
	}
	return step
}

// keyColumns returns a scan's keys as columns of its rows.
func keyColumns(scan *plan.Scan) (columns []Column) {
	for i, key := range scan.Keys {
		columns = append(columns, Column{Name: KeyName(i), SQL: sqltree.Expr(key)})
	}
	return columns
}

// SelectRows returns a query of a scan's own FROM and WHERE, with an item in its table's place.
func SelectRows(scan *plan.Scan, list, item SQL) SQL {
	query := sqltree.Select(nil, scan.From)
	query.WhereClause = sqltree.And(scan.Where...)
	return sqltree.Format("SELECT {1}\n    {2}", list, sqltree.Holes{scan.Item: item}.Clauses(query))
}

// named returns a select list.
func named(columns []Column) SQL {
	list := make([]SQL, len(columns))
	for i, c := range columns {
		list[i] = sqltree.Format("{1} AS {2}", c.SQL, sqltree.Name(c.Name))
	}
	return sqltree.List(list...)
}

// inAllSets reports whether every group has the key's own value.
func inAllSets(g *analyze.Grouping, key int) bool {
	return key >= g.Listed || !slices.ContainsFunc(g.Sets, func(set []int) bool { return !slices.Contains(set, key) })
}

// hasGrandTotal reports whether one of the sets is empty, and so has a row even when no row matches.
func hasGrandTotal(g *analyze.Grouping) bool {
	return slices.ContainsFunc(g.Sets, func(set []int) bool { return len(set) == 0 })
}

package estimate

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

func strataView(scan *plan.Scan) SQL {
	if scan.Units != nil {
		return unitStratum(scan.Units)
	}
	return scan.StrataItem.Or(sqltree.Name(scan.Sample.Schema(), scan.View("strata")))
}

// strataWhere returns a condition on the strata view, and the query's own that apply there.
func strataWhere(scan *plan.Scan, first sqltree.Template) SQL {
	conditions := []SQL{sqltree.Format(first)}
	for _, condition := range scan.StrataFilter {
		conditions = append(conditions, sqltree.Expr(condition))
	}
	return sqltree.Join(" AND ", conditions)
}

// exactArm is some of the cells that exact groups are formed of. Each row of an arm that has no totals is a cell.
type exactArm struct {
	*plan.Scan
	columns []Column
}

type exactArms []*exactArm

// fromTotals returns the groups as exact totals give them.
func fromTotals(scan *plan.Scan) *Groups {
	scans := scan.Arms
	if scans == nil {
		scans = []*plan.Scan{scan}
	}
	var arms exactArms
	for _, own := range scans {
		arms = append(arms, &exactArm{own, keyColumns(own)})
	}
	var aggregates []Column
	for i, a := range scan.Grouping.Aggregates {
		combine := arms.weighted
		if scan.Leaves()[0].Cells.Totals[i].Count.IsZero() {
			combine = arms.unweighted
		}
		aggregates = append(aggregates, Column{Name: aggregateName(i), SQL: combine(i, a)})
	}
	var queries []SQL
	for _, arm := range arms {
		var item SQL
		if arm.Cells != nil {
			item = arm.Cells.Item
		}
		queries = append(queries, SelectRows(arm.Scan, named(arm.columns), item))
	}
	result := groupedStep(scan.Grouping, sqltree.Format("(\n    {1}\n) AS _cells", sqltree.Join("\n    UNION ALL ", queries)))
	result.Columns = append(result.Columns, aggregates...)
	return &Groups{Scan: scan, Result: result}
}

// add gives the cells of every arm a column, and returns it.
func (arms exactArms) add(value func(*exactArm) SQL) SQL {
	name := "_c" + strconv.Itoa(len(arms[0].columns)+1)
	for _, arm := range arms {
		arm.columns = append(arm.columns, Column{Name: name, SQL: value(arm)})
	}
	return sqltree.Name(name)
}

// weighted computes an aggregate from what each cell adds to its totals.
func (arms exactArms) weighted(index int, a *analyze.Aggregate) SQL {
	sum := func(quantity func(aggregate.Totals) SQL) SQL {
		value := func(arm *exactArm) SQL { return quantity(arm.totals(index)) }
		if slices.ContainsFunc(arms, func(arm *exactArm) bool { return value(arm).IsZero() }) {
			return SQL{}
		}
		return sqltree.Format("sum({1})", arms.add(value))
	}
	totals := aggregate.Totals{Count: sum(func(t aggregate.Totals) SQL { return t.Count })}
	if !a.Family().Counts {
		totals.Sum = sum(func(t aggregate.Totals) SQL { return t.Sum })
		totals.Squares = sum(func(t aggregate.Totals) SQL { return t.Squares })
	}
	return a.Family().FromTotals(a.Call, totals)
}

func (arm *exactArm) totals(index int) aggregate.Totals {
	if arm.Cells != nil {
		return arm.Cells.Totals[index]
	}
	call := arm.Aggregates[index].Call
	if call.Args == nil {
		return aggregate.Totals{Count: onlyWhere(sqltree.Expr, call.Filter, aggregate.One)}
	}
	value := onlyWhere(sqltree.Expr, call.Filter, sqltree.Expr(call.Args[0].Expr))
	number := sqltree.Format("{1}::numeric", value)
	if aggregate.IsFloat(call.Args[0].Type) { // A float4 keeps more digits by way of float8.
		number = sqltree.Format("{1}::float8::numeric", value)
	}
	return aggregate.Totals{Count: sqltree.Format("num_nonnulls({1})::pg_catalog.int8", value), Sum: number, Squares: sqltree.Format("{1} * {1}", number)}
}

// onlyWhere returns a value that is NULL unless a filter holds, and is not even computed then. The filter may be nil.
func onlyWhere(show func(*pg.Node) SQL, filter *pg.Node, value SQL) SQL {
	if filter == nil {
		return value
	}
	return sqltree.Format("CASE WHEN {1} THEN {2} END", show(filter), value)
}

// unweighted computes an aggregate that ignores duplicates, as it is written, from each cell's operands.
func (arms exactArms) unweighted(index int, a *analyze.Aggregate) SQL {
	holes := sqltree.Holes{}
	operands := operandsOf(a.Node)
	for i, operand := range operands {
		if !sqltree.Contains(operand, sqltree.IsColumn) {
			continue
		}
		// Under DISTINCT, the keys of ORDER BY must be the very arguments.
		if at := slices.IndexFunc(operands[:i], func(seen *pg.Node) bool { return sqltree.Equal(seen, operand) }); at >= 0 {
			holes[operand] = holes[operands[at]]
			continue
		}
		holes[operand] = arms.add(func(arm *exactArm) SQL {
			show := sqltree.Expr
			if arm.Cells != nil {
				show = arm.Cells.Holes.Expr
			}
			own := arm.Grouping.Aggregates[index].Node
			return onlyWhere(show, own.GetFuncCall().GetAggFilter(), show(operandsOf(own)[i]))
		})
	}
	return holes.Expr(a.Node)
}

// operandsOf returns a call's arguments, the keys of its ORDER BY and its filter.
func operandsOf(node *pg.Node) []*pg.Node {
	call := node.GetFuncCall()
	operands := slices.Clone(call.Args)
	for _, order := range call.AggOrder {
		operands = append(operands, order.GetSortBy().Node)
	}
	return append(operands, call.AggFilter)
}

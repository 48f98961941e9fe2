package estimate

import (
	"strconv"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

func halfWidthName(index int) string { return "_h" + strconv.Itoa(index+1) }

func proratedEstimates(scan *plan.Scan) []aggregate.Estimate {
	estimates := make([]aggregate.Estimate, len(scan.Aggregates))
	for i := range estimates {
		estimates[i].Slopes = aggregate.Within(sqltree.Name(GroupsAlias, halfWidthName(i)))
	}
	return estimates
}

// fromProrated returns the groups as cells give them, with a half-width for each aggregate.
func fromProrated(scan *plan.Scan) *Groups {
	cells := scan.Prorated
	groups := &Groups{Scan: scan, Sample: scan.Cells.Item, Rows: append(keyColumns(scan), Column{Name: "_share", SQL: cells.Share}, Column{Name: "_sure", SQL: cells.Sure})}
	counted := Step{Name: "_counted", Star: true, From: sqltree.Name("_cells")}
	summed := Step{Name: "_summed", Star: true, From: sqltree.Name(counted.Name)}
	result := groupedStep(scan.Grouping, sqltree.Name(summed.Name))
	for i, a := range scan.Aggregates {
		name := func(quantity string) string { return "_" + quantity + "_" + strconv.Itoa(i+1) }
		var in sqltree.Scope
		in = func(quantity string) SQL {
			switch quantity {
			case "a":
				return in.Format("(sum({t}) / nullif(sum({k}), 0))")
			case "spread":
				return in.Format("(sqrt(greatest({c} * {q} - {s} * {s}, 0)) / 2 + abs({t} - {s} * {k} / nullif({c}, 0)))")
			}
			return sqltree.Name(name(quantity))
		}
		totals := scan.Cells.Totals[i]
		groups.Rows = append(groups.Rows, column(name("c"), "{1}::numeric", totals.Count))
		counted.Columns = append(counted.Columns, Column{Name: name("k"), SQL: in.Format("least({c}, CASE WHEN _share IS NOT NULL AND {c} > 0 THEN greatest(round(_share * {c}), 1) END)")})
		if !a.Family().Counts {
			groups.Rows = append(groups.Rows, Column{Name: name("s"), SQL: totals.Sum}, Column{Name: name("q"), SQL: totals.Squares})
			summed.Columns = append(summed.Columns, Column{Name: name("t"), SQL: in.Format("CASE WHEN {k} < {c} THEN round({s} * {k} / {c}, coalesce(scale({s}), 0)) ELSE {s} END")})
		}
		value := a.Family().FromTotals(a.Call, aggregate.Totals{Count: in.Format("sum({k})"), Sum: in.Format("sum({t})")})
		halfWidth := sqltree.Format("CASE WHEN {1} OR NOT bool_or(_sure) THEN NULL ELSE nullif(coalesce(({2})::float8, 0), 'NaN') END", cells.Void, in.Format(a.Family().CutError))
		result.Columns = append(result.Columns, Column{Name: aggregateName(i), SQL: value}, Column{Name: halfWidthName(i), SQL: halfWidth})
	}
	groups.Steps = []Step{{Name: "_cells", Star: true, From: sqltree.Name(RowsStep), Fenced: true}, counted, summed}
	groups.Result = result
	return groups
}

package estimate

import (
	"strconv"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// A cell that a range cuts gives a share of its totals. Which of its rows are in the range is unknown,
// so the bounds hold for any choice of them, and at any confidence. Of c values with sum s and sum of
// squares q, any k add up to within √(c·q − s²) / 2 of k·s/c. In a template, for each aggregate:
//
//	{c}, {s}, {q}   a cell's totals
//	{k}, {t}        the count and the sum that it is taken to give
//	{spread}        the bound above, with what rounding {t} has changed
//	{a}             the group's estimate

const (
	ofCutCells   = " FILTER (WHERE _share IS NOT NULL)"
	countError   = "greatest(sum({k})" + ofCutCells + ", sum({c} - {k}))"
	sumError     = "sum(greatest(abs({t}), abs({s} - {t})) + {spread})" + ofCutCells
	cutCount     = "sum({c})" + ofCutCells
	cutDeviation = "sum({s} * {s} / nullif({c}, 0))" + ofCutCells + " - 2 * {a} * sum({s})" + ofCutCells + " + {a} * {a} * " + cutCount
	// By Cauchy and Schwarz, the root bounds Σ c·|s/c − a| over the cut cells. Only whole cells are sure to be in the divisor.
	meanError = "CASE WHEN " + cutCount + " > 0 THEN coalesce((sqrt(greatest(" + cutCount + " * (" + cutDeviation + "), 0)) + sum({spread})" + ofCutCells + ")" +
		" / nullif(sum({c}) FILTER (WHERE _share IS NULL), 0), 'NaN') END"
)

// proratedErrors has the aggregates that can be prorated.
var proratedErrors = map[string]sqltree.Template{"count": countError, "sum": sumError, "avg": meanError}

// Prorates reports whether an aggregate has a bound when some cells are cut.
func Prorates(call aggregate.Call) bool { return call.Builtin && proratedErrors[call.Function] != "" }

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
	g := scan.Grouping
	cells := scan.Prorated
	groups := &Groups{Scan: scan, Sample: cells.Item, Rows: []Column{{Name: "_share", SQL: cells.Share}, {Name: "_sure", SQL: cells.Sure}}}
	for i, key := range scan.Keys {
		groups.Rows = append(groups.Rows, Column{Name: KeyName(i), SQL: sqltree.Expr(key)})
	}
	counted := Step{Name: "_counted", Star: true, From: sqltree.Name("_cells")}
	summed := Step{Name: "_summed", Star: true, From: sqltree.Name(counted.Name)}
	result := Step{Columns: plain(keyNames(g)...), From: sqltree.Name(summed.Name), GroupBy: sqltree.Names(keyNames(g))}
	if g.Sets != nil {
		var mask SQL
		result.GroupBy, mask = groupingSets(g)
		result.Columns = append(result.Columns, Column{Name: "_mask", SQL: mask})
	}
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
		totals := cells.Totals[i]
		groups.Rows = append(groups.Rows, column(name("c"), "{1}::numeric", totals.Count))
		counted.Columns = append(counted.Columns, Column{Name: name("k"), SQL: in.Format("least({c}, CASE WHEN _share IS NOT NULL AND {c} > 0 THEN greatest(round(_share * {c}), 1) END)")})
		if !a.Family().Counts {
			groups.Rows = append(groups.Rows, Column{Name: name("s"), SQL: totals.Sum}, Column{Name: name("q"), SQL: totals.Squares})
			summed.Columns = append(summed.Columns, Column{Name: name("t"), SQL: in.Format("CASE WHEN {k} < {c} THEN round({s} * {k} / {c}, coalesce(scale({s}), 0)) ELSE {s} END")})
		}
		value := a.Family().FromTotals(a.Call, aggregate.Totals{Count: in.Format("sum({k})"), Sum: in.Format("sum({t})")})
		halfWidth := sqltree.Format("CASE WHEN {1} OR NOT bool_or(_sure) THEN NULL ELSE nullif(coalesce(({2})::float8, 0), 'NaN') END", cells.Void, in.Format(proratedErrors[a.Function]))
		result.Columns = append(result.Columns, Column{Name: aggregateName(i), SQL: value}, Column{Name: halfWidthName(i), SQL: halfWidth})
	}
	groups.Steps = []Step{{Name: "_cells", Star: true, From: sqltree.Name(RowsStep), Fenced: true}, counted, summed}
	groups.Result = result
	return groups
}

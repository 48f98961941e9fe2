package estimate

import (
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

func strataView(scan *plan.Scan) SQL { return sqltree.Name(scan.Sample.Schema(), scan.View("strata")) }

// strataWhere returns a condition on the strata view, and the query's own that apply there.
func strataWhere(scan *plan.Scan, first sqltree.Template) SQL {
	conditions := []SQL{sqltree.Format(first)}
	for _, condition := range scan.StrataFilter {
		conditions = append(conditions, sqltree.Expr(condition))
	}
	return sqltree.Join(" AND ", conditions)
}

// fromTotals returns the groups as the strata's exact totals give them.
func fromTotals(scan *plan.Scan) *Groups {
	g := scan.Grouping
	strata := Step{Name: "_strata", Star: true, From: strataView(scan), Where: strataWhere(scan, "_population > 0")}
	for i, key := range scan.KeysOnStrata {
		strata.Columns = append(strata.Columns, Column{Name: KeyName(i), SQL: sqltree.Expr(key)})
	}
	result := Step{Columns: plain(keyNames(g)...), From: sqltree.Name(strata.Name), GroupBy: sqltree.Names(keyNames(g))}
	if g.Sets != nil {
		var mask SQL
		result.GroupBy, mask = groupingSets(g)
		result.Columns = append(result.Columns, Column{Name: "_mask", SQL: mask})
	}
	for i, a := range scan.Aggregates {
		result.Columns = append(result.Columns, Column{Name: aggregateName(i), SQL: a.Family().FromTotals(a.Call, totalsOf(a))})
	}
	return &Groups{Scan: scan, Steps: []Step{strata}, Result: result}
}

func totalsOf(a aggregate.Input) aggregate.Totals {
	stored := a.Stored[0]
	var filter SQL
	if a.Filter != nil && !stored.Filtered {
		filter = sqltree.Format(" FILTER (WHERE {1})", sqltree.Expr(a.StrataFilter))
	}
	sum := func(column string) SQL { return sqltree.Format("sum({1}){2}", sqltree.Name(column), filter) }
	if stored.Measure == "" {
		return aggregate.Totals{Count: sum("_population")}
	}
	return aggregate.Totals{Count: sum(stored.Measure + "_count"), Sum: sum(stored.Measure + "_sum"), Squares: sum(stored.Measure + "_squares")}
}

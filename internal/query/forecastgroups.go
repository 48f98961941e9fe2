package query

import (
	"context"
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/estimate"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
	"congressd/internal/text"
)

// forecastGroups rejects a key whose groups are too small. Under a cut only the largest need be large
// enough, so that is worth a try unless there are so many that the try is dear.
func (e *execution) forecastGroups(ctx context.Context, c *sampleCandidate, scan *plan.Scan) (*Rejection, error) {
	sampled := float64(scan.Rows())
	columns, err := e.keyColumns(ctx, scan)
	if err != nil {
		return nil, err
	}
	for _, column := range columns {
		stats, err := e.resolver.Statistics(ctx, scan.Table.Relation, column)
		if err != nil {
			return nil, err
		}
		values := stats.Values(scan.Population())
		if values == 0 {
			continue
		}
		largest := sampled * largestShare(stats, values)
		tooSmall := sampled/values < fewestPerGroup && (!c.first().estimates.Cuts || largest < fewestRows)
		// Equal groups of so few rows are all contenders, and none has a total that passes the gate.
		tooAlike := largest < evenSizes*sampled/values && sampled/values < fewestForTotal && e.leavesTotalsToChance(scan)
		// A filter may pick strata that are sampled far above the average.
		hopeless := (tooSmall || tooAlike) && len(scan.StrataFilter) == 0
		groups := min(values, min(sampled, e.table.scannedRows(1))/fewestPerGroup)
		if hopeless || sampled/values < fewestRows && e.tableIsCheap(costPerGroup*groups/gambleShare) {
			return &Rejection{Cause: MissingGroups, Reason: fmt.Sprintf("the groups are too small for the sample: %s has about %s values, and %s rows are sampled",
				pgsql.Display(column), text.Count(int64(values)), text.Count(scan.Rows()))}, nil
		}
	}
	return nil, nil
}

// keyColumns returns the table's columns that have a group for each value, which the strata do not decide.
func (e *execution) keyColumns(ctx context.Context, scan *plan.Scan) (columns []string, err error) {
	for _, key := range estimate.ColumnKeys(scan) {
		if scan.KeysOnStrata[key.Key] == nil && !filtersOn(scan, key.Column) {
			columns = append(columns, key.Column)
		}
	}
	free, err := e.resolver.FreeKeys(ctx, scan)
	for _, key := range free {
		if key.Joined != nil && !picksValues(scan, key.Column) {
			columns = append(columns, key.Column)
		}
	}
	return columns, err
}

// picksValues reports whether a filter may keep just a few values of a foreign key: one on the key
// itself, or on any joined table.
func picksValues(scan *plan.Scan, column string) bool {
	return slices.ContainsFunc(sqltree.Conjuncts(scan.Grouping.Conditions...), func(condition *pg.Node) bool {
		if expr := condition.GetAExpr(); sqltree.IsColumn(expr.GetLexpr()) && sqltree.IsColumn(expr.GetRexpr()) {
			return false
		}
		return sqltree.Contains(condition, func(node *pg.Node) bool {
			alias, name, _ := sqltree.ColumnName(node)
			return sqltree.IsColumn(node) && (alias != scan.Table.Alias || name == column)
		})
	})
}

// leavesTotalsToChance reports whether the answer shows counts or sums by the scan's groups, of which outliers cannot make up most.
func (e *execution) leavesTotalsToChance(scan *plan.Scan) bool {
	if e.analyzed.Root.Grouping != scan.Grouping || !selectsTotal(e.analyzed.Root) {
		return false
	}
	onlyCounts := !slices.ContainsFunc(scan.Aggregates, func(a aggregate.Input) bool { return !a.Family().Counts })
	return len(scan.Sample.Design.Limits) == 0 || onlyCounts && scan.Excluded.IsZero()
}

func filtersOn(scan *plan.Scan, column string) bool {
	return slices.Contains(plan.ColumnsOf(scan.Table, scan.Grouping.Conditions...), column)
}

package query

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
	"congressd/internal/text"
)

// A forecast rules out only the attempts that are hopeless, since the server's statistics can be
// off several times over.
const (
	// fewestRows is the least that any estimate is tried on; see rarity in package estimate.
	fewestRows = 10
	// fewestForTotal is a quarter of the (1.96 / 10%)² = 384 rows with which a count passes the gate.
	fewestForTotal = 96
	// fewestPerGroup leaves e⁻² = 14% of equal groups unseen.
	fewestPerGroup = 2
	// hopelessExcess allows for the noise in an error that is scaled from the sample to its reserve.
	hopelessExcess = 1.25
	// likelyShare is the most of the table's cost to stake on a reserve that should help, and
	// gambleShare on one that may not. At even odds the latter loses 10%.
	likelyShare = 0.5
	gambleShare = 0.2
)

// forecast returns a *Rejection if trying a sample would be wasted time.
func (e *execution) forecast(ctx context.Context, c *sampleCandidate) error {
	if e.tableIsCheap(c.cost()) {
		return &Rejection{Reason: cheapTable, Cause: Cheap}
	}
	if !e.mayFallBack() && (c.narrow != nil || !c.hasWide) {
		return nil // Whatever it gives is the best that there will be.
	}
	if c.narrow != nil && e.missed != nil {
		return e.forecastReserve(c)
	}
	if e.options.Gate != GateAuto || e.table == nil {
		return nil
	}
	if e.remembers() {
		if l, known := e.options.Memory.recall(e.shapeKey(e.binding), e.table.scannedRows(1)); known && (!l.wide || c.narrow == nil) {
			return l.rejection()
		}
	}
	for _, scan := range c.scans() {
		if scan.Source != FromSample || scan.Aligned || scan.FansOut {
			continue
		}
		rejection, err := e.forecastScan(ctx, c, scan)
		if err != nil {
			return err
		} else if rejection != nil {
			if !c.hasWide {
				e.noteText(lesson{cause: rejection.Cause, help: e.help(), rows: e.table.scannedRows(1)})
			}
			return rejection
		}
	}
	return nil
}

// forecastReserve judges by how far the sample alone missed. Errors shrink with the root of the rows.
func (e *execution) forecastReserve(c *sampleCandidate) error {
	growth := c.rows() / c.narrow.rows()
	if e.missed.excess/math.Sqrt(growth) > hopelessExcess {
		return &Rejection{Reason: "with its reserve the sample would still be too rough", Cause: Rough}
	}
	cost := c.cost()
	for _, census := range e.missed.found.censuses {
		cost += costPerGroup * (float64(census.Groups) + census.Unseen*(growth-1))
	}
	share := likelyShare
	if e.missed.Cause != Rough || math.IsInf(e.missed.found.overall(), 1) {
		share = gambleShare
	}
	if e.tableIsCheap(cost / share) {
		return &Rejection{Reason: "trying its reserve would take too much of the table's own time", Cause: Cheap}
	}
	return nil
}

func (e *execution) forecastScan(ctx context.Context, c *sampleCandidate, scan *plan.Scan) (*Rejection, error) {
	rows, err := e.forecastRows(ctx, scan)
	if err != nil || rows != nil {
		return rows, err
	}
	return e.forecastGroups(ctx, c, scan)
}

// forecastRows rejects a filter that too few sampled rows will pass.
func (e *execution) forecastRows(ctx context.Context, scan *plan.Scan) (*Rejection, error) {
	if !scan.Alone || len(e.analyzed.Tables) > 1 || len(scan.Where) == 0 || slices.ContainsFunc(scan.Where, lacksStatistics) {
		return nil, nil
	}
	needed := float64(fewestRows)
	if selectsTotal(e.analyzed.Root) && len(scan.StrataFilter) < len(scan.Where) {
		needed = fewestForTotal
	}
	matching := e.table.scannedRows(1)
	rate := samplingRate(scan)
	if matching*rate >= needed {
		return nil, nil
	}
	if len(scan.StrataFilter) > 0 || !scan.Excluded.IsZero() {
		var err error
		if rate, err = e.rateInReach(ctx, scan); err != nil || rate == 1 || matching*rate >= needed {
			return nil, err
		}
	}
	return &Rejection{Cause: Rough, Reason: fmt.Sprintf("the server expects about %s to match, too few of which are sampled",
		text.Plural(int64(matching), "row", "rows"))}, nil
}

func samplingRate(scan *plan.Scan) float64 { return float64(scan.Rows()) / float64(scan.Population()) }

// rateInReach asks the strata, since the small ones and those of outliers are sampled far above the average.
func (e *execution) rateInReach(ctx context.Context, scan *plan.Scan) (float64, error) {
	sql, err := sqltree.Print(estimate.ReachQuery(scan, nil))
	if err != nil {
		return 1, nil //nolint:nilerr // The attempt itself will tell.
	}
	result, err := e.session.Query(ctx, e.statement(sql, nil))
	if err != nil || result.Rows[0][1] == nil {
		return 1, err
	}
	return strconv.ParseFloat(string(result.Rows[0][1]), 64)
}

// lacksStatistics reports whether a condition does more than compare a column with constants. The
// server can only guess at any other.
func lacksStatistics(condition *pg.Node) bool {
	if expr := condition.GetBoolExpr(); expr != nil {
		return slices.ContainsFunc(expr.Args, lacksStatistics)
	}
	if tested := condition.GetNullTest().GetArg(); tested != nil {
		return !sqltree.IsColumn(tested)
	}
	expr := condition.GetAExpr()
	compares := slices.Contains([]string{"=", "<", "<=", ">", ">="}, sqltree.Operator(condition)) ||
		slices.Contains([]pg.A_Expr_Kind{pg.A_Expr_Kind_AEXPR_IN, pg.A_Expr_Kind_AEXPR_BETWEEN}, expr.GetKind())
	varies := func(node *pg.Node) bool { return sqltree.IsColumn(node) || sqltree.IsSubLink(node) }
	return !compares || !sqltree.IsColumn(expr.Lexpr) || sqltree.Contains(expr.Rexpr, varies)
}

// selectsTotal reports whether a column is a bare count or sum, which is as rough as the number of its rows.
func selectsTotal(s *analyze.Select) bool {
	return s.Grouping != nil && slices.ContainsFunc(sqltree.Values(s.Tree), func(value *pg.Node) bool {
		ref, ok := s.Grouping.Refs[value]
		return ok && ref.Kind == analyze.AggregateRef && slices.Contains([]string{"count", "sum"}, s.Grouping.Aggregates[ref.Index].Function)
	})
}

// forecastGroups rejects a key whose groups are too small. Under a cut only the largest need be large
// enough, so that is worth a try unless there are so many that the try is dear.
func (e *execution) forecastGroups(ctx context.Context, c *sampleCandidate, scan *plan.Scan) (*Rejection, error) {
	sampled := float64(scan.Rows())
	for _, key := range estimate.ColumnKeys(scan) {
		if scan.KeysOnStrata[key.Key] != nil || filtersOn(scan, key.Column) {
			continue
		}
		stats, err := e.resolver.Statistics(ctx, scan, key.Column)
		if err != nil {
			return nil, err
		}
		values := stats.Values(scan.Population())
		if values == 0 || sampled/values >= fewestRows {
			continue
		}
		// A filter may pick strata that are sampled far above the average.
		hopeless := sampled/values < fewestPerGroup && len(scan.StrataFilter) == 0 && (!c.first().estimates.Cuts || sampled*largestShare(stats, values) < fewestRows)
		groups := min(values, min(sampled, e.table.scannedRows(1))/fewestPerGroup)
		if hopeless || e.tableIsCheap(costPerGroup*groups/gambleShare) {
			return &Rejection{Cause: MissingGroups, Reason: fmt.Sprintf("the groups are too small for the sample: %s has about %s values, and %s rows are sampled",
				pgsql.Display(key.Column), text.Count(int64(values)), text.Count(scan.Rows()))}, nil
		}
	}
	return nil, nil
}

func filtersOn(scan *plan.Scan, column string) bool {
	return slices.Contains(plan.ColumnsOf(scan.Table, scan.Grouping.Conditions...), column)
}

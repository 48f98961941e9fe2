package query

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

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
	// gambleShare on one that has even odds, which then loses 10%. Longer odds get less in proportion.
	likelyShare = 0.5
	gambleShare = 0.2
	// evenSizes is how many times its fair share the commonest value may seem to have where all have the same.
	// ANALYZE reads 30,000 rows, so among 10,000 equal values the commonest has 12 for 3.
	evenSizes = 5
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
	} else if c.narrow != nil && e.tableIsCheap(c.cost()/likelyShare) {
		return dearReserve()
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
		groups, err := e.likelyGroups(ctx, scan)
		if err != nil {
			return nil, err
		}
		needed = fewestForTotal * groups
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

// likelyGroups returns among how many equal groups the matching rows are likely to be split. The filter
// may take from a key's values evenly or go with just one, so this is the geometric mean of the two.
func (e *execution) likelyGroups(ctx context.Context, scan *plan.Scan) (float64, error) {
	groups := 1.0
	if e.analyzed.Root.Grouping != scan.Grouping || scan.Grouping.Sets != nil || e.analyzed.Root.Tree.LimitCount != nil || e.analyzed.Root.Tree.HavingClause != nil {
		return groups, nil
	}
	for _, key := range estimate.ColumnKeys(scan) {
		if filtersOn(scan, key.Column) {
			continue
		}
		stats, err := e.resolver.Statistics(ctx, scan.Table.Relation, key.Column)
		if err != nil {
			return 0, err
		}
		groups = max(groups, math.Sqrt(equalGroups(stats, scan.Population())))
	}
	return groups, nil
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

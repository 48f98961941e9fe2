package query

import (
	"context"
	"time"
)

// The planner's limits and prices, for those who ask what it would do with a sample that is not yet made.
// Costs are in the server's units.
const (
	// GateError is the largest overall error that passes the gate, and GateMissing the largest share of
	// groups that may be missing or have no known error.
	GateError   = gateError
	GateMissing = fewRows
	// HopelessError is the sample's error, scaled to the size of its reserve, past which that is not tried.
	HopelessError = hopelessExcess * gateError
	// AtOnceCost is the cost up to which the table answers, whatever is stored.
	AtOnceCost = atOnceCost
	// costPerCell is what an exact GROUP BY costs for each row.
	costPerCell = 0.03
	// mostAfterGrouping bounds a cost, as a multiple of that up to the first aggregations. The rest rests on a guess at
	// the number of groups, but may be a join that is as dear again, twice over.
	mostAfterGrouping = 3
)

// TableCost returns the server's estimate for a statement that has no parameters. It does not run it.
func TableCost(ctx context.Context, session Session, sql string) (float64, error) {
	explained, err := explainOnServer(ctx, session, Statement{SQL: sql})
	if err != nil {
		return 0, err
	}
	grouping, _ := explained.groupingCost()
	return min(explained.Cost, mostAfterGrouping*grouping), nil
}

// CostOfTime returns the cost of a query that took so long.
func CostOfTime(elapsed time.Duration) float64 { return float64(elapsed) / float64(timePerCost) }

// AnswerCost returns the cost of an answer from so many cells of totals and sampled rows.
func AnswerCost(cells, rows float64) float64 {
	return atOnceCost + costPerCell*cells + costPerSampledRow*rows
}

// RowsWorthTrying returns the most sampled rows that are worth a try before a query of some cost.
func RowsWorthTrying(tableCost float64) float64 {
	return (likelyShare*tableCost - atOnceCost) / costPerSampledRow
}

package query

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"congressd/internal/query/resolve"
)

// Costs are in the server's units. Seven grouping queries on 3 million cached rows took 3 to 8 µs a unit.
const (
	// timePerCost is the low end, so that the table is given up only where it is surely slow.
	timePerCost = 3 * time.Microsecond
	// atOnceCost is what any other source costs before it reads a row: some 2 ms of lookups and rewriting.
	atOnceCost = 400
	// costPerSampledRow is four times what an exact GROUP BY costs for each row, since estimates
	// group by stratum too, and keep variances.
	costPerSampledRow = 0.12
	// costPerGroup is for a group's errors and its rank, which take 4 to 8 µs among thousands of groups.
	costPerGroup = 2
)

const cheapTable = "the table answers this about as fast as anything else would"

// serverPlan is a node of what EXPLAIN says.
type serverPlan struct {
	Kind     string  `json:"Node Type"`
	Cost     float64 `json:"Total Cost"`
	Rows     float64 `json:"Plan Rows"`
	Relation string  `json:"Relation Name"`
	Workers  float64 `json:"Workers Planned"`
	Parallel bool    `json:"Parallel Aware"`
	Plans    []serverPlan
}

// scannedRows returns how many rows the server expects its scans to pass on, at most. Each process
// of a parallel plan shows only its own share.
func (n *serverPlan) scannedRows(processes float64) (rows float64) {
	if n.Relation != "" && n.Parallel {
		return n.Rows * processes
	} else if n.Relation != "" {
		return n.Rows
	}
	for i := range n.Plans {
		rows += n.Plans[i].scannedRows(max(processes, n.Workers+1))
	}
	return rows
}

// groupingCost returns the cost of a plan up to its first aggregations. What comes after them rests
// on a guess at the number of groups, which can be off a thousandfold, and a sample spares none of it.
func (n *serverPlan) groupingCost() (cost float64, groups bool) {
	for i := range n.Plans {
		if below, found := n.Plans[i].groupingCost(); found {
			cost += below
			groups = true
		}
	}
	if groups {
		return cost, true
	}
	return n.Cost, n.Kind == "Aggregate"
}

// explainOnServer returns the server's plan for a statement, which it does not run.
func explainOnServer(ctx context.Context, session Session, statement Statement) (*serverPlan, error) {
	statement.SQL = "EXPLAIN (FORMAT JSON) " + statement.SQL
	statement.ResultFormats = nil
	result, err := session.Query(ctx, statement)
	if err != nil {
		return nil, err
	}
	var explained [1]struct{ Plan serverPlan }
	if json.Unmarshal(result.Rows[0][0], &explained) != nil {
		return nil, errShape // Some client encodings do not read as JSON.
	}
	return &explained[0].Plan, nil
}

// cost returns the server's estimate for a statement that takes the query's parameters.
func (p *Plan) cost(ctx context.Context, session Session, sql string, binding Binding) (float64, error) {
	if sql == p.ExactSQL && p.table != nil {
		return p.table.Cost, nil
	}
	explained, err := explainOnServer(ctx, session, Statement{SQL: sql, ParamOIDs: p.ParamOIDs, Binding: binding})
	if err != nil {
		return 0, err
	}
	return explained.Cost, nil
}

// askTable has the server plan the exact query, once, if the options can make use of that. A query
// that it refuses has no plan, and fails where it is run.
func (p *Plan) askTable(ctx context.Context, session Session, binding Binding) (err error) {
	if p.askedTable || p.options.Gate != GateAuto && (p.options.MaxError == 0 || p.options.MaxTime == 0) {
		return nil
	}
	p.askedTable = true
	p.table, err = explainOnServer(ctx, session, Statement{SQL: p.ExactSQL, ParamOIDs: p.ParamOIDs, Binding: binding})
	if resolve.Recoverable(err) || errors.Is(err, errShape) {
		return nil
	}
	return err
}

// tableIsCheap reports whether the planner prefers the table to a source of some cost.
func (p *Plan) tableIsCheap(cost float64) bool {
	return p.options.Gate == GateAuto && p.table != nil && p.table.Cost <= cost
}

// tableTime returns how long the exact query is expected to take, or 0 if that is not known.
func (p *Plan) tableTime() time.Duration {
	if p.table == nil {
		return 0
	}
	const longest = 365 * 24 * time.Hour
	cost, _ := p.table.groupingCost()
	return time.Duration(min(cost*float64(timePerCost), float64(longest)))
}

// disabledCost is what the server adds, before PostgreSQL 18, for a step that a setting forbids.
const disabledCost = 1e10

func (p *Plan) tableTakesTooLong() bool {
	return p.options.MaxTime > 0 && p.tableTime() > p.options.MaxTime && p.table.Cost < disabledCost
}

// mayFallBack reports whether the table answers when estimates miss.
func (p *Plan) mayFallBack() bool { return p.options.recomputes() && !p.tableTakesTooLong() }

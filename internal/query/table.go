package query

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"congressd/internal/query/resolve"
)

// Costs are in the server's units. On cached tables of 3 million rows, plans that scan and group ran
// at 4 to 20 µs a unit.
const (
	timePerCost = 10 * time.Microsecond
	// atOnceCost is what any other source costs before it reads a row: about 4 ms of lookups,
	// rewriting and planning.
	atOnceCost = 400
	// costPerSampledRow is three times what an exact GROUP BY costs for each row, since estimates
	// group by stratum too, and keep variances.
	costPerSampledRow = 0.06
)

const cheapTable = "the table answers this about as fast as anything else would"

// serverPlan is a node of what EXPLAIN says.
type serverPlan struct {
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
	return time.Duration(min(p.table.Cost*float64(timePerCost), float64(longest)))
}

// disabledCost is what the server adds, before PostgreSQL 18, for a step that a setting forbids.
const disabledCost = 1e10

func (p *Plan) tableTakesTooLong() bool {
	return p.options.MaxTime > 0 && p.tableTime() > p.options.MaxTime && p.table.Cost < disabledCost
}

// mayFallBack reports whether the table answers when estimates miss.
func (p *Plan) mayFallBack() bool { return p.options.recomputes() && !p.tableTakesTooLong() }

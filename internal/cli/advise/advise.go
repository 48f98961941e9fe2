// Package advise proposes samples for a workload of queries.
//
// It puts each query through the steps of package query as if its tables had samples, and notes what
// it groups by, filters on and aggregates. It then stratifies each table on as much of that as a
// sample can cover, reads the strata's counts and variances, and searches for the smallest budget
// whose allocation meets the target error. It changes nothing, and needs no congress schema.
package advise

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Advice is a proposal for each table that the workload aggregates.
type Advice struct {
	Target    Target
	Proposals []Proposal
	// Skipped says which queries and tables got no advice, and why.
	Skipped []string
}

// Proposal is one sample, with what to expect of it.
type Proposal struct {
	Spec                       catalog.Spec
	Population, Strata, Budget int64
	Forecasts                  []Forecast
	// Notes say what was left out, and why.
	Notes []string
}

// Forecast is the expected error of one aggregate under one grouping and filter.
type Forecast struct {
	// Query describes it, as in "sum(delay) by origin".
	Query string
	// Error is what Target.Groups of the groups stay within, at the proposed size.
	Error float64
	// Needs is the smallest budget that meets the target.
	Needs int64
}

// Advise reads each table of the workload two or more times. progress is told which one it is at.
func Advise(ctx context.Context, conn *pgx.Conn, workload []Query, target Target, progress func(string)) (Advice, error) {
	tables, skipped, err := tablesOf(ctx, conn, workload)
	if err != nil {
		return Advice{}, err
	}
	advice := Advice{Target: target, Skipped: skipped}
	watcher := pgsql.NewLockWatcher(conn.Config())
	defer watcher.Close()
	names := map[string]bool{}
	for _, t := range tables {
		progress("reading " + t.ShortName)
		p := &proposer{conn: conn, watcher: watcher, table: t, target: target, selectivities: map[string]float64{}}
		proposal, err := p.propose(ctx)
		if fatal(ctx, conn, err) {
			return advice, err
		} else if err != nil {
			advice.Skipped = append(advice.Skipped, fmt.Sprintf("%s: %v", t.ShortName, err))
			continue
		}
		if names[t.Name] {
			proposal.Spec.Name = pgsql.Display(pgsql.Clip(t.Schema + "_" + t.Name))
		}
		names[t.Name] = true
		advice.Proposals = append(advice.Proposals, proposal)
	}
	return advice, nil
}

// fatal tells a lost connection or an interrupt from a fault in one query or table.
func fatal(ctx context.Context, conn *pgx.Conn, err error) bool {
	return err != nil && (ctx.Err() != nil || conn.IsClosed() || errors.Is(err, pgsql.ErrUnwatched) || pgsql.Code(err) == pgerrcode.QueryCanceled)
}

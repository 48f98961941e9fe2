// Package advise proposes samples for a workload of queries.
//
// It finds what the queries group by, filter on and aggregate; stratifies each table on as much of
// that as a sample can cover; reads the strata's counts and variances from the table; and searches
// for the smallest budget whose allocation meets the target error. It changes nothing.
package advise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
)

// Target is what the proposed samples should achieve.
type Target struct {
	// MaxError is the largest half-width of an interval, as a share of its estimate.
	MaxError   float64
	Confidence float64
	// Groups is the share of each query's groups that must meet MaxError. Asking it of all would let
	// one group whose value is near zero decide the size.
	Groups  float64
	MaxSize catalog.Size
}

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
	advice := Advice{Target: target}
	reader := &reader{conn: conn, relations: map[string]*relation{}}
	for _, q := range workload {
		if err := reader.read(ctx, q); fatal(ctx, conn, err) {
			return advice, err
		} else if err != nil {
			advice.Skipped = append(advice.Skipped, fmt.Sprintf("%s: %v", q.Origin, err))
		}
	}
	slices.SortStableFunc(reader.tables, func(a, b *table) int { return cmp.Compare(b.weight(), a.weight()) })
	lookout := pgsql.NewLockWatcher(conn.Config())
	defer lookout.Close()
	names := map[string]bool{}
	for _, t := range reader.tables {
		progress("reading " + t.typed)
		proposal, err := (&proposer{conn: conn, lookout: lookout, table: t, target: target}).propose(ctx)
		if fatal(ctx, conn, err) {
			return advice, err
		} else if err != nil {
			advice.Skipped = append(advice.Skipped, fmt.Sprintf("%s: %v", t.typed, err))
			continue
		}
		if names[t.name] {
			proposal.Spec.Name = pgsql.Display(pgsql.Clip(t.schema + "_" + t.name))
		}
		names[t.name] = true
		advice.Proposals = append(advice.Proposals, proposal)
	}
	return advice, nil
}

// fatal tells a lost connection or an interrupt from a fault in one query or table.
func fatal(ctx context.Context, conn *pgx.Conn, err error) bool {
	return err != nil && (ctx.Err() != nil || conn.IsClosed() || errors.Is(err, pgsql.ErrUnwatched) || pgsql.Code(err) == pgerrcode.QueryCanceled)
}

// ParseTarget reads a Target as people write it: "5%", "0.95", "90%" and "20%".
func ParseTarget(maxError, confidence, groups, maxSize string) (target Target, err error) {
	var options, share query.Options
	target.MaxSize, err = catalog.ParseSize(maxSize)
	err = errors.Join(err, options.Set("max_error", maxError), options.Set("confidence", confidence))
	if err == nil && (options.MaxError == 0 || options.Confidence == 0) {
		err = errors.New("advice needs a maximum error and a confidence, such as 5% and 0.95")
	}
	if share.Set("max_error", groups) != nil || share.MaxError == 0 || share.MaxError > 1 {
		err = errors.Join(err, fmt.Errorf("the share of groups %q is not above 0 and at most 100%%; write it like 90%%", groups))
	}
	target.MaxError, target.Confidence, target.Groups = options.MaxError, options.Confidence, share.MaxError
	return target, err
}

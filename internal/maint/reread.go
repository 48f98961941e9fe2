package maint

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
)

const (
	// rereadDuty bounds the share of time spent on reading loose cells again to one part in this many.
	// No answer is wrong meanwhile, so it is half of what top-ups get.
	rereadDuty = 2 * topUpDuty
	// cheapRead is the planner's cost of reading about 200,000 narrow rows in order, or 2,500 by an index.
	// A read that costs more counts as a scan.
	cheapRead = 10_000
)

// rereadLoose makes the ranges exact that deletes have left as bounds. It does so soon where the
// rows are cheap to find, and otherwise at the pace of scans.
func (r *refresh) rereadLoose(ctx context.Context, states sample.SetStateList, p progress) error {
	var due, scanDue bool
	for _, state := range states {
		switch {
		case !state.Loose || state.Outgrown:
		case r.rested(state):
			due = true
			scanDue = scanDue || r.untilScan(state, p) <= 0
		default:
			r.again(state.Rest)
		}
	}
	if !due {
		return nil
	}
	reread := func() error { return r.distrust(ctx, r.reread(ctx, scanDue)) }
	if scanDue {
		return r.scan(false, reread)
	}
	return reread()
}

func (r *refresh) rested(state sample.SetState) bool { return state.Rest == 0 || r.policy.Eager }

// untilScan returns the time until a set's loose cells may cost a scan.
func (r *refresh) untilScan(state sample.SetState, p progress) time.Duration {
	return max(r.policy.ScanInterval, rereadDuty*p.ScanTime) - state.SinceScan
}

func (r *refresh) reread(ctx context.Context, mayScan bool) error {
	var applied *application
	err := r.snapshot(ctx, true, func(tx pgx.Tx, p progress) (err error) {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		if applied, err = catchUp(ctx, tx, r.sample, p); err != nil {
			return err
		}
		states, err := sample.SetStates(ctx, tx, r.sample)
		if err != nil {
			return err
		}
		for _, state := range states {
			if !state.Loose || state.Outgrown || !r.rested(state) {
				continue
			}
			wait := r.untilScan(state, p)
			if !mayScan {
				wait = max(wait, r.policy.PollInterval)
			}
			if err := r.rereadSet(ctx, tx, applied.batch, state, wait); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		r.book(applied)
	}
	return err
}

// rereadSet reads one set's loose cells, unless that takes a scan and a scan has yet to wait.
func (r *refresh) rereadSet(ctx context.Context, tx pgx.Tx, b *batch, state sample.SetState, wait time.Duration) error {
	start := time.Now()
	loose, err := sample.FindLooseCells(ctx, tx, r.sample, state.Set)
	if err != nil {
		return err
	}
	var (
		rows string
		plan pgsql.Estimate
	)
	if loose.Condition != "" {
		if rows, err = b.rowsOf(ctx, tx, loose); err != nil {
			return err
		}
		if plan, err = pgsql.Explain(ctx, tx, "SELECT FROM "+rows+" AS loose"); err != nil {
			return err
		}
	}
	scans := plan.Cost > cheapRead
	if scans && wait > 0 {
		r.again(wait)
		return sample.RestSet(ctx, tx, r.sample, state.Set, wait, false)
	}
	if err := loose.Reread(ctx, tx, rows); err != nil {
		return err
	}
	return sample.RestSet(ctx, tx, r.sample, state.Set, rereadDuty*time.Since(start), scans)
}

// rowsOf returns the table's rows that may be in loose cells, in the form of queued ones.
func (b *batch) rowsOf(ctx context.Context, tx pgx.Tx, loose sample.LooseCells) (string, error) {
	parts := []string{b.Today()}
	if b.Design.Leaves {
		var err error
		if parts, err = b.readLeaves(ctx, tx, loose.Leaves); err != nil {
			return "", err
		} else if len(parts) != len(loose.Leaves) {
			return "", capture.ErrChanged
		}
	}
	return "(SELECT * FROM (" + strings.Join(parts, " UNION ALL ") + ") AS parts WHERE " + loose.Condition + ")", nil
}

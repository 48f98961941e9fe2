package maint

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
)

// lasting holds the classes of SQLSTATE that trying again will not mend: bad data, a broken
// constraint, a failing function, a missing object and a limit of the server's.
var lasting = []string{"0A", "21", "22", "23", "2F", "38", "39", "42", "54", "P0"}

// distrust marks the sample stale if err shows that its queue can never be applied, and then has
// the pass start over, which rebuilds it. The reason is public, so it never quotes the server.
func (r *refresh) distrust(ctx context.Context, err error) error {
	var reason string
	switch code := pgsql.Code(err); {
	case errors.Is(err, sample.ErrMismatch), errors.Is(err, errFailedCheck):
		reason = err.Error()
	case code != "" && slices.Contains(lasting, code[:2]):
		reason = "its queued changes could not be applied (SQLSTATE " + code + ")"
	default:
		return err
	}
	if err := r.locked(ctx, func(tx pgx.Tx, _ progress) error { return r.markStale(ctx, tx, reason) }); err != nil {
		return err
	}
	return capture.ErrChanged
}

func (r *refresh) noteError(ctx context.Context, failure error) {
	if ctx.Err() == nil {
		r.patience = 0
		_ = r.setError(ctx, pgsql.Describe(failure)) // The caller reports the failure itself.
	}
}

// setError records a failure, or clears it. A sample that failed before it had applied its queue
// counts as stale until it has.
func (r *refresh) setError(ctx context.Context, message string) error {
	return r.locked(ctx, func(tx pgx.Tx, _ progress) error {
		_, err := tx.Exec(ctx, "UPDATE congress.samples SET last_error = nullif($2, ''), stalled = $3 WHERE id = $1",
			r.sample.ID, message, message != "" && r.behind)
		return err
	})
}

package maint

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/semaphore"

	"congressd/internal/capture"
	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/internal/sample"
)

// Policy says how much a pass may do. The zero value is the daemon's.
type Policy struct {
	Options
	// Eager is for a pass that runs once, as from cron. It waits for a busy sample, scans without
	// regard to when the last scan was, and rebuilds a manual sample with no schedule of its own.
	Eager bool
	// Early rebuilds a manual sample ahead of its schedule, and Full rebuilds any sample.
	Early, Full bool
	// Scans, if set, limits how many passes build or top up at once.
	Scans *semaphore.Weighted
}

// Report is what a pass did. It holds even if the pass then failed.
type Report struct {
	// Sample is the sample as last loaded, for the next pass.
	Sample *catalog.Sample
	// Applied counts queued rows, where an updated row is two.
	Applied  int64
	Batches  int
	ToppedUp int
	// Rebuilt is the reason for the rebuild, if there was one.
	Rebuilt string
	// Scanned is set when the pass set out to read the table.
	Scanned bool
	// Busy is set when the rest was left to another process that is working on the sample.
	Busy bool
	// Abandoned is set when the sample was dropped because its creation never finished.
	Abandoned bool
}

// errLater ends a pass that needs to read the table but may not yet.
var errLater = errors.New("the table was read too recently")

const (
	// topUpDuty bounds the share of time spent on top-ups that can wait to one part in this many.
	topUpDuty     = 10
	eagerPatience = 30 * time.Second
	// abandonedAfter is far longer than a create spends between its transactions.
	abandonedAfter = time.Minute
	// scheduleSlack lets a cron job that runs every hour find an hourly sample due.
	scheduleSlack = 0.95
)

// refresh is one pass over a sample.
type refresh struct {
	keeper
	policy Policy
	report Report

	shortage       shortage
	entries, churn int64
}

// Refresh does whatever a sample needs now: it applies the queue and tops up short strata, or
// rebuilds the sample if it is stale or due. A failure is also kept as the sample's last error.
func Refresh(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, policy Policy) (Report, error) {
	policy.Options = policy.WithDefaults()
	r := &refresh{keeper: keeper{conn: conn, sample: s}, policy: policy}
	if policy.Full {
		r.patience = fullPatience
	} else if policy.Eager {
		r.patience = eagerPatience
	}
	err := r.attempt(ctx, func() error { return r.run(ctx) })
	switch {
	case errors.Is(err, ErrBusy) && !policy.Full:
		r.report.Busy, err = true, nil
	case errors.Is(err, errLater):
		err = nil
	case err != nil:
		r.noteError(ctx, err)
	}
	r.report.Sample = r.sample
	return r.report, err
}

// look reads the sample's state without taking its lock.
func (r *refresh) look(ctx context.Context) (p progress, health capture.Health, err error) {
	err = pgsql.InTx(ctx, r.conn, pgx.RepeatableRead, sample.Settings, func(tx pgx.Tx) (err error) {
		if p, err = r.progress(ctx, tx); err == nil {
			health, err = capture.Check(ctx, tx, r.sample)
		}
		return err
	})
	return p, health, err
}

func (r *refresh) run(ctx context.Context) error {
	p, health, err := r.look(ctx)
	if err != nil {
		return err
	}
	if err := checkFormat(r.sample); err != nil {
		return err
	}
	if p.State == catalog.Building {
		return r.dropAbandoned(ctx, p)
	}
	if health.Grown(r.sample) && p.StaleReason == "" && !r.policy.Full {
		if err := r.adopt(ctx); err != nil {
			return r.distrust(ctx, err)
		}
		return r.run(ctx)
	}
	if reason := r.rebuildReason(p, health); reason != "" {
		return r.scan(p.Resting, func() error { return r.rebuildFor(ctx, reason) })
	}
	if health.Restored || health.Shifted {
		if err := r.rebase(ctx, health); err != nil {
			return r.distrust(ctx, err)
		}
	}
	if r.sample.Design.Maintenance != catalog.Live {
		return nil
	}
	r.shortage = p.Shortage
	if err := r.drain(ctx); errors.Is(err, errForeignRows) && r.grown(ctx) {
		return capture.ErrChanged
	} else if err != nil {
		return r.distrust(ctx, err)
	}
	if err := r.tidy(ctx); err != nil || r.shortage == supplied {
		return r.clearError(ctx, p, err)
	}
	tooSoon := r.shortage == short && p.SinceScan < max(r.policy.ScanInterval, topUpDuty*p.ScanTime)
	return r.scan(p.Resting || tooSoon, func() error { return r.distrust(ctx, r.topUp(ctx)) })
}

func (r *refresh) rebuildReason(p progress, health capture.Health) string {
	if reason := faultOf(r.sample, p, health); reason != "" {
		return reason
	}
	every := schedule(r.sample)
	switch {
	case r.policy.Full:
		return "a full refresh was asked for"
	case r.sample.Design.Maintenance == catalog.Live:
		return ""
	case r.policy.Early || r.policy.Eager && r.sample.Spec.RefreshEvery == "":
		return "a refresh was asked for"
	case every > 0 && (p.Age >= every || r.policy.Eager && float64(p.Age) >= scheduleSlack*float64(every)):
		return "its refresh was due"
	}
	return ""
}

// faultOf says why the queue cannot bring a sample up to date, or is empty if it can.
func faultOf(s *catalog.Sample, p progress, health capture.Health) string {
	switch {
	case p.StaleReason != "":
		return p.StaleReason
	case health.Fault != "":
		return health.Fault
	case health.Truncated:
		return "its table was truncated"
	case s.Format < sample.Format || !health.Fits:
		return "its triggers and views were made by an older release"
	}
	return ""
}

func needsRebuild(ctx context.Context, tx pgx.Tx, s *catalog.Sample, p progress) (string, error) {
	health, err := capture.Check(ctx, tx, s)
	return faultOf(s, p, health), err
}

// requireSound has the pass start over if the sample has come to need a rebuild since it began.
func requireSound(ctx context.Context, tx pgx.Tx, s *catalog.Sample, p progress) error {
	reason, err := needsRebuild(ctx, tx, s, p)
	if err == nil && reason != "" {
		return capture.ErrChanged
	}
	return err
}

// scan calls do, which reads the table, if the policy allows that now.
func (r *refresh) scan(tooSoon bool, do func() error) error {
	if tooSoon && !r.policy.Eager && !r.policy.Full {
		return errLater
	}
	if r.policy.Scans != nil {
		if !r.policy.Scans.TryAcquire(1) {
			return errLater
		}
		defer r.policy.Scans.Release(1)
	}
	r.report.Scanned = true
	return do()
}

func (r *refresh) rebuildFor(ctx context.Context, reason string) error {
	generation := r.sample.Generation
	if err := r.reload(ctx); err != nil {
		return err
	}
	if r.sample.Generation != generation {
		return capture.ErrChanged
	}
	_, err := r.rebuild(ctx, r.sample.Spec, sample.Options{})
	if err == nil {
		r.report.Rebuilt = reason
	}
	return err
}

// lasting holds the classes of SQLSTATE that trying again will not mend: bad data, a broken
// constraint, a failing function, a missing object and a limit of the server's.
var lasting = []string{"0A", "21", "22", "23", "2F", "38", "39", "42", "54", "P0"}

// distrust marks the sample stale if err shows that its queue can never be applied, and then has
// the pass start over, which rebuilds it. The reason is public, so it never quotes the server.
func (r *refresh) distrust(ctx context.Context, err error) error {
	var reason string
	switch code := pgsql.Code(err); {
	case errors.Is(err, errMismatch), errors.Is(err, errForeignRows), errors.Is(err, errRestoredWrong), errors.Is(err, capture.ErrUnadoptable):
		reason = err.Error()
	case code != "" && slices.Contains(lasting, code[:2]):
		reason = "its queued changes could not be applied (SQLSTATE " + code + ")"
	default:
		return err
	}
	if err := r.markStale(ctx, reason, 0); err != nil {
		return err
	}
	return capture.ErrChanged
}

// dropAbandoned finishes the clean-up of a create that was killed. One that is still building
// holds the sample's lock.
func (r *refresh) dropAbandoned(ctx context.Context, p progress) error {
	if p.Age < abandonedAfter {
		return ErrBusy
	}
	r.patience = 0
	err := r.dropUnbuilt(ctx)
	r.report.Abandoned = err == nil
	return err
}

func (r *refresh) noteError(ctx context.Context, failure error) {
	if ctx.Err() == nil {
		r.patience = 0
		_ = r.setError(ctx, pgsql.Describe(failure)) // The caller reports the failure itself.
	}
}

func (r *refresh) clearError(ctx context.Context, p progress, err error) error {
	if err != nil || !p.Failed {
		return err
	}
	return r.setError(ctx, "")
}

func (r *refresh) setError(ctx context.Context, message string) error {
	return r.locked(ctx, pgx.ReadCommitted, false, func(tx pgx.Tx, _ progress) error {
		_, err := tx.Exec(ctx, "UPDATE congress.samples SET last_error = nullif($2, '') WHERE id = $1", r.sample.ID, message)
		return err
	})
}

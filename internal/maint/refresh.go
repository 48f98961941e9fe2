package maint

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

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
	// shared is set if other samples read its queues, and behind until it has applied them.
	shared, behind bool
}

// Refresh does whatever a sample needs now: it applies the queue and tops up short strata, or
// rebuilds the sample if it is stale or due. A failure is also kept as the sample's last error.
func Refresh(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, policy Policy) (Report, error) {
	policy.Options = policy.WithDefaults()
	policy.Thorough = policy.Thorough || policy.Eager || policy.Full
	k := newKeeper(conn, s, 0)
	k.watcher = cmp.Or(policy.LockWatcher, k.watcher)
	r := &refresh{keeper: k, policy: policy}
	if policy.Full {
		r.patience = fullPatience
	} else if policy.Eager {
		r.patience = eagerPatience
	}
	err := r.attempt(ctx, func() error { return r.run(ctx) })
	switch {
	case errors.Is(err, ErrBusy) && !policy.Full:
		r.report.Busy = true
		r.again(policy.PollInterval)
		err = nil
	case errors.Is(err, errLater):
		r.again(policy.PollInterval)
		err = nil
	case err != nil:
		r.noteError(ctx, err)
	}
	r.report.Sample = r.sample
	return r.report, err
}

// again asks for another pass within the given time.
func (r *refresh) again(after time.Duration) {
	if after > 0 && (r.report.Again == 0 || after < r.report.Again) {
		r.report.Again = after
	}
}

// look reads the sample's state without taking its lock.
func (r *refresh) look(ctx context.Context) (p progress, health capture.Health, err error) {
	check := capture.QuickCheck
	if r.policy.Thorough {
		check = capture.Check
	}
	err = r.read(ctx, func(tx pgx.Tx) (err error) {
		if p, err = r.progress(ctx, tx); err == nil {
			health, err = check(ctx, tx, r.sample)
		}
		return err
	})
	if err == nil && p.Leaves != r.sample.Design.Leaves {
		err = capture.ErrChanged
	}
	return p, health, err
}

func (r *refresh) run(ctx context.Context) error {
	r.behind = r.sample.Design.Maintenance == catalog.Live
	p, health, err := r.look(ctx)
	if err != nil {
		return err
	}
	if err := checkFormat(r.sample); err != nil {
		return err
	}
	audited := r.policy.Thorough || health.Shifted || health.Restored
	if audited {
		if p, health, err = r.audit(ctx, p, health); err != nil {
			return err
		}
	}
	if p.State == catalog.Building {
		return r.dropAbandoned(ctx, p)
	}
	if reason := r.rebuildReason(p, health); reason != "" {
		return r.rebuildFor(ctx, reason, p, health)
	}
	r.shortage = p.Shortage
	if err := r.follow(ctx, health); err != nil {
		return r.distrust(ctx, err)
	}
	if err := r.keepUp(ctx, p); err != nil {
		return err
	}
	if audited || r.sample.Format < sample.Format {
		if err := r.moveIfOutdated(ctx, p); err != nil {
			return r.distrust(ctx, err)
		}
		if err := r.noteUnfollowed(ctx); err != nil {
			return err
		}
	}
	if err := r.tendSets(ctx, p, audited); err != nil && !errors.Is(err, errLater) {
		return err
	} else if err != nil {
		r.again(r.policy.PollInterval)
	}
	if r.shortage == supplied {
		return nil
	}
	tooSoon := r.shortage == short && p.SinceScan < max(r.policy.ScanInterval, topUpDuty*p.ScanTime)
	return r.scan(p.Resting || tooSoon, func() error { return r.distrust(ctx, r.topUp(ctx)) })
}

// follow brings the sample's records up to date with DDL that needs no rebuild.
func (r *refresh) follow(ctx context.Context, health capture.Health) error {
	switch {
	case health.Unverified:
		return r.recheck(ctx)
	case len(health.Changes) > 0:
		if err := r.repartition(ctx); err != nil {
			return err
		}
		return r.sweep(ctx)
	case health.Shifted:
		return r.rebase(ctx)
	}
	return nil
}

// keepUp applies the queue of a live sample, and plans the next rebuild of a manual one.
func (r *refresh) keepUp(ctx context.Context, p progress) error {
	if r.sample.Design.Maintenance == catalog.Live {
		if err := r.drain(ctx); err != nil {
			return r.distrust(ctx, err)
		}
		r.behind = false
		if err := r.tidy(ctx, p); err != nil {
			return err
		}
	} else if every := schedule(r.sample); every > 0 {
		r.again(max(every-p.Age, time.Millisecond))
	}
	if !p.Failed {
		return nil
	}
	return r.setError(ctx, "")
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
	case len(health.Changes) > 0 && !followsByLeaf(s, health):
		return health.Changes[0].Reason()
	}
	return ""
}

// requireSound has the pass start over if the sample's records no longer fit its tables.
func requireSound(ctx context.Context, tx pgx.Tx, s *catalog.Sample, p progress) error {
	health, err := capture.QuickCheck(ctx, tx, s)
	if err == nil && (faultOf(s, p, health) != "" || len(health.Changes) > 0 || health.Unverified) {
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

func (r *refresh) rebuildFor(ctx context.Context, reason string, p progress, health capture.Health) error {
	generation := r.sample.Generation
	if err := r.reload(ctx); err != nil {
		return err
	}
	if r.sample.Generation != generation {
		return capture.ErrChanged
	}
	r.behind = faultOf(r.sample, p, health) != ""
	if health.Fault != "" {
		if err := r.cutOff(ctx, health.Fault); err != nil {
			return err
		}
	}
	return r.scan(p.Resting, func() error {
		_, err := r.rebuild(ctx, r.sample.Spec, sample.Options{}, r.policy.Full)
		if err == nil {
			r.report.Rebuilt = reason
			r.warnOfRetired()
			r.again(schedule(r.sample))
		}
		return err
	})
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

package daemon

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

const (
	// minInterval is the least time between two passes. It lets a busy table's changes gather into
	// batches, and bounds the rate at which writers send notifications.
	minInterval = 100 * time.Millisecond
	// activeWindow is how long after a notification or a change the queue is checked every minInterval. The writer
	// that notified may roll back or commit late, and the others do not notify again.
	activeWindow = 3 * time.Second
	// failureDuty bounds the share of time spent on attempts that fail to one part in this many.
	failureDuty = 10
	// maxFailureWait bounds the backoff of a sample whose passes fail.
	maxFailureWait = time.Minute
)

// auditInterval is the longest that a sample goes without a thorough pass. It is for what no poll
// sees, such as a role that has lost its membership of another.
const auditInterval = 5 * time.Minute

// wakeReason is why a sample's goroutine has woken.
type wakeReason int

const (
	// checkQueue asks for a pass only if something is queued.
	checkQueue wakeReason = iota
	quickPass
	thoroughPass
)

// maintain keeps one sample current until ctx ends.
func (d *Daemon) maintain(ctx context.Context, s *catalog.Sample, l *sampleLoop) {
	defer d.metrics.track(s.Name)()
	var (
		retry         = backoff{most: maxFailureWait}
		active, again time.Time
		audit         time.Time
		pace          pacer
		warned        []string
	)
	for why := thoroughPass; ctx.Err() == nil; {
		start := time.Now()
		report, err := d.pass(ctx, s, why)
		d.record(s, report)
		if report.Sample != nil {
			s = report.Sample
			again = time.Now().Add(cmp.Or(report.Again, auditInterval))
		}
		warned = d.warn(s, report.Warnings, warned, why == thoroughPass)
		if _, dropped := errors.AsType[*catalog.NotFoundError](err); err != nil && !dropped && ctx.Err() == nil {
			pause := retry.next()
			if report.Scanned {
				pause = max(pause, failureDuty*time.Since(start))
			}
			d.metrics.errors.WithLabelValues(s.Name).Inc()
			d.log.Error("cannot maintain the sample", "sample", s.Name, "error", pgsql.Describe(err), "retry_in", pause.Round(time.Millisecond))
			select {
			case <-ctx.Done():
			case <-l.reloaded: // It has been rebuilt, or has a table again.
			case <-time.After(pause):
			}
			why = thoroughPass
			continue
		}
		retry.reset()
		if why == thoroughPass {
			audit = time.Now().Add(auditInterval/2 + rand.N(auditInterval/2))
		}
		if report.AuditAgain > 0 {
			audit = time.Now().Add(report.AuditAgain)
		}
		if report.Applied > 0 || why == quickPass && report.Again == 0 {
			active = time.Now()
		}
		if report.Busy {
			sleep(ctx, d.options.PollInterval)
		}
		sleep(ctx, min(pace.after(report, time.Since(start)), d.options.PollInterval))
		why = l.await(ctx, s.Design.Maintenance == catalog.Live && time.Since(active) < activeWindow, again, audit)
	}
}

// await returns the next reason to wake: at once if the sample is active, and otherwise at one of the two times
// or when the poller has one.
func (l *sampleLoop) await(ctx context.Context, active bool, again, audit time.Time) wakeReason {
	var soon <-chan time.Time
	if active {
		soon = time.After(time.Millisecond)
	}
	select {
	case <-ctx.Done():
	case <-soon:
	case <-l.due:
		return quickPass
	case <-time.After(time.Until(again)):
		return quickPass
	case <-l.reloaded:
		return thoroughPass
	case <-time.After(time.Until(audit)):
		return thoroughPass
	}
	return checkQueue
}

func (d *Daemon) pass(ctx context.Context, s *catalog.Sample, why wakeReason) (report maint.Report, err error) {
	if err := d.workers.Acquire(ctx, 1); err != nil {
		return report, err
	}
	defer d.workers.Release(1)
	err = d.withConn(ctx, func(conn *pgxpool.Conn) error {
		if why == checkQueue {
			// An error here may only mean that the sample has changed, which Refresh finds out.
			if pending, err := maint.Pending(ctx, conn, s); err == nil && !pending {
				return nil
			}
		}
		policy := maint.Policy{Options: d.options, Thorough: why == thoroughPass, LockWatcher: d.watcher, Scans: d.scans}
		report, err = maint.Refresh(ctx, conn.Conn(), s, policy)
		if report.Rebuilt != "" {
			_ = d.regenerateViews(ctx, conn.Conn()) // The poller's housekeeping reports a view that cannot be made.
		}
		return err
	})
	return report, err
}

// warn logs the warnings that are new, and returns those not to log again. Only a complete list can
// show that one no longer holds.
func (d *Daemon) warn(s *catalog.Sample, warnings, logged []string, complete bool) []string {
	for _, warning := range warnings {
		if !slices.Contains(logged, warning) {
			d.log.Warn(warning, "sample", s.Name)
			logged = append(logged, warning)
		}
	}
	if complete {
		return warnings
	}
	return logged
}

func (d *Daemon) record(s *catalog.Sample, report maint.Report) {
	d.metrics.applied.WithLabelValues(s.Name).Add(float64(report.Applied))
	if report.Applied > 0 {
		d.log.Debug("applied changes", "sample", s.Name, "rows", report.Applied, "batches", report.Batches)
	}
	if report.ToppedUp > 0 {
		d.metrics.topUps.WithLabelValues(s.Name).Inc()
		d.log.Info("topped up", "sample", s.Name, "strata", report.ToppedUp)
	}
	if report.Partitions > 0 {
		d.log.Info("followed changes to partitions", "sample", s.Name, "partitions", report.Partitions)
	}
	if report.Moved {
		d.log.Info("moved to new triggers", "sample", s.Name)
	}
	for _, defect := range report.Repaired {
		d.log.Warn("repaired", "sample", s.Name, "defect", defect)
	}
	if report.Abandoned {
		d.log.Warn("dropped a sample whose creation never finished", "sample", s.Name)
	}
	if report.Rebuilt != "" {
		d.metrics.rebuilds.WithLabelValues(s.Name).Inc()
		d.log.Info("rebuilt", "sample", s.Name, "reason", report.Rebuilt)
	}
}

// pacer spaces passes out. Much of a pass's cost is fixed, so when passes keep running long, as on a
// server that writers are saturating, fewer and larger ones leave more of it to the writers.
type pacer struct{ last time.Duration }

const (
	// paceDuty is the inverse of the share of time that small passes may take.
	paceDuty = 5
	// largePass is the number of rows past which gathering more saves nothing.
	largePass = 50_000
)

// after returns the pause that should follow a pass. One slow pass does not lengthen it.
func (p *pacer) after(report maint.Report, took time.Duration) time.Duration {
	if report.Applied == 0 || report.Applied > largePass {
		took = 0
	}
	pause := max(minInterval, (paceDuty-1)*min(took, p.last))
	p.last = took
	return pause
}

// backoff gives pauses that double up to a limit, jittered so that daemons fall out of step.
type backoff struct{ most, last time.Duration }

func (b *backoff) next() time.Duration {
	b.last = min(max(2*b.last, minInterval), b.most)
	return b.last/2 + rand.N(b.last/2)
}

func (b *backoff) reset() { b.last = 0 }

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

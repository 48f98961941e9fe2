package daemon

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"congressd/internal/catalog"
	"congressd/internal/maint"
	"congressd/internal/pgsql"
	"congressd/internal/query/view"
)

const (
	// beat is the least time between two passes. It lets a busy table's changes gather into
	// batches, and bounds the rate at which writers ring the doorbell.
	beat = 100 * time.Millisecond
	// warm is how long after a ring or a change the queue is checked at every beat. The writer
	// that rang may roll back or commit late, and the others do not ring again.
	warm = 3 * time.Second
	// failureDuty bounds the share of time spent on attempts that fail to one part in this many.
	failureDuty    = 10
	maxFailureWait = time.Minute
)

// keep maintains one sample until ctx ends.
func (d *Daemon) keep(ctx context.Context, s *catalog.Sample) {
	defer d.metrics.track(s.Name)()
	var (
		retry            = backoff{most: maxFailureWait}
		lastFull, active time.Time
		pace             pacer
	)
	for ctx.Err() == nil {
		rung, start := d.bell.next(), time.Now()
		full := time.Since(lastFull) >= d.options.PollInterval
		if full {
			lastFull = start
		}
		report, err := d.pass(ctx, s, full)
		d.record(s, report)
		if report.Sample != nil {
			s = report.Sample
		}
		if _, dropped := errors.AsType[*catalog.NotFoundError](err); err != nil && !dropped && ctx.Err() == nil {
			pause := retry.next()
			if report.Scanned {
				pause = max(pause, failureDuty*time.Since(start))
			}
			d.metrics.errors.WithLabelValues(s.Name).Inc()
			d.log.Error("cannot maintain the sample", "sample", s.Name, "error", pgsql.Describe(err), "retry_in", pause.Round(time.Millisecond))
			sleep(ctx, pause)
			lastFull = time.Time{}
			continue
		}
		retry.reset()
		if report.Applied > 0 {
			active = time.Now()
		}
		if report.Busy {
			sleep(ctx, d.options.PollInterval)
		}

		sleep(ctx, min(pace.after(report, time.Since(start)), d.options.PollInterval))
		if s.Design.Maintenance != catalog.Live {
			rung = nil
		} else if time.Since(active) < warm || !d.bell.works.Load() {
			continue
		}
		select {
		case <-ctx.Done():
		case <-rung:
			active = time.Now()
		case <-time.After(d.options.PollInterval - time.Since(lastFull)):
		}
	}
}

// pass refreshes the sample. Unless full is set, it does so only if something is queued.
func (d *Daemon) pass(ctx context.Context, s *catalog.Sample, full bool) (report maint.Report, err error) {
	if err := d.workers.Acquire(ctx, 1); err != nil {
		return report, err
	}
	defer d.workers.Release(1)
	err = d.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		if !full {
			// An error here may only mean that the sample has changed, which Refresh finds out.
			if pending, err := maint.Pending(ctx, conn, s); err == nil && !pending {
				return nil
			}
		}
		report, err = maint.Refresh(ctx, conn.Conn(), s, maint.Policy{Options: d.options, Scans: d.scans})
		if report.Rebuilt != "" {
			d.regenerateViews(ctx, conn.Conn())
		}
		return err
	})
	return report, err
}

// regenerateViews makes again the named views that an upgrade or a rebuild has left outdated.
func (d *Daemon) regenerateViews(ctx context.Context, conn *pgx.Conn) {
	views, err := view.Regenerate(ctx, conn)
	for _, v := range views {
		d.log.Info("made the view again", "view", v.Name)
	}
	if err != nil && ctx.Err() == nil {
		d.log.Error("cannot make a view again", "error", pgsql.Describe(err))
	}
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
	pause := max(beat, (paceDuty-1)*min(took, p.last))
	p.last = took
	return pause
}

// backoff gives pauses that double up to a limit, jittered so that daemons fall out of step.
type backoff struct{ most, last time.Duration }

func (b *backoff) next() time.Duration {
	b.last = min(max(2*b.last, beat), b.most)
	return b.last/2 + rand.N(b.last/2)
}

func (b *backoff) reset() { b.last = 0 }

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

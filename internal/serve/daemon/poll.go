package daemon

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
)

// housekeepingInterval is the least time between two rounds of the work that belongs to no one sample.
const housekeepingInterval = 10 * time.Second

// catalogDuty bounds the share of time spent looking for DDL to one part in this many, which leaves
// most of the 2% of a core that an idle daemon may use. Readers see staleness without the daemon.
const catalogDuty = 200

// poller looks at all samples at once and wakes those that have work, so that an idle one costs
// next to nothing.
type poller struct {
	daemon *Daemon
	loops  *loopSet

	sightings []maint.Sighting
	// snapshot is the server's at the last poll that succeeded. While it is the same, no
	// transaction that wrote anything has ended.
	snapshot string
	// catalogsAfter is the earliest time to look for DDL again, and catalogsDeferred is set until then.
	catalogsAfter    time.Time
	catalogsDeferred bool
	// housekeepingDue is set if anything has been written since housekeeping was last done.
	housekeepingDue  bool
	housekeepingDone time.Time
	// inspected is when the schema was last checked in full.
	inspected time.Time
	// viewError is what was last logged of named views.
	viewError string
}

// poll matches the loops to the samples, upgrading the schema first if this binary is newer.
func (p *poller) poll(ctx context.Context) error {
	d := p.daemon
	limited, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	var snapshot string
	err := d.withConn(limited, func(conn *pgxpool.Conn) error {
		var standby bool
		if err := conn.QueryRow(limited, "SELECT pg_catalog.pg_is_in_recovery(), pg_catalog.pg_current_snapshot()::pg_catalog.text").
			Scan(&standby, &snapshot); err != nil {
			return err
		}
		if standby {
			// If the address leads elsewhere after a failover, the next look must find that out.
			_ = conn.Conn().Close(limited)
			return errStandby
		}
		if snapshot == p.snapshot && !p.catalogsDeferred {
			return nil
		}
		p.housekeepingDue = true
		if err := p.checkSchema(limited, conn); err != nil {
			return err
		}
		return p.match(limited, conn.Conn(), func(sample *catalog.Sample, version string) { p.loops.start(ctx, sample, version) })
	})
	if _, outdated := errors.AsType[*schema.OutdatedError](err); outdated {
		if err := schema.Up(ctx, d.config); err != nil {
			return err
		}
		d.log.Info("upgraded the congress schema", "version", schema.Version)
		return p.poll(ctx)
	}
	if err != nil {
		p.snapshot = ""
		p.sightings = nil
		return err
	}
	p.snapshot = snapshot
	p.doHousekeeping(ctx)
	return nil
}

// checkSchema is schema.Check, whose dearer part it spares between rounds of housekeeping.
func (p *poller) checkSchema(ctx context.Context, conn *pgxpool.Conn) error {
	if p.snapshot != "" && time.Since(p.inspected) < housekeepingInterval && schema.StillCurrent(ctx, conn) {
		return nil
	}
	p.inspected = time.Now()
	return schema.Check(ctx, conn)
}

func (p *poller) match(ctx context.Context, conn *pgx.Conn, start func(*catalog.Sample, string)) (err error) {
	began := time.Now()
	p.catalogsDeferred = began.Before(p.catalogsAfter)
	if p.sightings, err = maint.Survey(ctx, conn, !p.catalogsDeferred); err != nil {
		return err
	}
	if !p.catalogsDeferred {
		p.catalogsAfter = began.Add(min(catalogDuty*time.Since(began), housekeepingInterval))
	}
	p.loops.stopOthers(p.sightings)
	var newcomers []int32
	versions := map[int32]string{}
	for _, sighting := range p.sightings {
		if p.loops.bySample[sighting.ID] == nil {
			newcomers = append(newcomers, sighting.ID)
			versions[sighting.ID] = sighting.Version
		}
		p.loops.wake(sighting)
	}
	if newcomers == nil {
		return nil
	}
	samples, err := catalog.ByID(ctx, conn, newcomers)
	for _, sample := range samples {
		start(sample, versions[sample.ID])
	}
	return err
}

// doHousekeeping makes outdated named views again, and removes the triggers that were in use when
// they were given up.
func (p *poller) doHousekeeping(ctx context.Context) {
	if !p.housekeepingDue || time.Since(p.housekeepingDone) < housekeepingInterval {
		return
	}
	d := p.daemon
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	d.tryWithConn(ctx, func(conn *pgxpool.Conn) error {
		var failure string
		if err := d.regenerateViews(ctx, conn.Conn()); err != nil {
			failure = pgsql.Describe(err)
		}
		if failure != "" && failure != p.viewError && ctx.Err() == nil {
			d.log.Error("cannot make a view again", "error", failure)
		}
		p.viewError = failure
		done, err := maint.Sweep(ctx, conn.Conn())
		if err != nil && ctx.Err() == nil {
			d.log.Error("cannot remove triggers that are no longer needed", "error", pgsql.Describe(err))
		}
		p.housekeepingDue = !done && err == nil
		return nil
	})
	p.housekeepingDone = time.Now()
}

// regenerateViews makes again the named views that an upgrade, a rebuild or DDL has left outdated.
func (d *Daemon) regenerateViews(ctx context.Context, conn *pgx.Conn) error {
	views, err := view.Regenerate(ctx, conn)
	for _, v := range views {
		d.log.Info("made the view again", "view", v.Name)
	}
	return err
}

// awaitChanges passes the time until the next poll. At each notification, or every
// minInterval where none can come, it wakes the samples whose writers have counted a change.
func (p *poller) awaitChanges(ctx context.Context, pause time.Duration) {
	d := p.daemon
	for end := time.Now().Add(pause); ctx.Err() == nil && time.Now().Before(end); {
		if d.notifications.expected.Load() || len(p.sightings) == 0 {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Until(end)):
				return
			case <-d.notifications.received:
			}
		}
		limited, cancel := context.WithTimeout(ctx, pollTimeout)
		d.tryWithConn(limited, func(conn *pgxpool.Conn) error {
			written, err := maint.Written(limited, conn, p.sightings)
			for _, sighting := range written {
				p.loops.wake(sighting)
			}
			return err
		})
		cancel()
		// Notifications for other samples wait no longer than this.
		rest := minInterval
		if d.notifications.expected.Load() {
			rest = minInterval / 10
		}
		sleep(ctx, min(rest, time.Until(end)))
	}
}

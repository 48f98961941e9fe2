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

// choreInterval is the least time between two rounds of the work that belongs to no one sample.
const choreInterval = 10 * time.Second

// catalogDuty bounds the share of time spent looking for DDL to one part in this many, which leaves
// most of the 2% of a core that an idle daemon may use. Readers see staleness without the daemon.
const catalogDuty = 200

// surveyor looks at all samples at once and wakes those that have work, so that an idle one costs
// next to nothing.
type surveyor struct {
	daemon *Daemon
	crew   *crew

	sightings []maint.Sighting
	// snapshot is the server's at the last survey that succeeded. While it is the same, no
	// transaction that wrote anything has ended.
	snapshot string
	// catalogsAfter is the earliest time to look for DDL again, and catalogsOwed is set until then.
	catalogsAfter time.Time
	catalogsOwed  bool
	// choresOwed is set if anything has been written since the chores were last done.
	choresOwed bool
	choresDone time.Time
	// inspected is when the schema was last checked in full.
	inspected time.Time
	// viewTrouble is what was last logged of named views.
	viewTrouble string
}

// survey matches the crew to the samples, upgrading the schema first if this binary is newer.
func (s *surveyor) survey(ctx context.Context) error {
	d := s.daemon
	look, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	var snapshot string
	err := d.withConn(look, func(conn *pgxpool.Conn) error {
		var standby bool
		if err := conn.QueryRow(look, "SELECT pg_catalog.pg_is_in_recovery(), pg_catalog.pg_current_snapshot()::pg_catalog.text").
			Scan(&standby, &snapshot); err != nil {
			return err
		}
		if standby {
			// If the address leads elsewhere after a failover, the next look must find that out.
			_ = conn.Conn().Close(look)
			return errStandby
		}
		if snapshot == s.snapshot && !s.catalogsOwed {
			return nil
		}
		s.choresOwed = true
		if err := s.checkSchema(look, conn); err != nil {
			return err
		}
		return s.match(look, conn.Conn(), func(sample *catalog.Sample, version string) { s.crew.start(ctx, sample, version) })
	})
	if _, outdated := errors.AsType[*schema.OutdatedError](err); outdated {
		if err := schema.Up(ctx, d.config); err != nil {
			return err
		}
		d.log.Info("upgraded the congress schema", "version", schema.Version)
		return s.survey(ctx)
	}
	if err != nil {
		s.snapshot = ""
		s.sightings = nil
		return err
	}
	s.snapshot = snapshot
	s.doChores(ctx)
	return nil
}

// checkSchema is schema.Check, whose dearer part it spares between rounds of chores.
func (s *surveyor) checkSchema(ctx context.Context, conn *pgxpool.Conn) error {
	if s.snapshot != "" && time.Since(s.inspected) < choreInterval && schema.StillCurrent(ctx, conn) {
		return nil
	}
	s.inspected = time.Now()
	return schema.Check(ctx, conn)
}

func (s *surveyor) match(ctx context.Context, conn *pgx.Conn, start func(*catalog.Sample, string)) (err error) {
	began := time.Now()
	s.catalogsOwed = began.Before(s.catalogsAfter)
	if s.sightings, err = maint.Survey(ctx, conn, !s.catalogsOwed); err != nil {
		return err
	}
	if !s.catalogsOwed {
		s.catalogsAfter = began.Add(min(catalogDuty*time.Since(began), choreInterval))
	}
	s.crew.keepOnly(s.sightings)
	var newcomers []int32
	versions := map[int32]string{}
	for _, sighting := range s.sightings {
		if s.crew.members[sighting.ID] == nil {
			newcomers = append(newcomers, sighting.ID)
			versions[sighting.ID] = sighting.Version
		}
		s.crew.wake(sighting)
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

// doChores makes outdated named views again, and removes the triggers that were in use when they
// were given up.
func (s *surveyor) doChores(ctx context.Context) {
	if !s.choresOwed || time.Since(s.choresDone) < choreInterval {
		return
	}
	d := s.daemon
	ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
	defer cancel()
	d.tryWithConn(ctx, func(conn *pgxpool.Conn) error {
		var trouble string
		if err := d.regenerateViews(ctx, conn.Conn()); err != nil {
			trouble = pgsql.Describe(err)
		}
		if trouble != "" && trouble != s.viewTrouble && ctx.Err() == nil {
			d.log.Error("cannot make a view again", "error", trouble)
		}
		s.viewTrouble = trouble
		done, err := maint.Sweep(ctx, conn.Conn())
		if err != nil && ctx.Err() == nil {
			d.log.Error("cannot remove triggers that are no longer needed", "error", pgsql.Describe(err))
		}
		s.choresOwed = !done && err == nil
		return nil
	})
	s.choresDone = time.Now()
}

// regenerateViews makes again the named views that an upgrade, a rebuild or DDL has left outdated.
func (d *Daemon) regenerateViews(ctx context.Context, conn *pgx.Conn) error {
	views, err := view.Regenerate(ctx, conn)
	for _, v := range views {
		d.log.Info("made the view again", "view", v.Name)
	}
	return err
}

// answerBell passes the time until the next survey. At each ring, or at each beat where no ring can
// come, it wakes the samples whose writers have counted a change.
func (s *surveyor) answerBell(ctx context.Context, pause time.Duration) {
	d := s.daemon
	for end := time.Now().Add(pause); ctx.Err() == nil && time.Now().Before(end); {
		if d.bell.works.Load() || len(s.sightings) == 0 {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Until(end)):
				return
			case <-d.bell.rung:
			}
		}
		look, cancel := context.WithTimeout(ctx, surveyTimeout)
		d.tryWithConn(look, func(conn *pgxpool.Conn) error {
			written, err := maint.Written(look, conn, s.sightings)
			for _, sighting := range written {
				s.crew.wake(sighting)
			}
			return err
		})
		cancel()
		// Rings for other samples wait no longer than this.
		rest := beat
		if d.bell.works.Load() {
			rest = beat / 10
		}
		sleep(ctx, min(rest, time.Until(end)))
	}
}

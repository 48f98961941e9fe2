package maint

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/text"
	"congressd/sql"
)

// Status is a row of congress.status. Its JSON form is what "status --json" prints.
type Status struct {
	Name        string              `json:"name"`
	Table       string              `json:"table"`
	State       catalog.State       `json:"state"`
	StaleReason string              `json:"stale_reason"`
	Maintenance catalog.Maintenance `json:"maintenance"`
	Strategy    catalog.Strategy    `json:"strategy"`
	Layout      catalog.Layout      `json:"layout"`
	Size        string              `json:"size"`
	Population  int64               `json:"population"`
	Sampled     int64               `json:"sampled"`
	Strata      int64               `json:"strata"`
	// Backlog and LagSeconds are nil for a manual sample.
	Backlog     *int64     `json:"backlog"`
	LagSeconds  *float64   `json:"lag_seconds"`
	BuiltAt     *time.Time `json:"built_at"`
	RefreshedAt *time.Time `json:"refreshed_at"`
	LastError   string     `json:"last_error"`
	Owner       string     `json:"owner"`
	Generation  int64      `json:"generation"`
	// Defects are faults in the sample's own objects, which a refresh repairs.
	Defects []string `json:"defects"`
	// Unfollowed names the partitions in which only writes through the parent are seen.
	Unfollowed []string `json:"unfollowed"`
	// HasMoments is unset for a sample from before moments were kept, until it is next built.
	HasMoments bool `json:"has_moments"`
	// Moments are the measures and columns that have them.
	Moments []string `json:"moments"`
	// Outliers is empty until AddOutliers fills it in.
	Outliers sample.OutlierReport `json:"outliers"`
	// Totals are its sets of totals.
	Totals []SetStatus `json:"totals"`
	// Units are its unit samples.
	Units []UnitStatus `json:"units"`
	// Reserve is the share of the table that its two tiers hold, or is empty if it has only one.
	Reserve string `json:"reserve"`
	// Advice says what would make the sample better, though nothing is wrong with it.
	Advice []string `json:"advice"`

	// age is the time since the last build, by the server's clock.
	age, scanTime time.Duration
	schedule      time.Duration
}

// SetStatus describes one set of totals.
type SetStatus struct {
	// Keys is the set as --totals takes it.
	Keys string `json:"keys"`
	// View is empty once the set is retired, and Retired then says why.
	View    string `json:"view"`
	Retired string `json:"retired"`
	// Cells is right to within a tenth.
	Cells int64 `json:"cells"`
}

// UnitStatus describes one unit sample.
type UnitStatus struct {
	// Unit is the column or expression, or for one that is retired all that --unit was given.
	Unit  string `json:"unit"`
	Share string `json:"share"`
	// View is its approx_ view. Share and View are empty once it is retired, and Retired then says why.
	View    string `json:"view"`
	Retired string `json:"retired"`
}

// String completes a sentence about the sample.
func (u UnitStatus) String() string {
	return fmt.Sprintf("keeps all rows of %s of the values of %s, in %s", u.Share, u.Unit, u.View)
}

// UnitStatuses describes a sample's units. It is never nil.
func UnitStatuses(s *catalog.Sample) []UnitStatus {
	statuses := []UnitStatus{}
	for _, unit := range s.Design.Units {
		view := catalog.Relation{Schema: cmp.Or(s.Table.Schema, "public"), Name: s.UnitViewName(unit)}
		statuses = append(statuses, UnitStatus{Unit: unit.Text, Share: unit.Percent(), View: view.String()})
	}
	for _, unit := range s.Design.RetiredUnits {
		statuses = append(statuses, UnitStatus{Unit: unit.Typed, Retired: unit.Reason})
	}
	return statuses
}

// Statuses returns the status of the given samples, in their order, less any dropped meanwhile.
func Statuses(ctx context.Context, conn *pgx.Conn, samples []*catalog.Sample) (statuses []Status, err error) {
	statuses = []Status{}
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath+"; SET LOCAL jit = off", func(tx pgx.Tx) error {
		for _, s := range samples {
			rows, _ := tx.Query(ctx, sql.Text("maint/status.sql"), s.ID)
			if statuses, err = pgx.AppendRows(statuses, rows, func(row pgx.CollectableRow) (Status, error) {
				st := Status{Reserve: s.Spec.Reserve, Units: UnitStatuses(s), schedule: schedule(s)}
				st.noteMoments(s)
				st.noteSets(s)
				if s.Table.OID != 0 {
					st.Table = s.Table.String()
				}
				err := row.Scan(&st.Name, &st.State, &st.StaleReason, &st.Maintenance, &st.Strategy, &st.Layout,
					&st.Size, &st.Population, &st.Sampled, &st.Strata, &st.Backlog, &st.LagSeconds, &st.BuiltAt,
					&st.RefreshedAt, &st.LastError, &st.Owner, &st.Generation, &st.age, &st.scanTime, &st.Defects, &st.Unfollowed)
				return st, err
			}); err != nil {
				return err
			}
		}
		return nil
	})
	return statuses, err
}

// AddOutliers completes the statuses of the given samples. It reads their strata, which a health check can do without.
func AddOutliers(ctx context.Context, conn *pgx.Conn, samples []*catalog.Sample, statuses []Status) error {
	return pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath+"; SET LOCAL jit = off", func(tx pgx.Tx) (err error) {
		for _, s := range samples {
			at := slices.IndexFunc(statuses, func(st Status) bool { return st.Name == s.Name })
			if at < 0 {
				continue
			}
			st := &statuses[at]
			if st.Outliers, err = sample.CountOutliers(ctx, tx, s); err != nil {
				return err
			}
			if st.Outliers.Outgrown() {
				st.Advice = append(st.Advice, fmt.Sprintf(`its outliers have outgrown their share, so they are sampled; `+
					`"congressd refresh --full %s" chooses new limits`, pgsql.Display(s.Name)))
			}
		}
		return nil
	})
}

func (s *Status) noteMoments(of *catalog.Sample) {
	s.HasMoments = of.Design.HasMoments
	s.Moments = of.Design.MomentNames()
	s.Advice = []string{}
	if !s.HasMoments {
		s.Advice = append(s.Advice, fmt.Sprintf(`it has no exact moments, so its intervals on long-tailed columns may be too narrow; `+
			`"congressd refresh --full %s" adds them`, pgsql.Display(of.Name)))
	}
}

func (s *Status) noteSets(of *catalog.Sample) {
	s.Totals = []SetStatus{}
	for _, set := range of.Design.Sets {
		status := SetStatus{Keys: set.Text, Retired: set.Retired}
		if set.Retired == "" {
			status.View = of.Schema() + "." + set.View()
			status.Cells = set.Cells
		}
		s.Totals = append(s.Totals, status)
	}
	s.Advice = append(s.Advice, retirements(of)...)
}

// Lag returns how long the oldest queued change has waited.
func (s Status) Lag() time.Duration {
	if s.LagSeconds == nil {
		return 0
	}
	return time.Duration(*s.LagSeconds * float64(time.Second))
}

// Problem says why a sample is not current to within maxLag, or is empty if it is. A manual sample
// lags once its scheduled refresh is that late.
func (s Status) Problem(maxLag time.Duration) string {
	switch {
	case s.State == catalog.Building:
		return "its first build has not finished"
	case s.State == catalog.Stale:
		return "it is stale: " + s.StaleReason
	case len(s.Defects) > 0:
		return strings.Join(s.Defects, "; ")
	case s.Lag() > maxLag && s.Backlog != nil:
		return fmt.Sprintf("it lags by %s, with %s queued", s.Lag().Round(time.Millisecond), text.Plural(*s.Backlog, "row", "rows"))
	case s.schedule > 0 && s.age > s.schedule+2*s.scanTime+maxLag:
		return fmt.Sprintf("it is due a refresh every %s, and was built %s ago", s.schedule, s.age.Round(time.Second))
	}
	return ""
}

// defaultSchedule is the daemon's for a sample that is manual only because its table cannot be followed live.
const defaultSchedule = time.Hour

// schedule returns the time between the rebuilds of a manual sample, or 0 if it has none.
func schedule(s *catalog.Sample) time.Duration {
	if s.Design.Maintenance == catalog.Live {
		return 0
	}
	if every, err := time.ParseDuration(s.Spec.RefreshEvery); err == nil {
		return every
	}
	if s.Spec.Maintenance == catalog.Manual {
		return 0
	}
	return defaultSchedule
}

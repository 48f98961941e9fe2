package query

import (
	"context"
	"errors"
	"fmt"
	"time"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// LagWorthWarning is the lag from which an answer's Warnings mention it. A running daemon stays
// far below it.
const LagWorthWarning = 5 * time.Second

var errNoLag = errors.New("its lag cannot be read")

// Freshness says which commits an answer from samples holds.
type Freshness struct {
	// AsOf is the time, by the server's clock, up to which the answer holds every commit.
	AsOf time.Time
	// Behind is set when it may lack a commit that the table would show.
	Behind bool
	// Lag is about the age of the oldest change that is queued for it, or 0.
	Lag time.Duration
}

// Qualifier returns the words to put behind the answer's source: none, or such as ", as of 2026-01-31T12:00:00.000Z".
func (f Freshness) Qualifier() string {
	if !f.Behind {
		return ""
	}
	return ", as of " + formatTime(f.AsOf)
}

// formatTime cuts off, and so never claims a later time.
func formatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// with returns the freshness of an answer from two samples.
func (f Freshness) with(other Freshness) Freshness {
	if f.AsOf.IsZero() || other.AsOf.Before(f.AsOf) {
		f.AsOf = other.AsOf
	}
	f.Behind = f.Behind || other.Behind
	f.Lag = max(f.Lag, other.Lag)
	return f
}

// checkFreshness looks at what samples hold. It returns a reason instead if they must not answer,
// because one may lack a write of the session's own.
//
// It must come before the query. A sample only gains commits, so the answer then holds at least
// what is claimed, whatever is applied in between.
func checkFreshness(ctx context.Context, session Session, samples []*catalog.Sample) (all Freshness, reason string, err error) {
	for _, sample := range samples {
		one, err := freshnessOf(ctx, session, sample)
		if err != nil {
			return all, "", err
		}
		all = all.with(one)
		if !one.Behind {
			continue
		}
		written, err := session.LastWrite(ctx, sample)
		if err != nil {
			return all, "", err
		}
		if !written.Before(one.AsOf) {
			return all, lacksOwnWrite(sample, one.AsOf), nil
		}
	}
	return all, "", nil
}

// BuildFreshness is as much as is known without asking the server: the builds of manual samples.
func (p *Plan) BuildFreshness() (all Freshness) {
	for _, sample := range p.Samples {
		if sample.Design.Maintenance != catalog.Live {
			all = all.with(asBuilt(sample))
		}
	}
	return all
}

func asBuilt(sample *catalog.Sample) Freshness { return Freshness{AsOf: sample.BuiltAt, Behind: true} }

func freshnessOf(ctx context.Context, session Session, sample *catalog.Sample) (Freshness, error) {
	if sample.Design.Maintenance != catalog.Live {
		return asBuilt(sample), nil
	}
	result, err := session.Query(ctx, Statement{SQL: sql.Render("query/lag.sql", sample), Binding: binaryResults})
	if err != nil {
		return Freshness{}, err
	}
	if len(result.Rows) != 1 {
		return Freshness{}, errNoLag
	}
	var began, now, oldest, queuedAt time.Time
	for i, target := range []*time.Time{&began, &now, &oldest, &queuedAt} {
		if *target, err = decodeTime(result.Rows[0][i]); err != nil {
			return Freshness{}, errNoLag
		}
	}
	fresh := Freshness{AsOf: began}
	if !oldest.IsZero() {
		fresh = Freshness{AsOf: oldest, Behind: true}
	}
	if !queuedAt.IsZero() {
		fresh.Lag = max(now.Sub(queuedAt), time.Millisecond)
	}
	return fresh, nil
}

func lacksOwnWrite(sample *catalog.Sample, asOf time.Time) string {
	reason := fmt.Sprintf("this session may have written since %s, up to when sample %s holds every commit", formatTime(asOf), pgsql.Display(sample.Name))
	if sample.Design.Maintenance != catalog.Live {
		reason += `; "congressd refresh" rebuilds it`
	}
	return reason
}

// DescribeLag says that an answer lacks the changes of the last lag.
func DescribeLag(lag time.Duration) string {
	if lag = lag.Round(time.Millisecond); lag > time.Second {
		lag = lag.Round(time.Second)
	}
	return "changes of the last " + lag.String() + ` are queued and not in this answer; "congressd run" or "congressd refresh" applies them`
}

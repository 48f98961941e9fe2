package maint

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/sql"
)

// application is one batch on its way into the sample.
type application struct {
	*batch
	tx       pgx.Tx
	counters driftCounters
	shortage shortage
	// touched holds the strata that the batch has rows for, and strata all that need writing.
	touched []*stratum
	strata  map[int64]*stratum
	// reviewed holds every stratum, if the budget was shared again.
	reviewed []*stratum
	// churn counts the stored rows that were deleted, for VACUUM.
	churn int64
}

// applySettings keeps the planner off parallel workers, whose start costs more than most batches.
const applySettings = `SET LOCAL max_parallel_workers_per_gather = 0;
	SELECT set_config('work_mem', greatest(setting::int, 32768)::text, true) FROM pg_settings WHERE name = 'work_mem'`

// apply brings the sample up to the end of a batch, and takes the batch off the queue.
func apply(ctx context.Context, tx pgx.Tx, b *batch, p progress) (*application, error) {
	a := &application{
		batch: b, tx: tx, shortage: p.Shortage, strata: map[int64]*stratum{},
		counters: driftCounters{size: b.Design.Size, population: p.Population, strata: p.Strata, drift: p.Drift},
	}
	if b.empty() {
		return a, nil
	}
	if _, err := tx.Exec(ctx, applySettings); err != nil {
		return nil, err
	}
	if b.moves {
		if err := b.findMoved(ctx, tx); err != nil {
			return nil, err
		}
	}
	for _, step := range []func(context.Context) error{
		a.subtract, a.count, a.changeSets, a.review, a.place, a.changeUnits, a.settle, a.finish, a.reweighUnits,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (a *application) count(ctx context.Context) error {
	type change struct {
		Growth int64
		stratum
	}
	// The planner expects a stratum for every tenth row, and so would sort a large batch, at thrice the cost.
	if !slices.ContainsFunc(a.Groups(), func(g sample.Named) bool { return !g.Hashable }) {
		if _, err := a.tx.Exec(ctx, "SET LOCAL enable_sort = off"); err != nil {
			return err
		}
	}
	rows, _ := a.tx.Query(ctx, sql.Render("maint/count.sql", a.batch))
	changes, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (c change, err error) {
		var nulls int32
		err = row.Scan(&c.Growth, &nulls, &c.unsaved, &c.outliers, &c.GID, &c.Population, &c.Sampled, &c.Target, &c.Stored, &c.Threshold, &c.Redraw)
		a.nulls |= nulls
		return c, err
	})
	if err != nil {
		return err
	}
	if _, err := a.tx.Exec(ctx, "SET LOCAL enable_sort TO DEFAULT"); err != nil {
		return err
	}
	var growth int64
	for _, c := range changes {
		growth += c.Growth
	}
	// The rows of adopted partitions show only in the growth.
	a.counters.note(max(a.rows+2*a.moved, growth), growth)
	for i := range changes {
		s := &changes[i].stratum
		if a.counters.grow(s, changes[i].Growth); s.Population < 0 {
			return sample.ErrMismatch
		}
		a.touched = append(a.touched, s)
		a.strata[s.GID] = s
	}
	return nil
}

// review shares the budget again if the counts have drifted. It comes before the rows are placed,
// so that a new stratum of a million rows gets its threshold before it gets its rows.
func (a *application) review(ctx context.Context) error {
	if a.counters.drift < 1 {
		return nil
	}
	if err := a.store(ctx, a.touched); err != nil {
		return err
	}
	if strata := a.counters.strata + int64(len(a.touched)); strata > 2*a.counters.strata+1000 {
		if _, err := a.tx.Exec(ctx, "ANALYZE (SKIP_LOCKED) "+a.Own("gids")+"; SELECT congress.analyze_aux()"); err != nil {
			return err
		}
	}
	if err := sample.Allocate(ctx, a.tx, a.Sample); err != nil {
		return err
	}
	rows, _ := a.tx.Query(ctx, "SELECT gid, population, sampled, target, stored, threshold, redraw FROM congress.own_aux a WHERE population > 0 AND "+a.InAux("a"))
	all, err := pgx.CollectRows(rows, pgx.RowToAddrOfStructByPos[stratum])
	if err != nil {
		return err
	}
	a.counters.drift = 0
	a.counters.strata = int64(len(all))
	a.reviewed = all
	tier := sample.TierOf(a.Design,
		column(all, func(s *stratum) int64 { return s.Population }), column(all, func(s *stratum) int64 { return s.Target }))
	var lowered []*stratum
	for i, s := range all {
		if touched := a.strata[s.GID]; touched != nil {
			touched.Target, s, all[i] = s.Target, touched, touched
		}
		if threshold := s.lower(tier); threshold < s.Threshold {
			s.Threshold, lowered, a.strata[s.GID] = threshold, append(lowered, s), s
		} else if s.size() != s.Sampled {
			a.strata[s.GID] = s
		}
	}
	for _, s := range shortOfTier(all, tier) {
		s.Redraw = true
		a.strata[s.GID] = s
	}
	return a.changeRows(ctx, "maint/trim.sql", lowered)
}

func (a *application) place(ctx context.Context) error {
	if a.Partial && !a.Design.KeyEnforced {
		return a.discardTouched(ctx)
	}
	if err := a.changeRows(ctx, "maint/place.sql", a.touched); err != nil || !a.Partial {
		return err
	}
	return a.refetch(ctx)
}

// changeRows runs a statement that adds or deletes stored rows by the thresholds of some strata,
// and books what it did.
func (a *application) changeRows(ctx context.Context, template string, strata []*stratum) error {
	if len(strata) == 0 {
		return nil
	}
	// The planner likes merge joins on arrays, which sort every change.
	if !slices.ContainsFunc(a.Groups(), func(g sample.Named) bool { return !g.Hashable }) {
		if _, err := a.tx.Exec(ctx, "SET LOCAL enable_mergejoin = off"); err != nil {
			return err
		}
	}
	rows, _ := a.tx.Query(ctx, sql.Render(template, a.batch),
		gids(strata), column(strata, func(s *stratum) int64 { return s.Threshold }))
	var gid, sampled, stored, sought, deleted int64
	_, err := pgx.ForEachRow(rows, []any{&gid, &sampled, &stored, &sought, &deleted}, func() error {
		s := a.strata[gid]
		s.Sampled, s.Stored, a.churn = s.Sampled+sampled, s.Stored+stored, a.churn+max(deleted, -stored)
		if len(a.Design.Key) > 0 || s.whole() {
			if deleted != sought {
				return sample.ErrMismatch
			}
		} else if deleted > 0 {
			// The row that went may have been a twin of the stored one that was taken for it.
			s.Redraw = true
		}
		return nil
	})
	return err
}

// settle gives each stratum's sample its size, and writes AuxRel.
func (a *application) settle(ctx context.Context) error {
	var resized, kept, gone []*stratum
	for _, s := range a.strata {
		switch {
		case s.Stored > s.Population || s.Sampled < 0 || s.Sampled > s.Stored:
			return sample.ErrMismatch
		case s.Population == 0:
			gone = append(gone, s)
			continue
		case s.size() != s.Sampled:
			resized = append(resized, s)
		}
		kept, a.shortage = append(kept, s), worse(a.shortage, s.shortage())
	}
	if len(resized) > 0 {
		growth := column(resized, func(s *stratum) int64 { return s.size() - s.Sampled })
		tag, err := a.tx.Exec(ctx, sql.Render("maint/resize.sql", a.batch), gids(resized), growth)
		if err != nil {
			return err
		}
		a.churn += tag.RowsAffected()
		for _, s := range resized {
			s.Sampled = s.size()
		}
	}
	if len(gone) > 0 {
		if _, err := a.tx.Exec(ctx, sql.Render("maint/forget.sql", a.batch), gids(gone)); err != nil {
			return err
		}
	}
	if a.Design.Layout == catalog.Integrated {
		factors := column(kept, func(s *stratum) float64 { return float64(s.Population) / float64(max(1, s.Sampled)) })
		tag, err := a.tx.Exec(ctx, sql.Render("maint/rescale.sql", a.batch), gids(kept), factors)
		if err != nil {
			return err
		}
		a.churn += tag.RowsAffected()
	}
	return a.store(ctx, kept)
}

// finish takes the batch off the queue, and notes what the next one needs to know.
func (a *application) finish(ctx context.Context) error {
	if a.reviewed != nil {
		a.shortage = overallShortage(a.reviewed)
		if err := sample.Compact(ctx, a.tx, a.Sample); err != nil {
			return err
		}
	}
	if err := a.consume(ctx, a.tx); err != nil {
		return err
	}
	if _, err := a.tx.Exec(ctx, sql.Text("maint/finish.sql"),
		a.ID, a.counters.population, a.counters.strata, a.counters.drift, a.shortage, a.within == capture.WholeQueue); err != nil {
		return err
	}
	if !a.Partial || a.Design.KeyEnforced {
		return nil
	}
	start := time.Now()
	if _, err := redraw(ctx, a.tx, a.Sample); err != nil {
		return err
	}
	a.shortage = supplied
	return restAfter(ctx, a.tx, a.Sample, time.Since(start))
}

// store writes strata to AuxRel.
func (a *application) store(ctx context.Context, strata []*stratum) error {
	var known, unsaved []*stratum
	for _, s := range strata {
		if s.unsaved {
			unsaved = append(unsaved, s)
		} else {
			known = append(known, s)
		}
		s.unsaved = false
	}
	if err := a.write(ctx, "maint/update_aux.sql", known); err != nil {
		return err
	}
	return a.write(ctx, "maint/insert_aux.sql", unsaved)
}

func (a *application) write(ctx context.Context, statement string, strata []*stratum) error {
	if len(strata) == 0 {
		return nil
	}
	_, err := a.tx.Exec(ctx, sql.Text(statement), gids(strata),
		column(strata, func(s *stratum) int64 { return s.Population }),
		column(strata, func(s *stratum) int64 { return s.Sampled }),
		column(strata, func(s *stratum) int64 { return s.Target }),
		column(strata, func(s *stratum) int64 { return s.Stored }),
		column(strata, func(s *stratum) int64 { return s.Threshold }),
		column(strata, func(s *stratum) bool { return s.Redraw }))
	return err
}

func gids(strata []*stratum) []int64 { return column(strata, func(s *stratum) int64 { return s.GID }) }

// column returns one value for each stratum, to bind as an array.
func column[T int64 | float64 | bool](strata []*stratum, value func(*stratum) T) []T {
	values := make([]T, len(strata))
	for i, s := range strata {
		values[i] = value(s)
	}
	return values
}

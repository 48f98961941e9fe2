package maint

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/view"
	"congressd/internal/sample"
)

// dropAgain is the time between tries at a retired set whose readers were in the way.
const dropAgain = 5 * time.Second

// retirements says why each retired set or unit is, and what to do.
func retirements(s *catalog.Sample) (notes []string) {
	for _, set := range s.Design.Sets {
		if set.Retired != "" {
			notes = append(notes, fmt.Sprintf(`its totals %q are retired: %s; take them out of its definition, or try again with "congressd refresh --full %s"`,
				set.Text, set.Retired, pgsql.Display(s.Name)))
		}
	}
	for _, unit := range s.Design.RetiredUnits {
		notes = append(notes, fmt.Sprintf("its unit %q is retired: %s; take it out of its definition", unit.Typed, unit.Reason))
	}
	return notes
}

func (r *refresh) warnOfRetired() {
	for _, note := range retirements(r.sample) {
		r.warn(note)
	}
}

// keepRetired spares a rebuild that nobody asked for the sets that had too many cells.
func keepRetired(next, was *catalog.Sample) {
	for i, set := range next.Design.Sets {
		at := slices.IndexFunc(was.Design.Sets, func(old catalog.Set) bool { return old.Number == set.Number })
		// A set with no columns was retired because they did not fit, and that has just been judged anew.
		if at >= 0 && set.Retired == "" && len(was.Design.Sets[at].Columns()) > 0 {
			next.Design.Sets[i].Retired = was.Design.Sets[at].Retired
		}
	}
}

// dropRetired frees the storage of retired sets, and has named views do without them. It is apart from
// the batch that retires a set, so that no reader can hold a batch up.
func (r *refresh) dropRetired(ctx context.Context) error {
	if err := r.reload(ctx); err != nil {
		return err
	}
	r.warnOfRetired()
	var found bool
	if err := r.read(ctx, func(tx pgx.Tx) (err error) {
		found, err = sample.HasRetiredSets(ctx, tx, r.sample)
		return err
	}); err != nil || !found {
		return err
	}
	r.report.Retired = true
	return r.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		for _, step := range []func(context.Context, pgx.Tx, *catalog.Sample) error{remakeNamedViews, dropRetiredSets} {
			err := pgx.BeginFunc(ctx, tx, func(tx pgx.Tx) error { return step(ctx, tx, r.sample) })
			if pgsql.Code(err) == pgerrcode.LockNotAvailable {
				r.report.AuditAgain = dropAgain
				return nil
			} else if err != nil {
				return err
			}
		}
		return nil
	})
}

func remakeNamedViews(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := view.Detach(ctx, tx, s.ID); err != nil {
		return err
	}
	return view.Reattach(ctx, tx, s.ID, false)
}

func dropRetiredSets(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := sample.DropRetiredSets(ctx, tx, s); err != nil {
		return err
	}
	if err := sample.NoteViews(ctx, tx, s); err != nil {
		return err
	}
	return capture.Rebase(ctx, tx, s, capture.Nothing)
}

package maint

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/sample"
)

// changeSets applies the batch to the sets of totals.
func (a *application) changeSets(ctx context.Context) error {
	changes := sample.SetChanges{Dropped: a.dropped, Population: a.counters.population, Extents: a.extents}
	changes.Added = append([]string{a.table().Rows(capture.Added, a.within)}, a.adopted...)
	if a.Removes {
		changes.Removed = []string{a.table().Rows(capture.Removed, a.within)}
	}
	return sample.ApplyToSets(ctx, a.tx, a.Sample, changes)
}

// tendSets does what batches have left for later. With audited set, the sample is freshly loaded.
func (r *refresh) tendSets(ctx context.Context, p progress, audited bool) error {
	states, err := r.setStates(ctx)
	if err != nil {
		return r.distrust(ctx, err)
	}
	retiring := slices.ContainsFunc(states, func(s sample.SetState) bool { return s.Outgrown })
	if retiring || audited && len(r.sample.Design.Sets) > len(states) {
		if err := r.dropRetired(ctx); err != nil {
			return err
		}
	}
	return r.rereadLoose(ctx, states, p)
}

func (r *refresh) setStates(ctx context.Context) (states sample.SetStateList, err error) {
	if len(r.sample.Design.KeptSets()) == 0 {
		return nil, nil
	}
	err = r.read(ctx, func(tx pgx.Tx) error {
		if _, err := r.progress(ctx, tx); err != nil {
			return err
		}
		states, err = sample.SetStates(ctx, tx, r.sample)
		return err
	})
	return states, err
}

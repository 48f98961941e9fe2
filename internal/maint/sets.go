package maint

import (
	"context"
	"errors"

	"congressd/internal/maint/capture"
	"congressd/internal/sample"
)

// changeSets applies the batch to the sets of totals.
func (a *application) changeSets(ctx context.Context) (err error) {
	changes := sample.SetChanges{Dropped: a.dropped, Population: a.counters.population}
	changes.Added = append([]string{a.table().Rows(capture.Added, a.within)}, a.adopted...)
	if a.Removes {
		changes.Removed = []string{a.table().Rows(capture.Removed, a.within)}
	}
	a.retired, err = sample.ApplyToSets(ctx, a.tx, a.Sample, changes)
	if errors.Is(err, sample.ErrSetsDamaged) {
		return errMismatch
	}
	return err
}

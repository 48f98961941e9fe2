package maint

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/capture"
	"congressd/internal/catalog"
)

var errRestoredWrong = errors.New("it did not match its table after a restore")

// rebase records the tables anew after harmless DDL or a restore. A dump does not show what was
// changed and undone before it was taken, so a restored live sample is verified first.
func (r *refresh) rebase(ctx context.Context, health capture.Health) error {
	check := health.Restored && r.sample.Design.Maintenance == catalog.Live
	do := func() error {
		return r.snapshot(ctx, check, func(tx pgx.Tx, p progress) error {
			if err := requireSound(ctx, tx, r.sample, p); err != nil {
				return err
			}
			if check {
				if report, err := verify(ctx, tx, r.sample, p); err != nil {
					return err
				} else if len(report.Problems) > 0 {
					return errRestoredWrong
				}
			}
			if health.Restored {
				if err := renumber(ctx, tx, r.sample); err != nil {
					return err
				}
			}
			return capture.Rebase(ctx, tx, r.sample)
		})
	}
	if check {
		return r.scan(false, do)
	}
	return do()
}

// grown reports whether a partition has been added since the pass began.
func (r *refresh) grown(ctx context.Context) bool {
	_, health, err := r.look(ctx)
	return err == nil && health.Grown(r.sample)
}

// adopt takes new partitions into the sample, and reads only them.
func (r *refresh) adopt(ctx context.Context) error {
	if err := r.locked(ctx, pgx.ReadCommitted, true, func(tx pgx.Tx, _ progress) error {
		return capture.Watch(ctx, tx, r.sample)
	}); err != nil {
		return err
	}
	var applied *application
	err := r.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
		health, err := capture.Check(ctx, tx, r.sample)
		if err != nil {
			return err
		} else if !health.Grown(r.sample) {
			return capture.ErrChanged
		}
		if err := capture.Adopt(ctx, tx, r.sample); err != nil {
			return err
		}
		// The new rows may have passed the backlog limit.
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		applied, err = catchUp(ctx, tx, r.sample, p)
		return err
	})
	if err == nil {
		r.book(applied)
	}
	return err
}

// renumber stores the column numbers that a restore has given, so that renames are followed again.
func renumber(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	design := s.Design
	design.TableOID = s.Table.OID
	for _, list := range []*[]catalog.Column{&design.Inputs, &design.Columns, &design.Key} {
		*list = slices.Clone(*list)
		for i, c := range *list {
			relation, name := s.Table, c.Name
			if c.Join != "" {
				relation, name = joinedRelation(s, c.Join), c.Source
			}
			if err := tx.QueryRow(ctx, "SELECT attnum FROM pg_attribute WHERE attrelid = $1 AND attname = $2", relation.OID, name).
				Scan(&(*list)[i].Number); err != nil {
				return err
			}
		}
	}
	_, err := tx.Exec(ctx, "UPDATE congress.samples SET design = $2 WHERE id = $1", s.ID, design)
	return err
}

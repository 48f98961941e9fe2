package maint

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

var errFailedCheck = errors.New("it did not match its table after a restore, or a change to its own tables")

// keepName has every source go on following the name that it did.
func keepName(capture.Source) bool { return false }

// rebase records the tables anew after harmless DDL.
func (r *refresh) rebase(ctx context.Context) error {
	return r.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		return capture.Rebase(ctx, tx, r.sample, capture.Nothing)
	})
}

// recheck records the tables anew when a change could have gone unseen, as one that was undone before
// a dump would. So a live sample is verified first.
func (r *refresh) recheck(ctx context.Context) error {
	live := r.sample.Design.Maintenance == catalog.Live
	do := func() error {
		return r.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
			health, err := capture.QuickCheck(ctx, tx, r.sample)
			if err != nil {
				return err
			} else if faultOf(r.sample, p, health) != "" {
				return capture.ErrChanged
			}
			if err := capture.Relocate(ctx, tx, r.sample, keepName); err != nil {
				return err
			}
			if err := capture.Rebase(ctx, tx, r.sample, capture.Everything); err != nil {
				return err
			}
			if health.Restored {
				if err := renumber(ctx, tx, r.sample); err != nil {
					return err
				}
				if err := sample.NoteViews(ctx, tx, r.sample); err != nil {
					return err
				}
			}
			if !live {
				return nil
			}
			return r.mustMatch(ctx, tx, p, health.Restored)
		})
	}
	if live {
		return r.scan(false, do)
	}
	return do()
}

// mustMatch applies the queue and verifies the sample. Where its leaves are not known, because a
// restore gave them new OIDs or it was stored without, they are found on the way.
func (r *refresh) mustMatch(ctx context.Context, tx pgx.Tx, p progress, restored bool) error {
	feeds, err := capture.Feeds(ctx, tx, r.sample)
	if err != nil {
		return err
	}
	attribute := r.sample.Design.Leaves
	if attribute && !restored {
		if err := tx.QueryRow(ctx, "SELECT NOT EXISTS (SELECT FROM "+r.sample.Object("cells")+")").Scan(&attribute); err != nil {
			return err
		}
	}
	for _, feed := range feeds {
		if restored || attribute && feed.Place == 0 {
			feed.Members = nil
		}
	}
	if attribute {
		if err := sample.ForgetLeaves(ctx, tx, r.sample); err != nil {
			return err
		}
	}
	b, err := newBatch(ctx, tx, feeds, capture.WholeQueue)
	if err != nil {
		return err
	}
	applied, err := applyWhole(ctx, tx, b, p)
	if err != nil {
		return err
	}
	if attribute {
		if err := sample.Attribute(ctx, tx, r.sample); err != nil {
			return err
		}
	}
	report, err := compare(ctx, tx, r.sample, applied)
	if err == nil && len(report.Problems) > 0 {
		return errFailedCheck
	}
	return err
}

// renumber stores the column numbers that a restore has given, so that renames are followed again.
func renumber(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	design := s.Design
	design.TableOID = s.Table.OID
	design.Labels = nil // Their OIDs are another database's.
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
	design.Sets = slices.Clone(design.Sets)
	for i, set := range design.Sets {
		design.Sets[i] = set.WithColumnsOf(design.Columns)
	}
	_, err := tx.Exec(ctx, "UPDATE congress.samples SET design = $2 WHERE id = $1", s.ID, design)
	return err
}

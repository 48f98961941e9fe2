package maint

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/view"
	"congressd/internal/sample"
	"congressd/internal/sample/design"
	"congressd/sql"
)

// longAttempt is the length of a build past which a lock timeout is not worth starting over for.
const longAttempt = 5 * time.Second

// Rebuild draws a sample anew under spec: its own, or another to redefine it. Readers see the old
// sample until the new one is whole, and if it fails the old one carries on.
func Rebuild(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, spec catalog.Spec, options sample.Options) (*catalog.Sample, sample.Summary, error) {
	k := newKeeper(conn, s, fullPatience)
	var summary sample.Summary
	err := k.attempt(ctx, func() (err error) {
		summary, err = k.rebuild(ctx, spec, options, true)
		return err
	})
	if err == nil {
		err = k.gather(ctx)
	}
	return k.sample, summary, err
}

// Successor returns the sample as a rebuild would find it: with the tables that now have the names
// that it follows, and otherwise with those that it has.
func Successor(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (*catalog.Sample, error) {
	var tables []catalog.Relation
	err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath, func(tx pgx.Tx) error {
		for _, source := range capture.Sources(s) {
			var (
				table   catalog.Relation
				trusted bool
			)
			switch err := tx.QueryRow(ctx, sql.Text("maint/successor.sql"), s.ID, source.Place).
				Scan(&table.OID, &table.Schema, &table.Name, &table.Kind, &trusted); {
			case errors.Is(err, pgx.ErrNoRows):
				table = source.Relation
			case err != nil:
				return err
			case !trusted && table.OID != source.Relation.OID:
				return fmt.Errorf(`the name %s now belongs to another role's table, which sample %s does not follow unasked; `+
					`drop the sample and create it again, or hand it over with "congressd reassign"`, table, pgsql.Display(s.Name))
			}
			tables = append(tables, table)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	next := *s
	next.Table = tables[0]
	next.Dimensions = tables[1:]
	return &next, nil
}

// rebuild builds the sample on the table that has its name. A table that was only renamed is followed
// under its new name from then on if asked is set. Nothing less tells that from half of a swap.
func (k *keeper) rebuild(ctx context.Context, spec catalog.Spec, options sample.Options, asked bool) (summary sample.Summary, err error) {
	if err := checkFormat(k.sample); err != nil {
		return summary, err
	}
	current, err := Successor(ctx, k.conn, k.sample)
	if err != nil {
		return summary, err
	}
	resolved, err := design.Again(ctx, k.conn, current, spec)
	if err != nil {
		return summary, err
	}
	if !asked {
		keepRetired(resolved, k.sample)
	}
	next := k.on(resolved)
	rename := func(source capture.Source) bool { return asked || source.Place > 0 }
	if err := next.withClaims(ctx, func(claims []capture.Claimed) (err error) {
		summary, err = next.build(ctx, claims, options, rename)
		return err
	}); err != nil {
		return summary, err
	}
	k.sample = next.sample
	return summary, k.tidyAll(ctx)
}

func checkFormat(s *catalog.Sample) error {
	if s.Format > sample.Format {
		return fmt.Errorf("sample %s was made by a later release of congressd; upgrade this one", pgsql.Display(s.Name))
	}
	return nil
}

// cutOff parts a sample from captures that it can no longer rely on, ahead of a rebuild that may come
// late or never. It also gives up what it may no longer keep.
func (k *keeper) cutOff(ctx context.Context, fault string) error {
	var emptied bool
	if err := k.locked(ctx, func(tx pgx.Tx, p progress) error {
		if err := tx.QueryRow(ctx, sql.Text("maint/forfeited.sql"), k.sample.ID).Scan(&emptied); err != nil {
			return err
		}
		if err := k.markStale(ctx, tx, fault); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, sql.Text("maint/cut_off.sql"), k.sample.ID); err != nil {
			return err
		}
		if emptied = emptied && !p.Emptied; emptied {
			if err := sample.Empty(ctx, tx, k.sample); err != nil {
				return err
			}
		}
		return capture.Unsubscribe(ctx, tx, k.sample)
	}); err != nil {
		return err
	}
	if emptied {
		if err := sample.Tidy(ctx, k.conn, k.sample); err != nil && !missing(err) {
			return err
		}
	}
	return k.sweep(ctx)
}

// build reads the table and subscribes to the claims in one snapshot, so writers never wait.
func (k *keeper) build(ctx context.Context, claims []capture.Claimed, options sample.Options, rename func(capture.Source) bool) (summary sample.Summary, err error) {
	var built catalog.Sample
	err = k.snapshot(ctx, true, func(tx pgx.Tx, _ progress) error {
		built = *k.sample
		summary, err = buildIn(ctx, tx, &built, claims, options, rename)
		return err
	})
	if err == nil {
		k.sample = &built
	}
	return summary, err
}

func buildIn(ctx context.Context, tx pgx.Tx, s *catalog.Sample, claims []capture.Claimed, options sample.Options,
	rename func(capture.Source) bool,
) (summary sample.Summary, err error) {
	if err := capture.Subscribe(ctx, tx, s, claims); err != nil {
		return summary, err
	}
	for i := range s.Design.Joins {
		if _, err := noteForeignKey(ctx, tx, s, i+1); err != nil {
			return summary, err
		}
	}
	options.BeforeReshape = func(ctx context.Context, tx pgx.Tx) error { return view.Detach(ctx, tx, s.ID) }
	options.AfterReshape = func(ctx context.Context, tx pgx.Tx) error { return view.Reattach(ctx, tx, s.ID, options.Strict) }
	start := time.Now()
	if summary, err = sample.Build(ctx, tx, s, options); err == nil {
		err = publish(ctx, tx, s)
	}
	if pgsql.Code(err) == pgerrcode.LockNotAvailable && time.Since(start) > longAttempt {
		// Both have done their own waiting. Hide the code, so that the table is not read twenty times.
		return summary, errors.New(pgsql.Describe(err))
	} else if err != nil {
		return summary, err
	}
	if err := capture.Relocate(ctx, tx, s, rename); err != nil {
		return summary, err
	}
	if err := capture.Rebase(ctx, tx, s, capture.Everything); err != nil {
		return summary, err
	}
	_, err = tx.Exec(ctx, sql.Render("maint/scanned.sql", sample.SQL(s)))
	return summary, err
}

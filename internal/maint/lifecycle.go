package maint

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/design"
	"congressd/internal/pgsql"
	"congressd/internal/query/view"
	"congressd/internal/sample"
	"congressd/internal/schema"
)

// cleanUpTime bounds the undoing of a create that failed or was interrupted.
const cleanUpTime = 30 * time.Second

// Create makes a sample, installing the congress schema if this is the first. If it fails or ctx
// is cancelled, the database is left as it was.
func Create(ctx context.Context, conn *pgx.Conn, spec catalog.Spec, progress func(step string)) (*catalog.Sample, sample.Summary, error) {
	s, err := design.Resolve(ctx, conn, spec)
	if err != nil {
		return nil, sample.Summary{}, err
	}
	first := errors.Is(schema.Check(ctx, conn), schema.ErrNotInstalled)
	var summary sample.Summary
	if err = schema.Up(ctx, conn.Config()); err == nil {
		summary, err = build(ctx, conn, s, sample.Options{Strict: true, Progress: progress})
	}
	if err != nil && first {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTime)
		defer cancel()
		err = errors.Join(err, uninstallIfEmpty(ctx, conn.Config()))
	}
	return s, summary, err
}

// Rebuild draws a sample anew under spec: its own, or another to redefine it.
func Rebuild(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, spec catalog.Spec, options sample.Options) (*catalog.Sample, sample.Summary, error) {
	next, err := design.Again(ctx, conn, s, spec)
	if err != nil {
		return nil, sample.Summary{}, err
	}
	summary, err := build(ctx, conn, next, options)
	return next, summary, err
}

func build(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, options sample.Options) (summary sample.Summary, err error) {
	tx, err := sample.Begin(ctx, conn, s)
	if err != nil {
		return summary, err
	}
	defer pgsql.Rollback(ctx, tx)
	rebuild := s.ID != 0
	if !rebuild {
		if err := sample.Prepare(ctx, tx, s); err != nil {
			return summary, err
		}
	}
	if summary, err = sample.Build(ctx, tx, s, options); err != nil {
		return summary, err
	}
	if err := tx.Commit(ctx); err != nil || !rebuild {
		return summary, err
	}
	return summary, sample.Tidy(ctx, conn, s)
}

// Verify compares a sample with its table.
func Verify(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (sample.Report, error) {
	tx, err := sample.Begin(ctx, conn, s)
	if err != nil {
		return sample.Report{}, err
	}
	defer pgsql.Rollback(ctx, tx)
	return sample.Verify(ctx, tx, s)
}

// Drop removes a sample with its triggers and named views. Users' own objects that are built on
// it stop it, unless cascade lets them go too.
func Drop(ctx context.Context, conn *pgx.Conn, s *catalog.Sample, cascade bool) error {
	return pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return drop(ctx, tx, s, cascade) })
}

func drop(ctx context.Context, tx pgx.Tx, s *catalog.Sample, cascade bool) error {
	if !cascade {
		if _, err := view.DropOf(ctx, tx, s.ID); err != nil {
			return err
		}
	}
	return sample.Drop(ctx, tx, s, cascade)
}

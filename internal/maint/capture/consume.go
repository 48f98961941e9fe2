package capture

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// distinct returns one feed for each queue. A table that is joined twice has only one.
func distinct(feeds []*Feed) (once []*Feed) {
	for _, f := range feeds {
		if !slices.ContainsFunc(once, func(other *Feed) bool { return other.Queue() == f.Queue() }) {
			once = append(once, f)
		}
	}
	return once
}

// Shared reports whether Consume leaves entries for Collect.
func (f *Feed) Shared() bool { return len(f.Others) > 0 || f.marked }

// Consume takes the entries that a condition picks as applied. A queue's only reader deletes them;
// TRUNCATE would block writers. Entries commit out of order, so no high-water mark could stand in.
//
// A sample whose claim is not in tx's snapshot will be built in a later one, and needs none of them.
func Consume(ctx context.Context, tx pgx.Tx, feeds []*Feed, within string) error {
	for _, f := range distinct(feeds) {
		statement := "DELETE FROM " + f.Queue() + " WHERE " + within
		if f.Shared() {
			statement = sql.Render("maint/capture/mark.sql", unpacking{Feed: f, Within: within})
		}
		if _, err := tx.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// SetBacklog tells writers how many rows are still queued. At 0, the next one notifies the daemon.
// For a shared queue Collect does it.
func SetBacklog(ctx context.Context, tx pgx.Tx, feeds []*Feed, rows int64) error {
	for _, f := range distinct(feeds) {
		if f.Shared() {
			continue
		}
		if err := f.setBacklog(ctx, tx, rows); err != nil {
			return err
		}
	}
	return nil
}

func (c Capture) setBacklog(ctx context.Context, tx pgx.Tx, rows int64) error {
	_, err := tx.Exec(ctx, `SELECT setval($1::text, $2)
		WHERE pg_sequence_last_value($1::text::regclass) <> $2 AND pg_sequence_last_value($3::text::regclass) = 0`,
		c.Queued(), rows, c.Halted())
	return err
}

// Collect deletes what all the readers of a sample's queues are done with. tx must be repeatable
// read. It fails to serialize if another Collect is ahead of it, which leaves nothing to do.
func Collect(ctx context.Context, tx pgx.Tx, feeds []*Feed) error {
	for _, f := range distinct(feeds) {
		if f.Legacy() {
			continue
		}
		if _, err := tx.Exec(ctx, sql.Text("maint/capture/forget_truncations.sql"), f.Schema); err != nil {
			return err
		}
		if !f.Shared() {
			continue
		}
		if _, err := tx.Exec(ctx, sql.Render("maint/capture/collect.sql", struct {
			Capture
			Readers string
		}{f.Capture, pgsql.IntArray(append([]int32{f.ID}, f.Others...))})); err != nil {
			return err
		}
		var rows int64
		if err := tx.QueryRow(ctx, "SELECT coalesce(sum(size), 0) FROM "+f.Queue()).Scan(&rows); err != nil {
			return err
		}
		if err := f.setBacklog(ctx, tx, rows); err != nil {
			return err
		}
	}
	return nil
}

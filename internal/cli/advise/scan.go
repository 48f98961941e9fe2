package advise

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/sample/design"
)

// scan runs do in a transaction fit for reading the table through a sample's expressions. It gives
// way to DDL and starts again, so do must be safe to repeat.
func (p *proposer) scan(ctx context.Context, spec catalog.Spec, do func(pgx.Tx, sample.Template) error) error {
	if err := p.watcher.Ready(ctx); err != nil {
		return err
	}
	return pgsql.RetryLocks(ctx, func() error {
		return p.watcher.Watch(ctx, p.conn, func() error { return p.scanOnce(ctx, spec, do) })
	})
}

func (p *proposer) scanOnce(ctx context.Context, spec catalog.Spec, do func(pgx.Tx, sample.Template) error) error {
	s, err := design.Resolve(ctx, p.conn, spec)
	if err != nil {
		return err
	}
	tx, err := sample.Begin(ctx, p.conn, s)
	if err != nil {
		return err
	}
	defer pgsql.Rollback(ctx, tx)
	return do(tx, sample.SQL(s))
}

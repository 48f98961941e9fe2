package sample

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// reader is a way for a build to read its table. The build calls the methods in this order.
type reader interface {
	// count is Template.count.
	count(ctx context.Context, tx pgx.Tx) error
	// tails narrows tails to somewhat more than depth rows each, and returns a query of projected rows
	// that has all of those. It is called only if outliers are sought.
	tails(ctx context.Context, tx pgx.Tx, ts tails, depth, population int64) (string, error)
	// tally returns the query for the cells of a set that no other covers.
	tally(ctx context.Context, tx pgx.Tx, c cellTable) (string, error)
	// rows returns how to draw the strata in "counted", for the sample as it now is.
	rows(ctx context.Context, tx pgx.Tx, t Template, p plan) (draw, rowSource, error)
	// units returns a query of projected rows that has all which a unit sample keeps.
	units(u UnitTable) string
	// close drops the reader's scratch objects.
	close(ctx context.Context, tx pgx.Tx) error
}

func (t Template) newReader() reader {
	if t.Spec.OnePass {
		return newOnePass(t)
	}
	if set, found := t.setToShare(); found {
		return sharedScan{scans{t}, set}
	}
	return scans{t}
}

// scans reads the table anew for each step.
type scans struct{ Template }

func (s scans) tails(ctx context.Context, tx pgx.Tx, ts tails, depth, population int64) (string, error) {
	return s.projectValues(s.Table.SQL()), s.narrowByPilot(ctx, tx, ts, depth, population)
}

func (scans) tally(ctx context.Context, tx pgx.Tx, c cellTable) (string, error) {
	return c.ofTable(ctx, tx)
}

func (scans) rows(_ context.Context, _ pgx.Tx, t Template, p plan) (draw, rowSource, error) {
	return t.drawOf(p, p.population), t.scan(true), nil
}

func (scans) units(u UnitTable) string { return u.Source() }

func (scans) close(context.Context, pgx.Tx) error { return nil }

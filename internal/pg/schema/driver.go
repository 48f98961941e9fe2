package schema

import (
	"context"
	"errors"
	"io"

	"github.com/golang-migrate/migrate/v4/database"
	"github.com/jackc/pgx/v5"
)

// driver lets golang-migrate work inside one transaction that has run the bootstrap. The library's
// own pgx driver would commit a dirty version before each step, and wait without limit for a
// session lock that a pooler hands to other clients.
type driver struct {
	ctx context.Context //nolint:containedctx // the library's interface passes none
	tx  pgx.Tx
}

func (*driver) Open(string) (database.Driver, error) { return nil, errors.ErrUnsupported }

// Drop is refused: uninstalling has to remove triggers and views outside the schema first.
func (*driver) Drop() error { return errors.ErrUnsupported }

// The transaction holds the lock, and its owner ends it.
func (*driver) Lock() error   { return nil }
func (*driver) Unlock() error { return nil }
func (*driver) Close() error  { return nil }

func (d *driver) Run(step io.Reader) error {
	text, err := io.ReadAll(step)
	if err != nil {
		return err
	}
	_, err = d.tx.Exec(d.ctx, string(text))
	return err
}

func (d *driver) SetVersion(version int, dirty bool) error {
	_, err := d.tx.Exec(d.ctx, recordVersion(version, dirty))
	return err
}

func (d *driver) Version() (version int, dirty bool, err error) {
	state, err := Inspect(d.ctx, d.tx)
	if state.Version == 0 {
		return database.NilVersion, false, err
	}
	return state.Version, state.Dirty, err
}

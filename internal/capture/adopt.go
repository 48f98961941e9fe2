package capture

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/sql"
)

// newMember is what congress.capture_fault says when a new member is a sample's only fault.
const newMember = "a new partition or child table has yet to be counted"

// ErrUnadoptable says that a new partition cannot be followed live.
var ErrUnadoptable = errors.New("one of its table's new partitions is foreign or unlogged")

// Adopts reports whether a sample can take in new partitions without a rebuild. A synopsis cannot,
// because any of its batches may read the table, new partitions and all.
func Adopts(s *catalog.Sample) bool {
	return s.Design.Maintenance == catalog.Live && s.Table.Kind == "p" && len(s.Dimensions) == 0
}

// Grown reports whether Watch and Adopt would mend the fault.
func (h Health) Grown(s *catalog.Sample) bool {
	return h.Fault == newMember && !h.Restored && !h.Truncated && h.Fits && Adopts(s)
}

// newcomers returns the sampled table's tree with only the members that are not yet recorded.
func newcomers(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (tree, error) {
	var known []uint32
	if err := tx.QueryRow(ctx, "SELECT members::oid[] FROM congress.sources WHERE sample_id = $1 AND place = 0", s.ID).Scan(&known); err != nil {
		return tree{}, err
	}
	t, err := loadTree(ctx, tx, Sources(s)[0])
	t.Members = slices.DeleteFunc(t.Members, func(m member) bool { return slices.Contains(known, m.OID) })
	switch {
	case err != nil:
	case len(t.Members) == 0:
		err = ErrChanged
	case slices.ContainsFunc(t.Members, func(m member) bool { return !m.Capturable }):
		err = ErrUnadoptable
	}
	return t, err
}

// Watch gives new partitions the TRUNCATE trigger, which unlike the row trigger they do not
// inherit. It holds off their writers alone. tx is as for Install.
func Watch(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t, err := newcomers(ctx, tx, s)
	if err == nil {
		_, err = tx.Exec(ctx, sql.Render("capture/triggers.sql", t))
	}
	return err
}

// Adopt queues all the rows of new partitions, in place of whatever their triggers have queued, and
// records the partitions. It follows Watch, in a snapshot in which the sample is Grown.
func Adopt(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t, err := newcomers(ctx, tx, s)
	if err != nil {
		return err
	}
	tag, err := tx.Exec(ctx, sql.Text("capture/add_members.sql"), s.ID, t.oids(), t.triggerPrefix())
	if err != nil {
		return err
	} else if tag.RowsAffected() == 0 {
		return ErrChanged
	}
	if _, err := tx.Exec(ctx, sql.Render("capture/adopt.sql", t)); err != nil {
		return err
	}
	return Rebase(ctx, tx, s)
}

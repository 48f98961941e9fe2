package capture

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
	"congressd/sql"
)

// Health is how a sample's tables compare with what was recorded of them.
type Health struct {
	// Fault says why changes may have been missed. Install and a build mend it.
	Fault string
	// Truncated is set after a TRUNCATE, which a build alone mends.
	Truncated bool
	// Restored is set in a database that was restored or upgraded. Until Rebase, a change that is
	// made and undone there goes unseen.
	Restored bool
	// Shifted is set after harmless DDL. Rebase keeps two such changes from adding up to a fault,
	// and makes the check for staleness cheap again.
	Shifted bool
	// Live is set while the sample has triggers, and Fits while they queue what its Design needs.
	Live, Fits bool
}

// Check returns the health of a sample that the connected role owns. It needs a pinned search_path.
func Check(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (Health, error) {
	var relations []uint32
	for _, source := range Sources(s) {
		relations = append(relations, source.Relation.OID)
	}
	rows, _ := db.Query(ctx, sql.Text("capture/health.sql"), s.ID, recipe(s), relations)
	return pgx.CollectOneRow(rows, pgx.RowToStructByPos[Health])
}

// Rebase records the tables as they are in tx's snapshot, in which Check must find no fault.
func Rebase(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if _, err := tx.Exec(ctx, sql.Text("capture/dependencies.sql"), s.ID, s.Design.Functions, sourceNames(s.Design.Key)); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, sql.Text("capture/baseline.sql"), s.ID)
	return err
}

// Clear discards all that is queued in tx's snapshot, for a build that has read the tables in the
// same one. It deletes, because TRUNCATE would block writers and lose what they queued since.
func Clear(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if s.Design.Maintenance != catalog.Live {
		return nil
	}
	for _, source := range Sources(s) {
		if _, err := tx.Exec(ctx, "DELETE FROM "+source.Queue()+" WHERE true"); err != nil {
			return err
		}
	}
	if _, err := tx.Exec(ctx, "DELETE FROM congress.truncations WHERE sample_id = $1", s.ID); err != nil {
		return err
	}
	return SetBacklog(ctx, tx, s, 0)
}

// SetBacklog tells writers how many rows are still queued. At 0, the next one rings the doorbell.
func SetBacklog(ctx context.Context, db pgsql.Querier, s *catalog.Sample, rows int64) error {
	_, err := db.Exec(ctx, "SELECT setval($1::text, $2) WHERE pg_sequence_last_value($1::text::regclass) <> $2",
		Source{Sample: s}.Queued(), rows)
	return err
}

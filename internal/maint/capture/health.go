package capture

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Health is how a sample's tables compare with what was recorded of them.
type Health struct {
	// Fault says why changes may have been missed. A build with a new claim mends it.
	Fault string
	// Restored is set in a database that was restored or upgraded. Until Relocate and Rebase, a
	// change that is made and undone there goes unseen.
	Restored bool
	// Unverified is set when nothing is known to be wrong, but something could be.
	Unverified bool
	// Shifted is set after any DDL. Rebase keeps two harmless changes from adding up to a fault, and
	// makes the check for staleness cheap again.
	Shifted bool
	// Changes are the members whose rows came or went without being queued.
	Changes []MemberChange
}

// MemberChange is a table, partition or child table that is not as the sample counted it.
type MemberChange struct {
	Place    int    `json:"place"`
	Relation uint32 `json:"relation,string"`
	// Change is "added", "removed", "rewired" or "truncated".
	Change string `json:"change"`
}

// Reason says why the change calls for a rebuild, where it does.
func (c MemberChange) Reason() string {
	switch c.Change {
	case "added":
		return "a table that it reads has a new partition or child table"
	case "truncated":
		if c.Place == 0 {
			return "its table was truncated"
		}
		return "a table that it joins was truncated"
	}
	return "a partition or child table was detached or dropped"
}

// Check returns the health of a sample that the connected role owns. It needs a pinned search_path.
func Check(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (health Health, err error) {
	if health, err = QuickCheck(ctx, db, s); err != nil || health.Fault != "" || health.Shifted {
		return health, err
	}
	err = db.QueryRow(ctx, "SELECT coalesce(congress.capture_fault($1), '')", s.ID).Scan(&health.Fault)
	return health, err
}

// QuickCheck is Check at the cost of a query on the sample, while nothing has changed. It then misses
// what no catalog row of the sample's shows, such as a role that has lost its membership of another.
func QuickCheck(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (Health, error) {
	var unchanged bool
	if err := db.QueryRow(ctx, "SELECT congress.unchanged($1)", s.ID).Scan(&unchanged); err != nil || unchanged {
		return Health{}, err
	}
	rows, _ := db.Query(ctx, sql.Text("maint/capture/health.sql"), s.ID)
	return pgx.CollectOneRow(rows, pgx.RowToStructByPos[Health])
}

// Relocate stores the OIDs that a sample's tables have today, as after a restore or a swap. A source
// follows the name that its table has now if rename is set, or if it is another table than before.
func Relocate(ctx context.Context, tx pgx.Tx, s *catalog.Sample, rename func(Source) bool) error {
	var dimensions []uint32
	for _, source := range Sources(s) {
		if source.Place > 0 {
			dimensions = append(dimensions, source.Relation.OID)
		}
		if _, err := tx.Exec(ctx, `UPDATE congress.sources
			SET relation_oid = $3, followed_name = CASE WHEN $4 THEN congress.name_of($3) ELSE followed_name END
			WHERE sample_id = $1 AND place = $2`, s.ID, source.Place, source.Relation.OID, rename(source)); err != nil {
			return err
		}
	}
	_, err := tx.Exec(ctx, `UPDATE congress.samples
		SET relation_oid = $2, dimension_oids = coalesce($3::oid[], '{}'), installation = (TABLE congress.installation), unverified = false
		WHERE id = $1`, s.ID, s.Table.OID, dimensions)
	return err
}

// Everything says of any member that it was counted.
func Everything(uint32) bool { return true }

// Nothing says of no member that it was counted.
func Nothing(uint32) bool { return false }

// Rebase records the tables, and the sample's own objects, as they are in tx's snapshot. The sample
// must have followed every change that Check finds there. counted says which members tx has read.
func Rebase(ctx context.Context, tx pgx.Tx, s *catalog.Sample, counted func(member uint32) bool) error {
	if err := RecordMembers(ctx, tx, s, counted); err != nil {
		return err
	}
	return RecordSources(ctx, tx, s)
}

// RecordSources is the second step of Rebase.
func RecordSources(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if _, err := tx.Exec(ctx, sql.Text("maint/capture/record_sources.sql"), s.ID, s.Design.Functions, sourceNames(s.Design.Key)); err != nil {
		return err
	}
	dependencies := append([]catalog.Dependency{}, s.Design.Dependencies...) // JSON has null for a nil slice.
	if _, err := tx.Exec(ctx, sql.Text("maint/capture/record_referenced.sql"), s.ID, dependencies); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, sql.Text("maint/capture/baseline.sql"), s.ID)
	return err
}

// RecordMembers is the first step of Rebase, after which Feeds knows today's partitions.
func RecordMembers(ctx context.Context, tx pgx.Tx, s *catalog.Sample, counted func(member uint32) bool) error {
	type unfollowed struct {
		Relation uint32
		Since    time.Time
	}
	rows, _ := tx.Query(ctx, `WITH was AS (DELETE FROM congress.members WHERE sample_id = $1 RETURNING relation, unfollowed_since)
		SELECT relation, min(unfollowed_since) FROM was WHERE unfollowed_since IS NOT NULL GROUP BY 1`, s.ID)
	was, err := pgx.CollectRows(rows, pgx.RowToStructByPos[unfollowed])
	if err != nil {
		return err
	}
	var (
		relations []uint32
		times     []time.Time
	)
	for _, member := range slices.DeleteFunc(was, func(m unfollowed) bool { return counted(m.Relation) }) {
		relations = append(relations, member.Relation)
		times = append(times, member.Since)
	}
	_, err = tx.Exec(ctx, sql.Text("maint/capture/record_members.sql"), s.ID, relations, times)
	return err
}

// NoteFilled records which members have come to hold rows, so that a restore without them shows.
func NoteFilled(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	_, err := tx.Exec(ctx, `UPDATE congress.members SET filled = true
		WHERE sample_id = $1 AND CASE WHEN NOT filled AND holds_rows THEN pg_relation_size(relation) > 0 END`, s.ID)
	return err
}

// Seal leaves a sample's captures open only to those who may read them.
func Seal(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	_, err := execAll(ctx, tx, sql.Text("maint/capture/seal.sql"), s.ID)
	return err
}

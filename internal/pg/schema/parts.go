package schema

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Part is the schema of a sample or of a capture.
type Part struct {
	OID     uint32
	Name    string
	Capture bool
	// ID is the sample's or the capture's number.
	ID    int32
	Owner string
	// Held is set when the connected role holds the owner's rights.
	Held bool
}

// Parts finds them in the system catalogs, so it needs no congress schema. The search_path must be pinned.
func Parts(ctx context.Context, q pgsql.Querier) ([]Part, error) {
	rows, _ := q.Query(ctx, sql.Text("pg/schema/parts.sql"))
	return pgx.CollectRows(rows, pgx.RowToStructByPos[Part])
}

// OIDs returns the parts' OIDs.
func OIDs(parts []Part) []uint32 {
	oids := make([]uint32, len(parts))
	for i, part := range parts {
		oids[i] = part.OID
	}
	return oids
}

// View is an approx_ view or a named view, which stand in users' schemas.
type View struct {
	OID uint32
	// SQL is the qualified name, as the server quotes it.
	SQL   string
	Owner string
}

// ViewsOn finds those that are built on the schemas with these OIDs. The search_path must be pinned.
func ViewsOn(ctx context.Context, q pgsql.Querier, schemas []uint32) ([]View, error) {
	rows, _ := q.Query(ctx, sql.Text("pg/schema/views.sql"), schemas)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[View])
}

package maint

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Sighting is what Survey saw of one sample.
type Sighting struct {
	ID int32
	// Version changes when the sample must be loaded again.
	Version string
	// Due is set if a pass may find something to do.
	Due bool

	captures []string
}

const surveySettings = pgsql.PinSearchPath + "; " + pgsql.ShortLockWait + "; SET LOCAL jit = off"

// Survey looks at all the connected role's samples at once, for far less than a pass over each
// would cost. It sees queued changes and, if catalogs is set, DDL, which costs most.
func Survey(ctx context.Context, conn *pgx.Conn, catalogs bool) (sightings []Sighting, err error) {
	if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath+"; SET LOCAL jit = off", func(tx pgx.Tx) (err error) {
		rows, _ := tx.Query(ctx, sql.Text("maint/survey.sql"), abandonedAfter, catalogs)
		sightings, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (s Sighting, err error) {
			err = row.Scan(&s.ID, &s.Version, &s.Due, &s.captures)
			return s, err
		})
		return err
	}); err != nil {
		return nil, err
	}
	var schemas []string
	for _, s := range sightings {
		schemas = append(schemas, s.captures...)
	}
	busy, err := busyCaptures(ctx, conn, slices.Compact(slices.Sorted(slices.Values(schemas))))
	if pgsql.Code(err) != "" {
		// A queue is locked, or has just gone. Each sample's pass finds out which.
		busy = schemas
		err = nil
	}
	for i, s := range sightings {
		sightings[i].Due = s.Due || slices.ContainsFunc(s.captures, func(schema string) bool { return slices.Contains(busy, schema) })
	}
	return sightings, err
}

// busyCaptures returns those that have entries, or whose writers think so and will not notify.
func busyCaptures(ctx context.Context, conn *pgx.Conn, schemas []string) (busy []string, err error) {
	if len(schemas) == 0 {
		return nil, nil
	}
	tests := make([]string, len(schemas))
	for i, schema := range schemas {
		c := capture.Capture{Schema: schema}
		tests[i] = fmt.Sprintf("CASE WHEN pg_sequence_last_value(%s) <> 0 OR EXISTS (SELECT FROM %s) THEN %s END",
			pgsql.Literal(c.Queued()), c.Queue(), pgsql.Literal(schema))
	}
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, surveySettings, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, "SELECT array_remove(ARRAY["+strings.Join(tests, ", ")+"], NULL)").Scan(&busy)
	})
	return busy, err
}

// Written returns those of a survey's samples whose writers have counted a change since. It takes one
// cheap query, and misses a change that a pass reset the count over.
func Written(ctx context.Context, db pgsql.Querier, sightings []Sighting) (written []Sighting, err error) {
	var schemas, counted []string
	for _, s := range sightings {
		schemas = append(schemas, s.captures...)
	}
	if schemas == nil {
		return nil, nil
	}
	if err := db.QueryRow(ctx, sql.Text("maint/written.sql"), schemas).Scan(&counted); err != nil {
		return nil, err
	}
	for _, s := range sightings {
		if s.Due = slices.ContainsFunc(s.captures, func(schema string) bool { return slices.Contains(counted, schema) }); s.Due {
			written = append(written, s)
		}
	}
	return written, nil
}

// Pending reports whether a live sample has changes queued. It is far cheaper than Refresh.
func Pending(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (pending bool, err error) {
	err = db.QueryRow(ctx, "SELECT queued_at IS NOT NULL FROM "+s.Object("lag")).Scan(&pending)
	return pending, err
}

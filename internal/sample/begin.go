// Package sample builds, checks and drops samples. It keeps one invariant:
//
//	A stratum's sample is its n rows of lowest priority, and its population count is exact.
//
// All the work on rows happens inside the server; only counts travel to Go. The steps take a
// transaction, so that package maint can join them with capture:
//
//	tx, err := sample.Begin(ctx, conn, s)
//	err = sample.Prepare(ctx, tx, s) // only for a new sample
//	summary, err := sample.Build(ctx, tx, s, sample.Options{})
//	err = tx.Commit(ctx)
//	err = sample.Tidy(ctx, conn, s)
package sample

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Settings starts every transaction that evaluates a sample's expressions or priorities.
const Settings = pgsql.PinSearchPath + "; " + pgsql.PinFormats + "; " + pgsql.KeepDDLLocal +
	"; SET LOCAL jit = off; SET LOCAL array_nulls = on; SET LOCAL quote_all_identifiers = off"

// Lock is the statement that makes a sample's maintainers take turns. Readers never wait for it,
// and it takes no snapshot.
func Lock(s *catalog.Sample) string { return "LOCK TABLE " + s.Object("lock") + " IN EXCLUSIVE MODE" }

// LockTables returns the statements that lock the table and its dimensions as a SELECT would. They
// must come before the snapshot is taken: TRUNCATE and a rewriting ALTER would leave an older
// snapshot an empty table.
func LockTables(s *catalog.Sample) (string, error) {
	var locks []string
	for _, rel := range append([]catalog.Relation{s.Table}, s.Dimensions...) {
		switch rel.Kind {
		case "":
			return "", fmt.Errorf("a table of sample %s has been dropped; run \"congressd drop %[1]s\"", pgsql.Display(s.Name))
		case "r", "p", "v":
			locks = append(locks, "LOCK TABLE "+rel.SQL()+" IN ACCESS SHARE MODE")
		}
	}
	return strings.Join(locks, "; "), nil
}

// Begin opens a transaction that sees the table and the sample in one snapshot. It waits for any
// other maintainer.
func Begin(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (pgx.Tx, error) {
	tables, err := LockTables(s)
	if err != nil {
		return nil, err
	}
	setup := []string{Settings}
	if s.ID != 0 {
		setup = append(setup, Lock(s))
	}
	setup = append(setup, tables)
	tx, err := pgsql.Begin(ctx, conn, pgx.RepeatableRead, strings.Join(setup, "; "))
	if err != nil {
		return nil, err
	}
	if err := CheckCode(ctx, tx, s); err != nil {
		pgsql.Rollback(ctx, tx)
		return nil, err
	}
	return tx, nil
}

// CheckCode refuses a sample whose functions or view have passed to a role with fewer rights since
// it was made. It comes before any statement that evaluates them.
func CheckCode(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := catalog.CheckFunctions(ctx, tx, s.Design.Functions); err != nil || s.Table.Kind != "v" {
		return err
	}
	return catalog.CheckView(ctx, tx, s.Table)
}

// scanning runs do under the sample's own settings, and the planner's for reading a whole table. Left
// alone, the planner picks merge joins that are several times slower, and nested loops over tables
// that it has not yet seen filled.
func (t Template) scanning(ctx context.Context, tx pgx.Tx, do func() error) error {
	if _, err := tx.Exec(ctx, `SET LOCAL enable_mergejoin = off; SET LOCAL enable_nestloop = off;
		SELECT set_config('work_mem', greatest(setting::int, 32768)::text, true) FROM pg_settings WHERE name = 'work_mem'`); err != nil {
		return err
	}
	if err := t.favourShards(ctx, tx); err != nil {
		return err
	}
	if err := t.underOwnSettings(ctx, tx, do); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, "SET LOCAL enable_mergejoin TO DEFAULT; SET LOCAL enable_nestloop TO DEFAULT; SET LOCAL cpu_operator_cost TO DEFAULT")
	return err
}

// Tidy vacuums the sample's tables, which a rebuild leaves half dead.
func Tidy(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) error {
	t := SQL(s)
	var names []string
	for _, table := range t.tables() {
		names = append(names, t.Own(table))
	}
	_, err := conn.Exec(ctx, "VACUUM (SKIP_LOCKED) "+strings.Join(names, ", "))
	return err
}

package sample

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Empty deletes all that a sample holds of its table, and has its views refuse until it is built again.
func Empty(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	parts, err := findOptionalParts(ctx, tx, s)
	if err != nil {
		return err
	}
	for _, table := range slices.Concat(allTables, parts.Tables, SQL(s).unitTableNames()) {
		var exists bool
		if err := tx.QueryRow(ctx, "SELECT to_regclass($1) IS NOT NULL", s.Object(table)).Scan(&exists); err != nil {
			return err
		}
		if exists {
			if err := execAll(ctx, tx, "DELETE FROM "+s.Object(table)); err != nil {
				return err
			}
		}
	}
	return execAll(ctx, tx, "DELETE FROM congress.own_aux a WHERE "+SQL(s).InAux("a"),
		fmt.Sprintf("UPDATE congress.samples SET emptied = true, population = 0, strata = 0 WHERE id = %d", s.ID))
}

// Drop removes a sample with all that is in its schema. Users' objects that are built on its views
// stop it, unless cascade lets them go too. It waits for the sample's readers, so tx should come from
// pgsql.WithLockRetry.
func Drop(ctx context.Context, tx pgx.Tx, s *catalog.Sample, cascade bool) error {
	if err := execAll(ctx, tx, pgsql.KeepDDLLocal, Lock(s)); err != nil {
		return err
	}
	approx, found, err := FindView(ctx, tx, s)
	if err != nil {
		return err
	}
	parts, err := findOptionalParts(ctx, tx, s)
	if err != nil {
		return err
	}
	var views []string
	for _, name := range append(parts.Views, "sample", "strata") {
		views = append(views, s.Object(name))
	}
	if found {
		views = append(views, approx.SQL())
	}
	ofUnits, err := findUnitViews(ctx, tx, s)
	if err != nil {
		return err
	}
	for _, view := range ofUnits {
		views = append(views, view.SQL())
	}
	dropViews := "DROP VIEW IF EXISTS " + strings.Join(views, ", ")
	if cascade {
		dropViews += " CASCADE"
	}
	err = execAll(ctx, tx, dropViews,
		"DELETE FROM congress.own_aux a WHERE "+SQL(s).InAux("a"),
		fmt.Sprintf("DELETE FROM congress.samples WHERE id = %d", s.ID),
		"DROP SCHEMA "+s.Schema()+" CASCADE")
	if pgsql.Code(err) == pgerrcode.DependentObjectsStillExist {
		return fmt.Errorf("other objects are built on sample %s; drop them first, or add --cascade: %w", pgsql.Display(s.Name), err)
	}
	return err
}

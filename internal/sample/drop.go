package sample

import (
	"context"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/catalog"
	"congressd/internal/pgsql"
)

// Drop removes a sample with all that is in its schema, and so the triggers that call into it.
// Users' objects that are built on its views stop it, unless cascade lets them go too. It locks the
// table, so tx should come from pgsql.WithLockRetry.
func Drop(ctx context.Context, tx pgx.Tx, s *catalog.Sample, cascade bool) error {
	if err := execAll(ctx, tx, pgsql.KeepDDLLocal, Lock(s)); err != nil {
		return err
	}
	approx, found, err := FindView(ctx, tx, s)
	if err != nil {
		return err
	}
	views := "DROP VIEW IF EXISTS " + s.Object("sample") + ", " + s.Object("strata")
	if found {
		views += ", " + approx.SQL()
	}
	if cascade {
		views += " CASCADE"
	}
	err = execAll(ctx, tx, views,
		"DELETE FROM congress.aux a WHERE "+SQL(s).InAux("a"),
		fmt.Sprintf("DELETE FROM congress.samples WHERE id = %d", s.ID),
		"DROP SCHEMA "+s.Schema()+" CASCADE")
	if pgsql.Code(err) == pgerrcode.DependentObjectsStillExist {
		return fmt.Errorf("other objects are built on sample %s; drop them first, or add --cascade: %w", pgsql.Display(s.Name), err)
	}
	return err
}

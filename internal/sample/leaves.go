package sample

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// scanOf returns the Template for reading a sample's table in tx. A partition that is attached
// meanwhile is left out, and is counted by a later pass.
func scanOf(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (Template, error) {
	t := SQL(s)
	if !s.Design.Leaves {
		return t, nil
	}
	err := tx.QueryRow(ctx, sql.Text("sample/leaves.sql"), s.Table.OID).Scan(&t.leaves)
	return t, err
}

// storeCells adds up tallies by leaf and group into the table of cells.
func (t Template) storeCells(ctx context.Context, tx pgx.Tx, tallies string) error {
	_, err := tx.Exec(ctx, "INSERT INTO "+t.Own("cells")+" "+t.fromTallies("sample/cells.sql", tallies))
	return err
}

// AddLeaves gives a sample of the first format the means to keep its counts by leaf, and updates s.
// Attribute then fills them in. It holds the sample's readers back until tx ends.
func AddLeaves(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	s.Design.Leaves = true
	if _, err := tx.Exec(ctx, sql.Render("sample/add_leaves.sql", SQL(s))); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, "UPDATE congress.samples SET design = $2, unverified = true WHERE id = $1", s.ID, s.Design); err != nil {
		return err
	}
	return Seal(ctx, tx, s)
}

// ForgetLeaves puts every stored row in the leaf 0, for a sample whose leaves are not known.
func ForgetLeaves(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t := SQL(s)
	for _, u := range t.UnitTables() {
		if err := execAll(ctx, tx, "UPDATE "+u.Rows()+" SET _congress_leaf = 0"); err != nil {
			return err
		}
	}
	return execAll(ctx, tx, "UPDATE "+t.Own("rows")+" SET _congress_leaf = 0", "UPDATE "+t.Own("reserve")+" SET _congress_leaf = 0")
}

// Attribute reads the table, to find the counts and cells of each leaf and the leaf of each stored row.
// It changes no answer. The sample must stand where tx sees the table.
func Attribute(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t, err := scanOf(ctx, tx, s)
	if err != nil {
		return err
	}
	identity := "_priority"
	if len(s.Design.Key) == 0 {
		plain := *s
		plain.Design.Leaves = false
		identity = "ROW(" + SQL(&plain).Columns("") + `)::text COLLATE "C"`
	}
	return t.scanning(ctx, tx, func() error {
		tallies, err := t.tallyQuery(ctx, tx)
		if err != nil {
			return err
		}
		if err := execAll(ctx, tx, "DELETE FROM "+t.Own("cells")); err != nil {
			return err
		}
		if err := t.storeCells(ctx, tx, tallies); err != nil {
			return err
		}
		if err := t.attributeSets(ctx, tx); err != nil {
			return err
		}
		for _, u := range t.UnitTables() {
			if err := u.redraw(ctx, tx, "true"); err != nil {
				return err
			}
		}
		return execAll(ctx, tx, sql.Render("sample/attribute.sql", struct {
			Template
			Source, Identity string
		}{t, t.projectTable(false), identity}))
	})
}

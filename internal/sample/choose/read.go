package choose

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/sample/design"
	"congressd/sql"
)

// Read gathers the Facts of a Spec's table. It refuses the tables that a build would.
func Read(ctx context.Context, conn *pgx.Conn, spec catalog.Spec) (facts Facts, err error) {
	if err := Check(spec); err != nil {
		return facts, err
	}
	s, err := design.Resolve(ctx, conn, trial(spec))
	if err != nil {
		return facts, err
	}
	watcher := pgsql.LockWatcherOf(conn)
	if err := watcher.Ready(ctx); err != nil {
		return facts, err
	}
	err = pgsql.RetryLocks(ctx, func() error {
		return watcher.Watch(ctx, conn, func() (err error) {
			facts, err = read(ctx, conn, s)
			return err
		})
	})
	if err != nil {
		return facts, fmt.Errorf("cannot look at %s to choose its options: %w", s.Table, err)
	}
	return facts, nil
}

// Table returns the relation that a Spec names.
func Table(ctx context.Context, conn *pgx.Conn, spec catalog.Spec) (catalog.Relation, error) {
	s, err := design.Resolve(ctx, conn, trial(spec))
	if err != nil {
		return catalog.Relation{}, err
	}
	return s.Table, nil
}

// trial closes a Spec with the least that package design takes.
func trial(spec catalog.Spec) catalog.Spec {
	spec.Size = cmp.Or(spec.Size, someSize)
	if !namesStrata(spec) {
		spec.Strategy = catalog.House
	}
	if spec.Time != "" && len(spec.Columns) > 0 {
		spec.Columns = append(slices.Clone(spec.Columns), spec.Time)
	}
	spec.Time = ""
	return spec
}

func read(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (Facts, error) {
	facts := Facts{Table: s.Table.String(), Measures: s.Design.Measures, Moments: s.Design.Moments}
	tx, err := sample.Begin(ctx, conn, s)
	if err != nil {
		return facts, err
	}
	defer pgsql.Rollback(ctx, tx)
	rows, _ := tx.Query(ctx, sql.Text("sample/choose/parts.sql"), s.Table.OID)
	parts, err := pgx.CollectRows(rows, pgx.RowToStructByPos[part])
	if err != nil {
		return facts, err
	}
	if s.Design.Leaves {
		facts.Leaves = len(parts)
	}
	if facts.Columns, err = readColumns(ctx, tx, s); err != nil {
		return facts, err
	}
	if err := readPilot(ctx, tx, s, parts, &facts); err != nil {
		return facts, err
	}
	for i, c := range facts.Columns {
		if c.Distinct < 0 { // The server gives a number that grows with the table as a negative share of it.
			facts.Columns[i].Distinct *= -facts.Rows
		}
	}
	return facts, nil
}

// part is a relation that holds some of the table's rows.
type part struct {
	Name string
	// Local is set if it has pages on this server, and Unknown for a foreign table with no statistics.
	Local, Unknown bool
	// Rows is by the statistics of a local part, or 0.
	Pages, Bytes, Rows float64
}

// columnUse is a row of columns.sql.
type columnUse struct {
	Name, Quoted string
	Kinds        []string
	Distinct     float64
}

func readColumns(ctx context.Context, tx pgx.Tx, s *catalog.Sample) ([]Column, error) {
	rows, _ := tx.Query(ctx, sql.Text("sample/design/identifiers.sql"), s.Table.OID)
	identifiers, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, err
	}
	rows, _ = tx.Query(ctx, sql.Text("sample/choose/columns.sql"), s.Table.OID)
	uses, err := pgx.CollectRows(rows, pgx.RowToStructByPos[columnUse])
	if err != nil {
		return nil, err
	}
	var columns []Column
	for _, stored := range s.Design.Columns {
		if stored.Join != "" {
			continue
		}
		at := slices.IndexFunc(uses, func(u columnUse) bool { return u.Name == stored.Name })
		if at < 0 {
			return nil, errors.New("its columns have just changed; try again")
		}
		use := uses[at]
		inKey := slices.ContainsFunc(s.Design.Key, func(c catalog.Column) bool { return c.Name == stored.Name })
		unique := slices.Contains(use.Kinds, "unique")
		columns = append(columns, Column{
			Column:       stored,
			Quoted:       use.Quoted,
			Identifier:   inKey || slices.Contains(identifiers, stored.Name),
			Indexed:      unique || slices.Contains(use.Kinds, "index"),
			Unique:       unique,
			ForeignKey:   slices.Contains(use.Kinds, "foreign key"),
			PartitionKey: slices.Contains(use.Kinds, "partition"),
			Distinct:     use.Distinct,
		})
	}
	return columns, nil
}

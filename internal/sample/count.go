package sample

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
	"congressd/sql"
)

// count makes the scratch table "counted": a row for each stratum, with its GID, its values, its
// population and its totals. If the sample keeps those by leaf, they are left in "tallied".
func (t Template) count(ctx context.Context, tx pgx.Tx) error {
	if err := t.prepareBands(ctx, tx); err != nil {
		return err
	}
	return t.withPeekedExtents(ctx, tx, func(extents Extents) error {
		tallies, err := t.tallyWithin(ctx, tx, extents)
		if err != nil {
			return err
		}
		return t.countTallies(ctx, tx, tallies)
	})
}

func (t Template) prepareBands(ctx context.Context, tx pgx.Tx) error {
	if t.Design.Strategy != catalog.Optimal {
		return nil
	}
	return t.chooseBands(ctx, tx)
}

// countTallies is the end of count, for a query like tallyQuery.
func (t Template) countTallies(ctx context.Context, tx pgx.Tx, tallies string) error {
	// Unlike INSERT, CREATE TABLE AS may scan with parallel workers.
	if t.Design.Leaves {
		if _, err := tx.Exec(ctx, "CREATE UNLOGGED TABLE "+t.Own("tallied")+" AS "+tallies); err != nil {
			return err
		}
		tallies = "TABLE " + t.Own("tallied")
	}
	_, err := tx.Exec(ctx, "CREATE UNLOGGED TABLE "+t.Own("counted")+" AS "+t.fromTallies("sample/count.sql", tallies))
	return err
}

// counted is the query that reads what count made.
func (t Template) counted() string { return "TABLE " + t.Own("counted") }

// tallyQuery reads the table, and gives one or more tallies for each stratum.
func (t Template) tallyQuery(ctx context.Context, tx pgx.Tx) (string, error) {
	return t.tallyWithin(ctx, tx, nil)
}

// tallying is the data of tally.sql.
type tallying struct {
	Summing
	CellKey string
	// Parts are relations of projected rows with their terms.
	Parts []string
}

func (t Template) tallyWithin(ctx context.Context, tx pgx.Tx, extents Extents) (string, error) {
	summing := t.Summing(extents)
	parts, err := t.parts(ctx, tx)
	for i, part := range parts {
		parts[i] = summing.WithTerms(summing.Only("("+t.projectValues(part)+")", t.CellKey()))
	}
	return sql.Render("sample/tally.sql", tallying{summing, t.CellKey(), parts}), err
}

// fromTallies fills in a template that adds up the tallies of a query.
func (t Template) fromTallies(template, tallies string) string {
	return sql.Render(template, struct {
		Template
		Tallies string
	}{t, tallies})
}

// checkKey refuses a key that no index vouches for and that does not identify a row. On shards
// that would move every key across the network, so there only NULLs are looked for, and
// duplicates show when they are drawn.
func (t Template) checkKey(ctx context.Context, tx pgx.Tx) error {
	var nulls []string
	for _, c := range t.Design.Key {
		nulls = append(nulls, "t."+pgsql.Ident(c.Name)+" IS NULL")
	}
	duplicates := "count(*) - count(DISTINCT " + t.priority(false) + ")"
	where := ""
	if t.Design.Sharding != "" {
		duplicates = "0"
		where = "WHERE " + strings.Join(nulls, " OR ")
	}
	var null, repeated int64
	err := tx.QueryRow(ctx, fmt.Sprintf("SELECT count(*) FILTER (WHERE %s), %s FROM %s AS t %s",
		strings.Join(nulls, " OR "), duplicates, t.Table.SQL(), where)).Scan(&null, &repeated)
	switch {
	case err != nil:
		return err
	case null > 0:
		return t.keyError("is NULL in " + text.Plural(null, "row", "rows"))
	case repeated > 0:
		return t.keyError("is not unique: it repeats in " + text.Plural(repeated, "row", "rows"))
	}
	return nil
}

func (t Template) keyError(fault string) error {
	names := make([]string, len(t.Design.Key))
	for i, c := range t.Design.Key {
		names[i] = pgsql.Display(c.Name)
	}
	return fmt.Errorf("the key (%s) of %s %s; name columns that identify a row with --key, or leave it out",
		strings.Join(names, ", "), t.Table, fault)
}

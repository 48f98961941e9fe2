package preflight

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

func publications(ctx context.Context, s input) ([]Warning, error) {
	var bySchema bool // PostgreSQL 14 cannot publish a schema.
	if err := s.tx.QueryRow(ctx, "SELECT to_regclass('pg_publication_namespace') IS NOT NULL").Scan(&bySchema); err != nil {
		return nil, err
	}
	rows, _ := s.tx.Query(ctx, sql.Render("cli/preflight/publications.sql", bySchema), s.parts)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (Warning, error) {
		var (
			name      string
			allTables bool
		)
		err := row.Scan(&name, &allTables)
		return Warning{Text: describePublication(pgsql.Display(name), allTables), Confirm: true}, err
	})
}

func describePublication(name string, allTables bool) string {
	const harm = ", and a subscriber that lacks them stops replicating; "
	if allTables {
		return "publication " + name + " is FOR ALL TABLES, so it takes in congressd's tables" + harm +
			"replace it with one that names your own tables or schemas, or make the samples on the subscriber"
	}
	return "publication " + name + " takes in tables of congressd's" + harm +
		"take the congress schemas and their tables out of it with ALTER PUBLICATION " + name + " DROP"
}

package console

import (
	"context"
	"regexp"
	"slices"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/sql"
)

// viewRemarks say what an answer is worth that a query computed itself, from what samples store.
var viewRemarks = map[query.Source]string{
	query.FromSample: "not exact: the query reads a sample through a view",
	query.FromTotals: "from totals through a view, as of their last refresh",
}

// sourceOfViews returns what a statement that runs unchanged reads through approx_ views: sampled rows,
// only totals, or neither.
func (r *report) sourceOfViews(ctx context.Context) (query.Source, error) {
	statement, err := analyze.Parse(r.request.SQL)
	if err != nil || len(statement.Relations) == 0 {
		return query.Exact, err
	}
	var schemas, names []string
	for _, name := range statement.Relations {
		schemas = append(schemas, name.Schema)
		names = append(names, name.Name)
	}
	var stored []string
	if err := r.Conn.QueryRow(ctx, sql.Text("cli/console/stored_tables.sql"), schemas, names).Scan(&stored); err != nil {
		return query.Exact, err
	}
	switch {
	case slices.ContainsFunc(stored, holdsRows.MatchString):
		return query.FromSample, nil
	case len(stored) > 0:
		return query.FromTotals, nil
	}
	return query.Exact, nil
}

// holdsRows matches the tables in a sample's schema that have sampled rows.
var holdsRows = regexp.MustCompile(`^(rows|reserve|unit_\d+)$`)

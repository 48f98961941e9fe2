package design

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// MaxMoments is the most columns that get moments unasked. Each costs what a measure does, so they
// have the same limit.
const MaxMoments = maxMeasures

// resolveMoments picks the stored columns that get moments. It judges them as they are now and
// refuses none, so no change to one can make a rebuild fail.
func (r *resolver) resolveMoments(ctx context.Context) error {
	r.design.HasMoments = true
	identifiers, err := r.identifiers(ctx)
	if err != nil {
		return err
	}
	var quantities []catalog.Column
	for _, c := range r.design.Columns {
		isColumn := func(e catalog.Expr) bool { return e.Column == c.Name }
		taken := slices.ContainsFunc(slices.Concat(r.design.Groups, r.design.Measures), isColumn)
		// postgres_fdw ships no aggregate of a domain, so counting would fetch every row.
		unshippable := c.Domain && r.table.hasForeign
		if c.Type.Numeric() && !taken && !unshippable && !identifiers[source{c.Join, cmp.Or(c.Source, c.Name)}] {
			quantities = append(quantities, c)
		}
	}
	preferred := slices.Clone(quantities)
	slices.SortStableFunc(preferred, func(a, b catalog.Column) int { return cmp.Compare(momentRank(a), momentRank(b)) })
	for _, c := range quantities {
		if slices.Index(preferred, c) >= MaxMoments {
			r.design.WithoutMoments = append(r.design.WithoutMoments, c.Name)
			continue
		}
		var quoted string
		if err := r.tx.QueryRow(ctx, "SELECT quote_ident($1)", c.Name).Scan(&quoted); err != nil {
			return err
		}
		r.design.Moments = append(r.design.Moments, catalog.Expr{Text: quoted, SQL: quoted, Type: c.Type, Column: c.Name})
	}
	return nil
}

// momentRank puts the table's own columns before its dimensions', and within each the integers last,
// since many of those are codes.
func momentRank(c catalog.Column) int {
	rank := 0
	if c.Join != "" {
		rank += 2
	}
	if c.Type.Integer() {
		rank++
	}
	return rank
}

// source names a column by its dimension's alias, which is empty for the table, and its name there.
type source struct{ join, column string }

// identifiers returns the columns that are keys of some kind, and so no quantities.
func (r *resolver) identifiers(ctx context.Context) (map[source]bool, error) {
	identifiers := map[source]bool{}
	mark := func(join string, columns ...string) {
		for _, name := range columns {
			identifiers[source{join, name}] = true
		}
	}
	for _, c := range r.design.Key {
		mark("", c.Name)
	}
	relations := map[string]*relation{"": r.table}
	for i, join := range r.design.Joins {
		mark(join.Parent, join.From...)
		mark(join.Alias, join.To...)
		relations[join.Alias] = r.dimensions[i]
	}
	for join, rel := range relations {
		rows, _ := r.tx.Query(ctx, sql.Text("sample/design/identifiers.sql"), rel.OID)
		declared, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return nil, err
		}
		mark(join, declared...)
	}
	return identifiers, nil
}

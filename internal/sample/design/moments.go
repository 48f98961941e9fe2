package design

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample/expr"
	"congressd/sql"
)

// MaxMoments is the most columns that get moments unasked. Each costs what a measure does, so they
// have the same limit.
const MaxMoments = maxMeasures

// resolveNamedMoments gives moments to the columns that the Spec lists. One that a stored sample lists
// and that is no longer a number, or is gone, goes without.
func (r *resolver) resolveNamedMoments(ctx context.Context) error {
	items, err := expr.SplitList(r.spec.Moments...)
	if err != nil || len(items) == 1 && strings.EqualFold(items[0], "none") {
		return err
	}
	if len(items) > MaxMoments {
		return fmt.Errorf("%d columns with moments are more than the limit of %d; drop some", len(items), MaxMoments)
	}
	for _, item := range items {
		c, err := r.numericColumn(item)
		if err != nil && r.redefines {
			return fmt.Errorf("cannot keep the moments of %s: %w", item, err)
		}
		if err != nil || slices.ContainsFunc(r.design.Totalled(), func(e catalog.Expr) bool { return e.Column == c.Name }) {
			continue
		}
		r.use(c.Name)
		if err := r.addMoments(ctx, c); err != nil {
			return err
		}
	}
	return nil
}

func (r *resolver) numericColumn(item string) (catalog.Column, error) {
	columns, err := r.named([]string{item}, r.available)
	if err != nil {
		return catalog.Column{}, err
	}
	if c := columns[0]; !c.Type.Numeric() {
		return c, fmt.Errorf("it is %s, not a number; leave it out of --moments", c.Type.SQL)
	}
	return columns[0], nil
}

func (r *resolver) addMoments(ctx context.Context, c catalog.Column) error {
	var quoted string
	if err := r.tx.QueryRow(ctx, "SELECT quote_ident($1)", c.Name).Scan(&quoted); err != nil {
		return err
	}
	r.design.Moments = append(r.design.Moments, catalog.Expr{Text: quoted, SQL: quoted, Type: c.Type, Column: c.Name})
	r.totalledColumns = append(r.totalledColumns, []string{c.Name})
	return nil
}

// resolveMoments picks the stored columns that get moments, unless the Spec lists them. It judges them
// as they are now and refuses none, so no change to one can make a rebuild fail.
func (r *resolver) resolveMoments(ctx context.Context) error {
	r.design.HasMoments = true
	if len(r.spec.Moments) > 0 {
		return nil
	}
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
		if err := r.addMoments(ctx, c); err != nil {
			return err
		}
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

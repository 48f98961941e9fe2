package maint

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// dimension is one join of a synopsis, as a batch finds it.
type dimension struct {
	*capture.Feed
	Join catalog.Join
	// Changed is set when the batch leaves the dimension different.
	Changed bool
}

// moveDuty bounds the share of time that batches spend scanning the table to one part in this many.
const moveDuty = 5

// Today returns the dimension's present rows, with the columns named as the sample names them.
func (d *dimension) Today() string {
	return "(SELECT " + d.SelectList("r") + " FROM " + d.Relation.SQL() + " AS r)"
}

// ColumnList names the dimension's columns.
func (d *dimension) ColumnList() string {
	names := make([]string, len(d.Columns))
	for i, c := range d.Columns {
		names[i] = pgsql.Ident(c.Name)
	}
	return strings.Join(names, ", ")
}

// Today returns the table's present rows, in the form of queued ones.
func (b *batch) Today() string {
	table := b.table()
	if table.Members == nil {
		return b.read(table.Relation.SQL(), "0::oid", "true")
	}
	return b.read(table.Relation.SQL(), "r.tableoid", "r.tableoid = ANY ("+pgsql.OIDArray(table.Leaves())+")")
}

// read returns the rows r of a part of the table that meet a condition, in the form of queued ones.
func (b *batch) read(from, leaf, condition string) string {
	return fmt.Sprintf("(SELECT %s, %s AS %s, NULL::boolean AS %s FROM %s AS r WHERE %s)",
		b.table().SelectList("r"), leaf, catalog.LeafColumn, catalog.PartialColumn, from, condition)
}

// stored returns the quoted name in the sample of a join's column. Both sides are always stored.
func (d *dimension) stored(join, name string) string {
	for _, c := range d.Design.Columns {
		if c.Join == join && cmp.Or(c.Source, c.Name) == name {
			return pgsql.Ident(c.Name)
		}
	}
	return pgsql.Ident(name)
}

// Present returns a column that is NULL only where the join found no row.
func (d *dimension) Present() string { return d.stored(d.Join.Alias, d.Join.To[0]) }

// Keys lists the columns that the join refers to.
func (d *dimension) Keys(row string) string {
	keys := make([]string, len(d.Join.To))
	for i, to := range d.Join.To {
		keys[i] = row + "." + d.stored(d.Join.Alias, to)
	}
	return strings.Join(keys, ", ")
}

// On is the join condition between a row of the dimension and a row of its parent.
func (d *dimension) On(row, parent string) string {
	return d.compare(row, parent, d.Join.Parent, d.Join.From)
}

// SameKey is the condition that two rows of the dimension have one key.
func (d *dimension) SameKey(row, other string) string {
	return d.compare(row, other, d.Join.Alias, d.Join.To)
}

func (d *dimension) compare(row, other, otherJoin string, otherColumns []string) string {
	terms := make([]string, len(d.Join.To))
	for i, to := range d.Join.To {
		terms[i] = row + "." + d.stored(d.Join.Alias, to) + " " + d.Join.Equals[i] + " " + other + "." + d.stored(otherJoin, otherColumns[i])
	}
	return strings.Join(terms, " AND ")
}

// joined adds the dimensions' columns to rows of the table, as they are now or were before.
func (b *batch) joined(rows string, before bool) string {
	for _, d := range b.Dimensions {
		rows = sql.Render("maint/join.sql", struct {
			*dimension
			Rows          string
			Restore, Hide bool
		}{d, rows, before && d.Changed, b.moves})
	}
	return rows
}

// Reached returns the dimensions that changed or lead to one that did, each after those it leads to.
func (b *batch) Reached() []*dimension {
	var reached []*dimension
	for _, d := range slices.Backward(b.Dimensions) {
		if d.Changed || slices.ContainsFunc(reached, func(child *dimension) bool { return child.Join.Parent == d.Join.Alias }) {
			reached = append(reached, d)
		}
	}
	return reached
}

// Roots returns those of Reached that the table itself refers to.
func (b *batch) Roots() []*dimension {
	return slices.DeleteFunc(b.Reached(), func(d *dimension) bool { return d.Join.Parent != "" })
}

// examineDimensions finds out whether the batch moves rows of the table that it does not itself
// change. Under a foreign key, no such row can refer to a key that is only added or only removed.
func (b *batch) examineDimensions(ctx context.Context, tx pgx.Tx) error {
	for _, d := range b.Dimensions {
		if !d.Changed {
			continue
		}
		var updated bool
		if err := tx.QueryRow(ctx, sql.Render("maint/dimension.sql", d)).Scan(&d.Changed, &updated); err != nil {
			return err
		}
		vouched, err := noteForeignKey(ctx, tx, b.Sample, d.Place)
		if err != nil {
			return err
		}
		b.moves = b.moves || d.Changed && (updated || !vouched)
	}
	return nil
}

// noteForeignKey reports whether a valid foreign key has stood behind a join since the last call.
// It must be called in a transaction that brings the sample up to its snapshot.
func noteForeignKey(ctx context.Context, tx pgx.Tx, s *catalog.Sample, place int) (vouched bool, err error) {
	join := s.Design.Joins[place-1]
	err = tx.QueryRow(ctx, sql.Text("maint/foreign_key.sql"),
		s.ID, place, joinedRelation(s, join.Parent).OID, s.Dimensions[place-1].OID, join.From, join.To).Scan(&vouched)
	return vouched, err
}

// joinedRelation returns the dimension with an alias, or the table for the empty one.
func joinedRelation(s *catalog.Sample, alias string) catalog.Relation {
	if at := slices.IndexFunc(s.Design.Joins, func(j catalog.Join) bool { return j.Alias == alias }); at >= 0 {
		return s.Dimensions[at]
	}
	return s.Table
}

// findMoved reads the rows that the dimensions' changes move into the scratch table "moved".
func (b *batch) findMoved(ctx context.Context, tx pgx.Tx) error {
	start := time.Now()
	tag, err := tx.Exec(ctx, sql.Render("maint/moved.sql", b))
	if err != nil {
		return err
	}
	b.Removes = true
	b.moved = tag.RowsAffected()
	return restAfter(ctx, tx, b.Sample, time.Since(start))
}

// restAfter keeps the daemon from reading the table again for a batch until it has rested.
func restAfter(ctx context.Context, tx pgx.Tx, s *catalog.Sample, took time.Duration) error {
	_, err := tx.Exec(ctx, "UPDATE congress.samples SET rest_until = clock_timestamp() + $2 WHERE id = $1", s.ID, (moveDuty-1)*took)
	return err
}

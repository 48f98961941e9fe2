package capture

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// DefaultMaxBacklog is the number of queued rows past which capture stops, unless a Spec says.
const DefaultMaxBacklog = 20_000_000

// Recipe is all that a capture's triggers depend on: what the samples of its table need, together.
type Recipe struct {
	// Columns has the widest of fixed width first, where they need no padding and are quickest to reach.
	Columns []Column
	// ByStatement asks for statement triggers, and Partitioned has them note the table written to.
	ByStatement, Partitioned bool
	// Keyed is set when each sample can find a row by a unique index.
	Keyed bool
	// MaxBacklog is the lowest limit that a sample has asked for, or 0.
	MaxBacklog int64
}

// Column is a column that is queued.
type Column struct {
	Name string       `json:"name"`
	Type catalog.Type `json:"type"`
	// Essential is set if some sample needs it of every row, and not only of the rows that it stores.
	Essential bool `json:"-"`
}

// width returns the bytes that a value takes, or 0 if that varies or is not known.
func (c Column) width() int {
	switch c.Type.Base() {
	case "uuid", "interval":
		return 16
	case "bigint", "double precision", "timestamp without time zone", "timestamp with time zone", "time without time zone", "money":
		return 8
	case "integer", "real", "date":
		return 4
	case "smallint":
		return 2
	case "boolean":
		return 1
	}
	return 0
}

// MayLeaveOut reports whether a queued row can lack a large value, and so has catalog.PartialColumn.
func (r Recipe) MayLeaveOut() bool { return slices.ContainsFunc(r.Columns, Column.mayBeLeftOut) }

// recipeFor returns the recipe that serves a sample and all others that read the same table.
func recipeFor(ctx context.Context, tx pgx.Tx, s *catalog.Sample, table catalog.Relation) (Recipe, error) {
	recipe := Recipe{Keyed: true}
	var partitionKeys []Column
	err := tx.QueryRow(ctx, sql.Text("maint/capture/shape.sql"), table.OID).Scan(&recipe.Partitioned, &recipe.ByStatement, &partitionKeys)
	if errors.Is(err, pgx.ErrNoRows) {
		return recipe, ErrChanged
	} else if err != nil {
		return recipe, err
	}
	siblings, err := siblingsOf(ctx, tx, s, table)
	if err != nil {
		return recipe, err
	}
	for _, reader := range append(siblings, s) {
		for _, source := range Sources(reader) {
			if source.Relation.OID == table.OID {
				recipe.addSource(source)
			}
		}
	}
	if recipe.ByStatement {
		for _, c := range partitionKeys {
			recipe.add(Column{Name: c.Name, Type: c.Type, Essential: true})
		}
	}
	slices.SortFunc(recipe.Columns, func(a, b Column) int {
		return cmp.Or(cmp.Compare(b.width(), a.width()), strings.Compare(a.Name, b.Name))
	})
	return recipe, nil
}

func siblingsOf(ctx context.Context, tx pgx.Tx, s *catalog.Sample, table catalog.Relation) ([]*catalog.Sample, error) {
	var ids []int32
	if err := tx.QueryRow(ctx, sql.Text("maint/capture/siblings.sql"), table.OID, s.ID).Scan(&ids); err != nil || len(ids) == 0 {
		return nil, err
	}
	siblings, err := catalog.ByID(ctx, tx, ids)
	return slices.DeleteFunc(siblings, func(other *catalog.Sample) bool {
		return !other.Mine || other.Design.Maintenance != catalog.Live
	}), err
}

// addSource adds what one source needs. A dimension's row may be joined to any stored row, so all of it is.
func (r *Recipe) addSource(source Source) {
	for _, c := range source.Columns {
		r.add(Column{Name: sourceName(c), Type: c.Type, Essential: source.Place > 0 || essential(source.Design, c.Name)})
	}
	r.ByStatement = r.ByStatement && source.Spec.Capture != catalog.ByRow
	r.Keyed = r.Keyed && (source.Place > 0 || source.Design.KeyEnforced)
	if limit := source.Spec.MaxBacklog; limit > 0 {
		r.MaxBacklog = min(limit, cmp.Or(r.MaxBacklog, limit))
	}
}

func (r *Recipe) add(c Column) {
	at := slices.IndexFunc(r.Columns, func(other Column) bool { return other.Name == c.Name })
	if at < 0 {
		r.Columns = append(r.Columns, c)
	} else if c.Essential {
		r.Columns[at].Essential = true
	}
}

// essential reports whether a column of the sampled table decides a row's priority, stratum, totals,
// cells, units or joins. The server writes a column in an expression as its name, quoted or not. A literal that
// spells the same only makes the column queued in full.
func essential(design catalog.Design, column string) bool {
	named := regexp.MustCompile(`(^|\W)` + regexp.QuoteMeta(strings.ReplaceAll(column, `"`, `""`)) + `(\W|$)`)
	isColumn := func(c catalog.Column) bool { return c.Name == column }
	return slices.ContainsFunc(design.Key, isColumn) ||
		slices.ContainsFunc(design.KeptSets(), func(s catalog.Set) bool { return slices.ContainsFunc(s.Columns(), isColumn) }) ||
		slices.ContainsFunc(design.Units, func(u catalog.Unit) bool { return named.MatchString(u.SQL) }) ||
		slices.ContainsFunc(design.Joins, func(j catalog.Join) bool { return j.Parent == "" && slices.Contains(j.From, column) }) ||
		slices.ContainsFunc(slices.Concat(design.Groups, design.Totalled()), func(e catalog.Expr) bool { return named.MatchString(e.SQL) })
}

// Cap returns the backlog limit in rows.
func (r Recipe) Cap() int64 { return min(cmp.Or(r.MaxBacklog, DefaultMaxBacklog), 1<<60) }

// Stride returns how many one-row statements are counted at a time. Counting each would cost a
// WAL record and a shared buffer lock, which is worth paying only under a small limit.
func (r Recipe) Stride() int {
	if r.Cap() < 100_000 {
		return 1
	}
	return 128
}

// digest is the same for two recipes exactly when they make the same triggers.
func (r Recipe) digest() string {
	digest := sha256.New()
	fmt.Fprintln(digest, r.ByStatement, r.Partitioned, r.Cap())
	for _, c := range r.Columns {
		fmt.Fprintf(digest, "%q %q", c.Name, c.Type.Declaration())
		if c.mayBeLeftOut() {
			fmt.Fprint(digest, " optional ", r.Keyed)
		}
		fmt.Fprintln(digest)
	}
	return fmt.Sprintf("%x", digest.Sum(nil))
}

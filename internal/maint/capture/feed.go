package capture

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// The two sides of a change, which are also columns of the queue.
const (
	Added   = "added"
	Removed = "removed"
)

// WholeQueue is the condition that picks every entry.
const WholeQueue = "true"

// Feed is the queue of one source, as one sample reads it in one snapshot.
type Feed struct {
	Source
	Capture
	// MayLeaveOut is set if a queued row can lack a large value.
	MayLeaveOut bool
	// Others are the other samples that need its entries.
	Others []int32
	// Members are the tables whose rows count. With none, all do, and no row's partition is known.
	Members []Member
	// Skipped are members whose entries are discarded, because they are counted from the table.
	Skipped []uint32

	recipe string
	// marked is set if the queue may hold entries that this sample has applied.
	marked bool
}

// Member is a source's table, or one of its partitions or child tables.
type Member struct {
	OID       uint32
	HoldsRows bool
	// Bound is the condition that a row written through a parent goes here, unless an earlier member takes it.
	Bound string
	// UnderDefault is set if what it holds depends on which other partitions there are.
	UnderDefault bool
}

// Feeds returns a feed for each source of a sample, or none if nothing is captured for it.
func Feeds(ctx context.Context, db pgsql.Querier, s *catalog.Sample) ([]*Feed, error) {
	rows, _ := db.Query(ctx, sql.Text("maint/capture/feeds.sql"), s.ID)
	feeds, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (*Feed, error) {
		var f Feed
		err := row.Scan(&f.Schema, &f.Prefix, &f.ByStatement, &f.recipe, &f.MayLeaveOut, &f.Others, &f.Members)
		return &f, err
	})
	if err != nil || len(feeds) == 0 || feeds[0].Schema == "" {
		return nil, err
	}
	sources := Sources(s)
	if len(sources) != len(feeds) {
		return nil, ErrChanged
	}
	for i, f := range feeds {
		f.Source = sources[i]
		if f.Legacy() {
			continue
		}
		if err := db.QueryRow(ctx, "SELECT EXISTS (SELECT FROM "+f.Applied()+" WHERE sample_id = $1)", s.ID).Scan(&f.marked); err != nil {
			return nil, err
		}
	}
	return feeds, nil
}

// Queue returns the name of the queue table. In the first format each dimension had its own.
func (f *Feed) Queue() string {
	if f.Legacy() && f.Place > 0 {
		return f.Object(fmt.Sprintf("queue_%d", f.Place))
	}
	return f.Capture.Queue()
}

// Pending is a relation of the entries that the sample has yet to apply, in any snapshot.
func (f *Feed) Pending() string { return sql.Render("maint/capture/pending.sql", f) }

// Entries is Pending for the feed's own snapshot, which is often just the queue.
func (f *Feed) Entries() string {
	if f.marked {
		return f.Pending()
	}
	return f.Queue()
}

// Has is the condition that an entry has rows on one side.
func (f *Feed) Has(side string) string {
	if f.Legacy() {
		return fmt.Sprintf("num_nonnulls(%s, packed_%[1]s) > 0", side)
	}
	return fmt.Sprintf("num_nonnulls(%s, packed_%[1]s, one_%[1]s) > 0", side)
}

// Partial is the condition that an entry has a row from which a large value was left out.
func (f *Feed) Partial() string {
	if !f.MayLeaveOut {
		return "false"
	}
	return "coalesce(partial, (one_added)._congress_partial, (one_removed)._congress_partial, false)"
}

// Tree reports whether the source has, or is made to have, other members than itself.
func (f *Feed) Tree() bool {
	return len(f.Members) > 1 || len(f.Members) == 1 && !f.Members[0].HoldsRows
}

// Leaves returns the members that hold rows.
func (f *Feed) Leaves() (oids []uint32) {
	for _, m := range f.Members {
		if m.HoldsRows {
			oids = append(oids, m.OID)
		}
	}
	return oids
}

// unpacking is the data of the templates that read the rows on one side of some entries.
type unpacking struct {
	*Feed
	Side, Within string
}

// Rows is a relation of the rows that the entries picked by a condition add or remove. Beside the
// source's columns it has catalog.LeafColumn and catalog.PartialColumn.
func (f *Feed) Rows(side, within string) string {
	return sql.Render("maint/capture/rows.sql", unpacking{f, side, within})
}

// QueuedName returns a column's name in the queue.
func (u unpacking) QueuedName(c catalog.Column) string {
	if u.Legacy() {
		return c.Name
	}
	return sourceName(c)
}

// Filtered reports whether some rows may have to be discarded: those of a table that has left.
func (u unpacking) Filtered() bool { return u.Tree() || len(u.Skipped) > 0 }

// Kept is the array of the members whose rows count.
func (u unpacking) Kept() string {
	return pgsql.OIDArray(slices.DeleteFunc(u.Leaves(), func(oid uint32) bool { return slices.Contains(u.Skipped, oid) }))
}

// Leaf is the expression for the member that holds an unpacked row. A statement trigger on a
// partitioned table does not know it, so there the partitions' bounds decide.
func (f *Feed) Leaf() string {
	var (
		parents []uint32
		bounds  []string
	)
	for _, m := range f.Members {
		if !m.HoldsRows {
			parents = append(parents, m.OID)
		} else if m.Bound != "" {
			bounds = append(bounds, fmt.Sprintf("WHEN %s THEN %d::oid", m.Bound, m.OID))
		}
	}
	switch {
	case len(f.Members) == 0:
		return "0::oid"
	case len(f.Members) == 1:
		return fmt.Sprintf("%d::oid", f.Members[0].OID)
	case bounds == nil:
		return "_congress_member"
	}
	return fmt.Sprintf("CASE WHEN _congress_member <> ALL (%s) THEN _congress_member %s END", pgsql.OIDArray(parents), strings.Join(bounds, "\n"))
}

// Doubtful returns the default partitions for which it cannot be told whether queued rows went
// there, because partitions have changed between before and f.
func (f *Feed) Doubtful(ctx context.Context, tx pgx.Tx, before *Feed) ([]uint32, error) {
	underDefault := func(m Member) bool { return m.UnderDefault }
	if !slices.ContainsFunc(f.Members, underDefault) {
		return nil, nil
	}
	var rerouted []uint32
	err := tx.QueryRow(ctx, sql.Render("maint/capture/rerouted.sql", struct {
		Before string
		Sides  []unpacking
	}{before.Leaf(), []unpacking{{f, Added, WholeQueue}, {f, Removed, WholeQueue}}})).Scan(&rerouted)
	return slices.DeleteFunc(rerouted, func(oid uint32) bool {
		return !slices.ContainsFunc(f.Members, func(m Member) bool { return m.OID == oid && m.UnderDefault })
	}), err
}

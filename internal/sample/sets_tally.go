package sample

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// A tally is a query whose rows have the columns of a table of cells, for some of the table's rows.
// Tallies add up, so one can be made of those of shards, of batches or of a finer set.

// grouping is the data of sets/tally.sql.
type grouping struct {
	cellTable
	// By are the expressions to group by, under the tally's names for them.
	By   []Named
	From string
	// FromRows is set when From has projected rows with their terms, and unset when it is a tally.
	FromRows bool
	// OnlyRanges leaves out the sums.
	OnlyRanges bool
	// Also are more columns for the select list. Prefix keeps the names of the totals apart from theirs.
	Also   []Named
	Prefix string
}

func (g grouping) String() string { return sql.Render("sample/sets/tally.sql", g) }

// signed keeps the rows that a batch adds apart from those that it removes.
func (g grouping) signed() grouping {
	g.By = append(slices.Clip(g.By), column("_sign", "_sign"))
	return g
}

// Position is the place of By[i] in the select list, which no user's column can be taken for.
func (grouping) Position(i int) int { return i + 1 }

// terms returns the columns that the aggregates of Sums read beside those of a projected row.
func (c cellTable) terms() (terms []Named) {
	for _, m := range c.measures() {
		for _, s := range m.spans() {
			if m.inCells && s.name != "" {
				terms = append(terms, column(s.name, s.within(s.multiple)))
			}
		}
	}
	return terms
}

// ofRows tallies a relation of projected rows that has the terms.
func (c cellTable) ofRows(rows string) grouping {
	return grouping{cellTable: c, By: c.Key(), From: rows, FromRows: true}
}

// ofStoredRows tallies projected rows that come straight from the table, and so have statistics.
func (c cellTable) ofStoredRows(rows string) grouping {
	g := c.ofRows(rows)
	terms := c.terms()
	if c.cutsTime() && c.sample.Design.Sharding == "" {
		// If the planner saw the expression, it would expect a bucket for each distinct time, and so sort
		// the table or group it in one process.
		terms = append(terms, column("_congress_bucket", c.bucket()))
		g.By[0].SQL = "_congress_bucket"
	}
	g.From = withColumns(rows, terms)
	return g
}

// ofTally adds up the tally of a set that covers this one.
func (c cellTable) ofTally(finer catalog.Set, tally string) grouping {
	g := grouping{cellTable: c, By: c.Key(), From: tally}
	for i, k := range g.By {
		switch at := slices.IndexFunc(finer.Keys, func(key catalog.Column) bool { return quoted(key) == k.SQL }); {
		case k.Name == bucketColumn:
			g.By[i].SQL = c.bucketOf(bucketColumn)
		case at >= 0:
			g.By[i].SQL = catalog.KeyColumn(at)
		}
	}
	return g
}

// ofTable is the tally of the whole table, in one scan. Foreign shards are each asked for their own.
func (c cellTable) ofTable(ctx context.Context, tx pgx.Tx) (string, error) {
	parts, err := c.sample.parts(ctx, tx)
	if err != nil {
		return "", err
	}
	read := strings.Join(c.sample.columnsOfSets([]cellTable{c}), ", ")
	for i, part := range parts {
		parts[i] = c.ofStoredRows("(SELECT " + read + " FROM " + c.projected(part, true) + " AS projected)").String()
	}
	if len(parts) == 1 {
		return parts[0], nil
	}
	return c.ofTally(c.Set, "("+strings.Join(parts, " UNION ALL ")+")").String(), nil
}

// projected gives rows their measures. They are the table's own if stored is set, and otherwise have
// the form of queued ones.
func (c cellTable) projected(rows string, stored bool) string {
	var own []catalog.Column
	for _, column := range c.sample.Design.Columns {
		if column.Join == "" {
			own = append(own, column)
		}
	}
	return sql.Render("sample/sets/project.sql", struct {
		projection
		Own      []catalog.Column
		Measures []Measure
	}{projection{Template: c.sample, From: rows, Joined: !stored}, own, c.measures()})
}

// sourceList names the table's columns that the set's key is made of.
func (c cellTable) sourceList() string {
	var names []string
	for _, column := range c.Columns() {
		names = append(names, quoted(column))
	}
	return strings.Join(names, ", ")
}

func quoted(c catalog.Column) string { return pgsql.Ident(c.Name) }

// finestFirst orders sets so that each comes after all that cover it.
func finestFirst(sets []catalog.Set) []catalog.Set {
	grain := func(s catalog.Set) int {
		if s.Time == nil {
			return len(catalog.Grains)
		}
		return slices.Index(catalog.Grains, s.Time.Grain)
	}
	return slices.SortedStableFunc(slices.Values(sets), func(a, b catalog.Set) int {
		return cmp.Or(cmp.Compare(len(b.Keys), len(a.Keys)), cmp.Compare(grain(a), grain(b)))
	})
}

// smallestCover returns the set with the fewest cells among those that cover another.
func smallestCover(set catalog.Set, among []catalog.Set) (cover catalog.Set, found bool) {
	for _, other := range among {
		if other.Covers(set) && (!found || other.Cells < cover.Cells) {
			cover = other
			found = true
		}
	}
	return cover, found
}

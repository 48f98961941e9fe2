package sample

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
)

// sharedScan is the reader that counts the strata and tallies one set in the same scan. The server
// computes an aggregate that both need only once.
type sharedScan struct {
	scans
	set cellTable
}

// sharedPrefix starts the names of the set's totals in the scratch table "shared".
const sharedPrefix = "_set"

// rootSets returns those that no other set covers, the finest first.
func (t Template) rootSets() (roots []cellTable) {
	sets := finestFirst(t.Design.KeptSets())
	for i, c := range t.cellTables(sets) {
		if _, covered := smallestCover(c.Set, sets[:i]); !covered {
			roots = append(roots, c.Finest())
		}
	}
	return roots
}

// setToShare returns a set that would need a scan of its own, and whose cells divide the strata or are
// made of them. Grouping by both then gives no more groups than one of them has. It prefers a set
// without time, which tends to be the smaller.
func (t Template) setToShare() (set cellTable, found bool) {
	if t.Design.Sharding != "" {
		return set, false
	}
	for _, c := range t.rootSets() {
		divides := !slices.ContainsFunc(t.Finest(), func(g Named) bool { return !c.hasKey(g.Column) })
		madeOf := c.Time == nil && !slices.ContainsFunc(c.Keys, func(key catalog.Column) bool {
			return !slices.ContainsFunc(t.Finest(), func(g Named) bool { return g.Column == key.Name })
		})
		if (divides || madeOf) && (!found || c.Time == nil) {
			set = c
			found = true
		}
	}
	set.withStrata = true
	return set, found
}

func (c cellTable) hasKey(name string) bool {
	return slices.ContainsFunc(c.Keys, func(key catalog.Column) bool { return key.Name == name })
}

func (s sharedScan) count(ctx context.Context, tx pgx.Tx) error {
	if err := s.prepareBands(ctx, tx); err != nil {
		return err
	}
	return s.withPeekedExtents(ctx, tx, func(extents Extents) error { return s.countWithin(ctx, tx, extents) })
}

func (s sharedScan) countWithin(ctx context.Context, tx pgx.Tx, extents Extents) error {
	summing := s.Summing(extents)
	s.set.extents = extents
	rows := summing.Only("("+s.projectValues(s.Table.SQL())+")", s.CellKey(), s.set.sourceList())
	both := s.set.ofStoredRows(summing.WithTerms(rows))
	both.Prefix = sharedPrefix
	for _, g := range s.Groups() {
		if s.set.hasKey(g.Column) {
			both.Also = append(both.Also, column(g.Name, quoted(catalog.Column{Name: g.Column})))
		} else {
			both.By = append(both.By, column(g.Name, g.Name))
		}
	}
	totals := []Named{column("_population", "count(*)")}
	for _, total := range summing.Totals() {
		totals = append(totals, column(total.Name, total.Aggregate))
	}
	both.Also = append(both.Also, totals...)
	if err := execAll(ctx, tx, "CREATE UNLOGGED TABLE "+s.Own("shared")+" AS "+both.String()); err != nil {
		return err
	}
	columns := strings.TrimPrefix(s.CellKey()+", "+nameList(totals), ", ")
	return s.countTallies(ctx, tx, "SELECT "+columns+" FROM "+s.Own("shared"))
}

func (s sharedScan) tally(ctx context.Context, tx pgx.Tx, c cellTable) (string, error) {
	if c.Number != s.set.Number {
		return s.scans.tally(ctx, tx, c)
	}
	columns := []string{c.KeyList()}
	for _, stored := range c.Stored() {
		if !slices.ContainsFunc(c.Key(), func(key Named) bool { return key.Name == stored.Name }) {
			columns = append(columns, sharedPrefix+stored.Name+" AS "+stored.Name)
		}
	}
	return c.ofTally(c.Set, "(SELECT "+strings.Join(columns, ", ")+" FROM "+s.Own("shared")+")").String(), nil
}

func (s sharedScan) close(ctx context.Context, tx pgx.Tx) error {
	return execAll(ctx, tx, "DROP TABLE "+s.Own("shared"))
}

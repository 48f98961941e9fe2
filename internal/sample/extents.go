package sample

import (
	"context"
	"fmt"
	"math"
	"strconv"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Most measures are whole numbers or cents of a modest size, whose powers take a fraction of the time that
// those of any value of their type do. SQL that counts on that is never wrong: at a value beyond the extent
// it fails, and is run again without one.

// extent is what a statement may expect of a measure's values. The zero value expects nothing.
type extent struct {
	// width is the number of bits that a value needs beside its sign, in units of its last decimal place.
	width int
	// noNulls is set only where it is certain, since no error would show that it is wrong.
	noNulls bool
}

// Extents has one for each of Totalled, or is nil.
type Extents []extent

const (
	// An int8 holds the fourth power of a narrow value, and an int4 its square. An int4 holds a medium one.
	narrowWidth = 15
	mediumWidth = 31
	// headroom is how many times larger than those that were seen the values of other rows may be.
	headroom = 4
	// So many pages, and at most so many of their rows, take a few milliseconds to read.
	peekedPages = 100
	peekedRows  = 10_000
	// mostShortSummed is the number of int4s that the server can add up. It does not check their int8 sum.
	mostShortSummed = 1 << 32
)

// BeyondExtents reports whether a statement may have failed at a value that is too large for its extent, or is NaN.
func BeyondExtents(err error) bool {
	code := pgsql.Code(err)
	return code == pgerrcode.NumericValueOutOfRange || code == pgerrcode.FeatureNotSupported
}

// decimals returns the measure's decimal places, if it is a whole number of the last of them.
func (m Measure) decimals() (places int, fixed bool) {
	if m.Type.Integer() {
		return 0, true
	}
	var precision int
	_, err := fmt.Sscanf(m.Type.SQL, "numeric(%d,%d)", &precision, &places)
	return places, err == nil && places >= 0
}

// inUnits is a value as a multiple of the measure's last decimal place.
func (m Measure) inUnits(value string) string {
	if places, _ := m.decimals(); places > 0 {
		return value + " * 1e" + strconv.Itoa(places)
	}
	return value
}

// shortPowers is span.short for a measure with an extent. Cells get extents only for fewer than mostShortSummed
// rows. Strata may have more, but there a narrow value's fourth power fails long before its sum could overflow.
func (m Measure) shortPowers() int {
	narrow := m.extent.width == narrowWidth
	switch {
	case m.inCells && narrow:
		return 2
	case m.inCells || narrow:
		return 1
	}
	return 0
}

// Magnitude is the aggregate that gives the largest size of a value in some tallies, in units. It is NULL if
// the measure can have no extent.
func (m Measure) Magnitude() string {
	if _, fixed := m.decimals(); !fixed {
		return "NULL"
	}
	largest := fmt.Sprintf("greatest(max(%s_max)::numeric, -min(%[1]s_min)::numeric, 0)", m.Name)
	magnitude := "least(" + m.inUnits(largest) + ", 1e100)"
	if m.AlwaysFinite() {
		return magnitude
	}
	return fmt.Sprintf("CASE WHEN coalesce(sum(%s_nan), 0) = 0 THEN %s END", m.Name, magnitude)
}

// takesExtents reports whether the sample's statements can do with extents. A view has no pages to peek at,
// and may give other rows the next time.
func (t Template) takesExtents() bool {
	return t.Design.HasMoments && t.Design.Sharding == "" && t.Table.Kind != "v" && len(t.Totalled()) > 0
}

// readExtents returns the extents of values up to factor times as large as those in a relation of tallies, and
// the number of each measure's values there. They are nil if no measure has one.
func (t Template) readExtents(ctx context.Context, tx pgx.Tx, tallies string, factor float64) (Extents, []int64, error) {
	if !t.takesExtents() {
		return nil, nil, nil
	}
	var (
		magnitudes []*float64
		counts     []int64
	)
	query := t.fromTallies("sample/extents.sql", tallies)
	if err := tx.QueryRow(ctx, query, pgx.QueryExecModeExec).Scan(&magnitudes, &counts); err != nil {
		return nil, nil, err
	}
	var extents Extents
	for i, magnitude := range magnitudes {
		if magnitude == nil || factor**magnitude > math.MaxInt32 {
			continue
		}
		if extents == nil {
			extents = make(Extents, len(magnitudes))
		}
		extents[i].width = mediumWidth
		if factor**magnitude <= math.MaxInt16 {
			extents[i].width = narrowWidth
		}
	}
	return extents, counts, nil
}

// ExpectedExtents returns what a batch of some rows is likely to keep within, going by the sample's totals.
func ExpectedExtents(ctx context.Context, tx pgx.Tx, s *catalog.Sample, rows int64) (Extents, error) {
	if rows >= mostShortSummed {
		return nil, nil
	}
	t := SQL(s)
	extents, _, err := t.readExtents(ctx, tx, t.Own("totals"), headroom)
	return extents, err
}

// countedExtents returns the extents of the table, which the scratch table "counted" shows.
func (t Template) countedExtents(ctx context.Context, tx pgx.Tx, population int64) (Extents, error) {
	if population >= mostShortSummed {
		return nil, nil
	}
	extents, counts, err := t.readExtents(ctx, tx, t.Own("counted"), 1)
	for i := range extents {
		extents[i].noNulls = counts[i] == population
	}
	return extents, err
}

// peekedExtents returns what the table is likely to keep within, going by the rows of a few random pages.
func (t Template) peekedExtents(ctx context.Context, tx pgx.Tx) (Extents, error) {
	whole := *t.Sample
	whole.Design.Leaves = false
	pages := sql.Render("sample/peek.sql", struct {
		Template
		Pages, Rows int
	}{t, peekedPages, peekedRows})
	rows := t.WithTerms("(" + SQL(&whole).projectValues(pages) + ")")
	tallies := sql.Render("sample/tally.sql", tallying{Summing: t.Summing(nil), Parts: []string{rows}})
	extents, _, err := t.readExtents(ctx, tx, "("+tallies+")", headroom)
	return extents, err
}

// withPeekedExtents has do read the table within peekedExtents. If a row is beyond them, or the table's
// storage cannot give random pages, it undoes that and has do start over with none.
func (t Template) withPeekedExtents(ctx context.Context, tx pgx.Tx, do func(Extents) error) error {
	if !t.takesExtents() {
		return do(nil)
	}
	if err := execAll(ctx, tx, "SAVEPOINT extents"); err != nil {
		return err
	}
	extents, err := t.peekedExtents(ctx, tx)
	if err == nil {
		err = do(extents)
	}
	if BeyondExtents(err) {
		if err := execAll(ctx, tx, "ROLLBACK TO extents"); err != nil {
			return err
		}
		err = do(nil)
	}
	if err != nil {
		return err
	}
	return execAll(ctx, tx, "RELEASE extents")
}

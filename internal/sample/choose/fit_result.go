package choose

import (
	"cmp"
	"math"
	"slices"

	"congressd/internal/pg/catalog"
)

// Fitted is a design for a workload.
type Fitted struct {
	// Rows is the sample's size, and Reserve the percentage of the table that it holds with its reserve, or 0.
	Rows    int64
	Reserve float64
	// GroupBy is set if the workload had no strata, and there is room for those that Decide would choose.
	GroupBy []string
	// Needed and Assumed are what has totals: for the workload, and because Decide would choose it.
	Needed, Assumed []catalog.Expr
	// Sets has the smallest first.
	Sets  []FittedSet
	Units []FittedUnit
	// Answers has one for each query.
	Answers []Answer
	// Bytes is the disk space that it all takes.
	Bytes float64
}

// FittedSet is a set of totals.
type FittedSet struct {
	// Text is the set as --totals takes it.
	Text  string
	Cells int64
}

// Source is the part of a design that answers a query.
type Source int

// FromStrata is the strata's own totals, and FromUnit a unit sample with no sampled rows beside it.
const (
	FromTable Source = iota
	FromSets
	FromStrata
	FromSample
	FromReserve
	FromUnit
)

// Answer is what a design does for a query.
type Answer struct {
	Source Source
	// Sets has the text of each that is read.
	Sets []string
	// Cells and Rows count what is read, also in a try that misses, and Tier the sampled rows that answer.
	Cells, Rows, Tier float64
	// Cut is the share of its rows that the query still reads from the table.
	Cut float64
	// Unit is the column of a unit sample that is read, or empty, and UnitPercent its share.
	Unit        string
	UnitPercent float64

	worth float64
}

// Estimated reports whether the answer has an error.
func (a Answer) Estimated() bool { return a.readsSample() || a.Source == FromUnit }

func (a Answer) readsSample() bool { return a.Source == FromSample || a.Source == FromReserve }

// result describes the design. needed is what it was before the rest of the space was spent.
func (d *fitting) result(needed *fitting) Fitted {
	r := Fitted{Rows: int64(d.rows), Needed: needed.totalled, Assumed: d.totalled[len(needed.totalled):], Bytes: fixedBytes + d.budget - d.room()}
	r.Units = d.fittedUnits()
	if d.wide > 0 {
		const digits = 100
		r.Reserve = min(100, math.Ceil(digits*100*d.wide/d.Rows)/digits)
	}
	if d.strataKeys != needed.strataKeys {
		r.GroupBy = d.lattice.names(d.strataKeys)
	}
	for _, k := range d.sets {
		r.Sets = append(r.Sets, FittedSet{Text: d.over(k.time).text(k.node), Cells: int64(rounded(k.cells))})
	}
	slices.SortStableFunc(r.Sets, func(a, b FittedSet) int { return cmp.Compare(a.Cells, b.Cells) })
	for _, q := range d.Queries {
		r.Answers = append(r.Answers, d.answer(q))
	}
	return r
}

// FitsStrata reports whether some strata leave a sample of so many rows enough for each, and take no more
// than their part of the budget. joinedBytes is as in a Workload.
func (f *Fitter) FitsStrata(strata Groups, rows, joinedBytes float64) bool {
	d := fitting{Fitter: f, Workload: Workload{JoinedBytes: joinedBytes}, totalled: make([]catalog.Expr, leastMoments)}
	g := groups{sizes: strata.Sizes, count: strata.Count, missed: strata.Missed}
	return rowsPerStratum*g.count <= rows && d.costs().strataBytes(g, rowsPerStratum*g.count) <= strataDiskShare*f.budget
}

// RowsInBudget returns about the largest sample that the budget has room for.
func (f *Fitter) RowsInBudget(joinedBytes float64) float64 {
	d := fitting{Fitter: f, Workload: Workload{JoinedBytes: joinedBytes}}
	return f.budget / d.costs().sampleBytes(1)
}

// About returns an estimate in the two digits that it is good for.
func About(estimate float64) string { return about(estimate) }

// Megabytes returns an estimate of disk space in the same way.
func Megabytes(bytes float64) string { return megabytes(bytes) }

// RowsPerStratum is the least that a size gives each of the strata that a pilot leads one to expect.
const RowsPerStratum = rowsPerStratum

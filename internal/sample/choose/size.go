package choose

import (
	"fmt"
	"math"

	"congressd/internal/pg/catalog"
)

const (
	// usualPercent is read some tens of times as fast as the table.
	usualPercent = 1
	// mostPercent is still about ten times as fast.
	mostPercent = 3
	// wantedRows give a mean within 2% at 95% confidence, where the standard deviation equals it.
	wantedRows = 10_000
	// mostRows are read in about half a second, and more would add little.
	mostRows = 1_000_000
	// sampleDiskShare is the part of the space that the sample's rows may take to reach wantedRows.
	sampleDiskShare = 0.4
	// rowsPerStratum is four times the floor of two. So the strata may be four times as many as estimated.
	rowsPerStratum = 8
)

func (d *decision) chooseSize() {
	if !d.choosesAll() {
		d.namedStrata()
	}
	if size, err := catalog.ParseSize(d.given.Size); err == nil {
		d.rows = float64(size.Budget(int64(d.Rows)))
		return
	}
	size, reason := d.size()
	if reserve, err := catalog.ParseSize(d.given.Reserve); err == nil && 2*size.Budget(int64(d.Rows)) > reserve.Budget(int64(d.Rows)) {
		size = catalog.Size{Percent: reserve.Percent / 2}
		reason = "That is half of the reserve, which includes it."
	}
	d.rows = float64(size.Budget(int64(d.Rows)))
	d.Spec.Size = size.String()
	d.note("size", d.Spec.Size, reason)
}

func (d *decision) size() (catalog.Size, string) {
	rowsAt := func(percent float64) float64 { return d.Rows * percent / 100 }
	needed := rowsPerStratum * d.strata.count
	switch {
	case needed > min(mostRows, rowsAt(usualPercent)):
		percent := min(100, math.Ceil(1000*needed/d.Rows)/10)
		return catalog.Size{Percent: percent}, fmt.Sprintf("The strata, about %s, need that many rows.", about(d.strata.count))
	case d.AtLeast:
		return catalog.Size{Percent: usualPercent}, "A share suits a table whose size is not known."
	case rowsAt(usualPercent) > mostRows:
		return catalog.Size{Rows: mostRows}, "More rows would slow every estimate, and add little. A number keeps queries as fast as the table grows."
	}
	percent := float64(usualPercent)
	for percent < mostPercent && rowsAt(percent) < wantedRows && d.sampleBytes(rowsAt(percent+1)) <= sampleDiskShare*d.disk() {
		percent++
	}
	return catalog.Size{Percent: percent}, fmt.Sprintf("About %s rows, for the queries that totals cannot answer. It grows with the table.", about(rowsAt(percent)))
}

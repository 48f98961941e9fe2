package choose

import (
	"fmt"
	"math"
	"slices"

	"congressd/internal/pg/catalog"
)

const (
	// leastTier is the smallest second tier, as a multiple of the first. With less, its errors would be
	// too little smaller to pay for a second try.
	leastTier = 2.5
	// mostReservePercent is still several times as fast as the table.
	mostReservePercent = 5
	// reserveShare is the queries that only a second tier answers. Say that a third of all need the
	// sample, and that one in six of those passes only with errors √2.5 times smaller.
	reserveShare = 0.055
)

// tiers are the multiples to try, the largest first.
var tiers = []float64{5, 4, 3, leastTier}

func (d *decision) choosesReserve() bool { return d.choosesAll() && d.given.Reserve == "" }

// tier returns the share of the table that a multiple of the sample is, the bytes that it adds, and
// whether it is allowed and fits beside what has been chosen.
func (d *decision) tier(multiple float64) (percent, bytes float64, fits bool) {
	percent = math.Round(1000*multiple*d.rows/d.Rows) / 10
	spare := d.strata.count * headroom(d.strata, d.rows)
	bytes = max(0, (multiple-storedPerRow)*d.rows-spare) * d.storedRow() // sampleBytes and strataBytes count the rest.
	return percent, bytes, percent > 0 && percent <= mostReservePercent && d.spent+bytes <= d.disk()
}

// chooseReserve spends the space that the sets have left on a second tier.
func (d *decision) chooseReserve() {
	if !d.choosesReserve() {
		return
	}
	if len(d.given.Totals) > 0 {
		d.note("reserve", "", "The space goes to the totals that were asked for; --reserve adds a second tier.")
		return
	}
	at := slices.IndexFunc(tiers, func(multiple float64) bool {
		_, _, fits := d.tier(multiple)
		return fits
	})
	if at < 0 {
		d.note("reserve", "", "A second tier that is worth having would take too much space or time; --reserve adds one.")
		return
	}
	percent, bytes, _ := d.tier(tiers[at])
	d.Spec.Reserve = catalog.Size{Percent: percent}.String()
	d.note("reserve", d.Spec.Reserve, fmt.Sprintf("There is room for a second tier of %g times the rows, for when the sample is too rough. It takes about %s.",
		tiers[at], megabytes(bytes)))
}

package choose

import (
	"math"
	"math/rand/v2"
	"testing"

	"congressd/internal/pg/catalog"
)

// Too few would overrun the disk, so an estimate may err further upward.
func wantNear(t *testing.T, what string, got, truth, mostOver float64) {
	t.Helper()
	if got < 0.9*truth || got > mostOver*truth {
		t.Errorf("%s: estimated %.0f, but there are %.0f", what, got, truth)
	}
}

func TestEstimatesOfGroups(t *testing.T) {
	const rows = 5e6
	stale := func(c *Column) { c.Distinct = 0.3 * rows }
	for name, c := range map[string]struct {
		column          fakeColumn
		truth, mostOver float64
	}{
		"a few":                        {column("c", "text", evenly(7)), 7, 1},
		"statistics of a tiny table":   {column("c", "text", evenly(7), stale), 7, 1},
		"thousands, even":              {column("c", "text", evenly(3000)), 3000, 1.2},
		"thousands, skewed":            {column("c", "text", skewed(2000)), 2000, 3},
		"unique":                       {column("c", "text", rising(rows)), rows, 1},
		"stored in order, 100 of each": {column("c", "text", rising(rows/100)), rows / 100, 30},
	} {
		f := table(rows, c.column)
		wantNear(t, name, f.groupBy(f.Columns[0]).count, c.truth, c.mostOver)
	}
}

func TestAColumnThatFollowsAnotherAddsNoGroups(t *testing.T) {
	f := table(5e6, column("city", "text", evenly(300)), column("country", "text", evenly(1)), column("kind", "text", evenly(5)))
	for i, city := range f.Columns[0].Values {
		f.Columns[1].Values[i] = math.Mod(city, 20)
	}
	city := f.groupBy(f.Columns[0])
	wantNear(t, "city and country", f.cross(city, f.groupBy(f.Columns[1])).count, 300, 1)
	wantNear(t, "city and kind", f.cross(city, f.groupBy(f.Columns[2])).count, 1500, 1)
}

func TestEstimatesOfBuckets(t *testing.T) {
	withSentinels := func(random *rand.Rand, at float64) float64 {
		if sentinels := []float64{-1e9, math.Inf(1), math.NaN()}; random.IntN(100) == 0 {
			return sentinels[random.IntN(len(sentinels))]
		}
		return 100 * day * at
	}
	for name, c := range map[string]struct {
		source      source
		head        bool
		days, hours float64
	}{
		"in order":           {rising(100 * day), false, 100, 2400},
		"at random":          {evenly(100 * day), false, 100, 2400},
		"only midnights":     {times(day, evenly(100)), false, 100, 100},
		"with sentinels":     {withSentinels, false, 100, 2400},
		"a head at random":   {evenly(100 * day), true, 100, 2400},
		"a head, a 500th in": {rising(2 * day), true, 1000, 24000},
	} {
		f := table(5e6, column("at", timestamp, c.source))
		f.Head = c.head
		wantNear(t, name+", days", f.buckets(f.Columns[0], catalog.Day), c.days, 1.1)
		wantNear(t, name+", hours", f.buckets(f.Columns[0], catalog.Hour), c.hours, 1.1)
	}
}

func TestRareGroupsFillFewBuckets(t *testing.T) {
	const (
		rows    = 1_000_000
		buckets = 1000
	)
	f := table(rows, column("c", "text", skewed(1000)))
	random := rand.New(rand.NewPCG(3, 4))
	filled := map[[2]float64]bool{}
	for range rows {
		filled[[2]float64{skewed(1000)(random, 0), evenly(buckets)(random, 0)}] = true
	}
	wantNear(t, "cells", f.cells(f.groupBy(f.Columns[0]), buckets), float64(len(filled)), 1.1)
}

package maint

import (
	"math"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
)

// stratum is a row of AuxRel, as a batch changes it.
type stratum struct {
	GID, Population, Sampled, Target, Stored, Threshold int64
	// Redraw is set when the stored rows may no longer be a uniform sample.
	Redraw bool
	// unsaved is set until AuxRel has a row for it.
	unsaved bool
	// outliers is set if the batch has rows for it, and they are outliers.
	outliers bool
}

// size returns n, the number of rows that the stratum's sample should have now.
func (s *stratum) size() int64 { return min(s.Target, s.Stored) }

// whole reports whether all of the stratum's rows are stored.
func (s *stratum) whole() bool { return s.Threshold >= alloc.PriorityEnd }

// shortfall returns the rows that the sample lacks because the reserve has run dry.
func (s *stratum) shortfall() int64 { return min(s.Target, s.Population) - s.size() }

// shortage says whether this stratum alone is reason enough to read the table.
func (s *stratum) shortage() shortage {
	switch {
	case s.Population > 0 && s.Stored == 0:
		return starved
	case s.Population > 0 && s.Redraw, s.shortfall() > 0 && (s.size() < alloc.Floor || s.shortfall() > s.size()):
		return short
	}
	return supplied
}

// overallShortage is the worst of all strata's, or short if together they lack too many rows.
func overallShortage(strata []*stratum) shortage {
	var (
		worst              shortage
		shortfall, sampled int64
	)
	for _, s := range strata {
		worst, shortfall, sampled = worse(worst, s.shortage()), shortfall+s.shortfall(), sampled+s.size()
	}
	if float64(shortfall) > driftShortfall*float64(sampled+shortfall) {
		return worse(worst, short)
	}
	return worst
}

// worse returns the more urgent of two shortages.
func worse(a, b shortage) shortage {
	if a == starved || b == supplied {
		return a
	}
	return b
}

// lower returns the threshold to keep after an allocation. Only a scan can raise a threshold, so
// it stays well above what a build would choose, and moves only in steps worth their deletes.
// A second tier is room enough in itself.
func (s *stratum) lower(tier sample.Tier) int64 {
	roomy := max(alloc.Threshold(s.Target+s.Target/2, s.Population), tier.Threshold(s.Target, s.Population))
	if roomy < s.Threshold-s.Threshold/8 {
		return roomy
	}
	return s.Threshold
}

// tierShortfall is the share of a second tier that may be missing before a top-up. Its errors are then
// 1/√0.8 − 1 = 12% wider.
const tierShortfall = 0.2

// shortOfTier returns the strata to draw again, if together they lack too much of a second tier.
func shortOfTier(strata []*stratum, tier sample.Tier) (lacking []*stratum) {
	if tier == 0 {
		return nil
	}
	var wanted, missing float64
	for _, s := range strata {
		rows := sample.Expected(tier.Threshold(s.Target, s.Population), s.Population)
		wanted += rows
		if lack := rows - sample.Expected(s.Threshold, s.Population); lack > 0 {
			missing += lack
			lacking = append(lacking, s)
		}
	}
	if missing <= tierShortfall*wanted {
		return nil
	}
	return lacking
}

// Any one of these brings on the next allocation, and their fractions add up.
const (
	// driftChanged is the share of the table that may change.
	driftChanged = 0.02
	// driftGranted is the share of the budget that may go to strata ahead of an allocation.
	driftGranted = 0.02
	// driftAdmitted is the share of the budget that may be added to the stored rows.
	driftAdmitted = 1.0
	// driftNewStrata is the share of the strata that may come or go.
	driftNewStrata = 0.05
	// An allocation's cost follows the number of strata. After this many changed rows for each,
	// it is cheap beside theirs.
	driftRowsPerStratum = 500
	leastAmortizedRows  = 100_000

	// driftShortfall is the share of the budget that may be missing before a top-up.
	driftShortfall = 0.05
)

// driftCounters follows a sample's totals, and its drift, between allocations.
type driftCounters struct {
	size               catalog.Size
	population, strata int64
	drift              float64
}

// note counts a batch's changed rows and net growth. Call it before grow.
func (c *driftCounters) note(changed, growth int64) {
	c.population += growth
	amortized := float64(max(driftRowsPerStratum*c.strata, leastAmortizedRows))
	c.drift += float64(changed) / max(1, min(driftChanged*float64(c.population), amortized))
}

// grow changes a stratum's population. A new stratum, or one that is sampled in full, has had no
// say in the allocation, so until the next it may grow to an average share. Outliers are all taken.
func (c *driftCounters) grow(s *stratum, growth int64) {
	budget := float64(c.size.Budget(c.population))
	if s.Population == 0 || s.Population+growth == 0 {
		c.drift += 1 / max(1, driftNewStrata*float64(c.strata))
	}
	full := s.Target >= s.Population
	s.Population += growth
	if growth <= 0 {
		return
	}
	c.drift += float64(growth) * float64(s.Threshold) / float64(alloc.PriorityEnd) / (driftAdmitted * budget)
	if full {
		proportional := float64(s.Population) * (budget / float64(max(1, c.population)))
		share := int64(math.Ceil(max(alloc.Floor, budget/float64(max(1, c.strata)), proportional)))
		if s.outliers {
			share = s.Population
		}
		granted := max(0, min(share, s.Population)-s.Target)
		s.Target += granted
		c.drift += float64(granted) / (driftGranted * budget)
	}
}

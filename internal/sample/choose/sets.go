package choose

import (
	"fmt"
	"slices"

	"congressd/internal/pg/catalog"
)

// chooseSets picks the sets of totals. timeReason is empty unless the time column was left to choose.
func (d *decision) chooseSets(timeReason string) {
	free := d.choosesAll() && len(d.given.Totals) == 0
	if !free && !lacksTimeSets(d.given) {
		return
	}
	l := d.lattice
	candidates := l.sets(d.costs)
	if !free { // Only time was asked for, and any sets that were given say which categories matter.
		candidates = slices.DeleteFunc(candidates, func(s set) bool { return !s.timed() || len(d.given.Totals) > 0 && s.keys != 0 })
	}
	s := selection{
		Facts:   d.Facts,
		demands: l.workload(),
		strata:  set{node: node{keys: d.strataKeys}, cells: d.strata.count},
		bytes:   d.disk() - d.spent,
		reads:   max(leastReads, d.readsLeft()),
	}
	if !free || d.given.Size != "" || d.given.Reserve != "" { // The rows that a user asks for must not starve the sets.
		s.bytes = max(s.bytes, d.disk()/2)
	}
	chosen := d.pickSets(s, candidates)
	if _, bytes, fits := d.tier(leastTier); free && fits && d.choosesReserve() && bytesOf(chosen)+bytes > s.bytes {
		s.bytes -= bytes
		if fewer := d.pickSets(s, candidates); s.total(fewer)+reserveShare*d.worth(leastTier*d.rows) > s.total(chosen) {
			chosen = fewer
		}
	}
	d.spent += bytesOf(chosen)

	switch {
	case timeReason == "":
	case slices.ContainsFunc(chosen, set.timed):
		d.Spec.Time = l.time.Quoted
		d.note("time", d.Spec.Time, timeReason)
	case l.time == nil:
		d.note("time", "", timeReason)
	default:
		d.note("time", "", fmt.Sprintf("Totals of %s by day would have too many cells for a table of this size.", l.time.Quoted))
	}
	d.Spec.Totals = slices.Clone(d.given.Totals)
	for _, one := range chosen {
		d.Spec.Totals = append(d.Spec.Totals, l.text(one.node))
		d.note("totals", l.text(one.node), l.purpose(one, chosen))
	}
	if len(chosen) == 0 {
		d.note("totals", "", "No set that fits would add to the totals that the strata have.")
	}
}

// pickSets sees to it that a time column that was asked for has a set, if only by day.
func (d *decision) pickSets(s selection, candidates []set) []set {
	chosen := pickInTime(s, candidates, nil)
	if d.given.Time == "" || slices.ContainsFunc(chosen, set.timed) {
		return chosen
	}
	return pickInTime(s, candidates, []set{d.lattice.measure(node{grain: 1}, d.costs)})
}

// overtimeGain is the worth of answering one query in ten. A build is paid once and queries every day, so
// that much justifies one more read than leastReads, though the build then takes longer than mostScans.
const overtimeGain = 0.1

func pickInTime(s selection, candidates, required []set) []set {
	chosen := s.pick(candidates, required)
	if s.reads > leastReads {
		return chosen
	}
	s.reads++
	if more := s.pick(candidates, required); s.total(more) >= s.total(chosen)+overtimeGain {
		return more
	}
	return chosen
}

func (s set) timed() bool { return s.grain > 0 }

// purpose says what a set is for.
func (l lattice) purpose(s set, chosen []set) string {
	by := list(l.names(s.keys), "and")
	if s.keys.size() > 1 {
		by = "any of " + by
	}
	series := map[catalog.Grain]string{
		catalog.Day:         "Days, weeks and months",
		catalog.Hour:        "Hours, and days in other time zones",
		catalog.QuarterHour: "Quarter-hours, and days in any time zone",
		catalog.Minute:      "Series at any step from a minute up",
	}[grains[s.grain]]
	purpose := series
	switch {
	case !s.timed():
		purpose = "Breakdowns and lists by " + by
	case s.keys != 0:
		purpose += ", by " + by
	}
	if s.derivedFrom(chosen) {
		purpose += ", faster than from a larger set"
	}
	return fmt.Sprintf("%s: about %s cells.", purpose, about(s.cells))
}

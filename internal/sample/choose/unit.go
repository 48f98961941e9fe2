package choose

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/design"
)

const (
	// wantedUnits put a count of all units within 1.96 / √5000 = 3% at 95% confidence, and one of half of them within 4%.
	wantedUnits = 5000
	// leastUnits put it within 10%, which is the most that the planner lets pass.
	leastUnits = 400
	// usualUnitPercent is a fortieth of the rows, which leaves a query 25 times as fast after its fixed costs.
	// Up to mostUnitPercent are taken where that is the only way to leastUnits.
	usualUnitPercent = 2.5
	mostUnitPercent  = 5
	// leastUnitPercent is already about a hundred times as fast, so more units go to narrow filters.
	leastUnitPercent = 1
	// leastRowsPerUnit is where counting units starts to differ from counting rows.
	leastRowsPerUnit = 3
	// leastSetShare is the part of the rows that must have a unit.
	leastSetShare = 0.1
	// unitDiskShare is the most of the space that a unit sample takes, and setsDiskShare what it leaves to sets.
	unitDiskShare = 0.45
	setsDiskShare = 0.15
	// unitRowBytes are a stored row's _unit and priority, and its part of an index that holds each _unit once.
	unitRowBytes = 16 + 8
)

var (
	// idName matches the last word of the name of a reference, as in user_id, userid and custkey, but not in paid or valid.
	idName = regexp.MustCompile(`^(id|uid|uuid|guid|key|sk|fk)$|..key$|...[^aeiou]id$|...[eo]id$`)
	// personName matches a word for someone who acts. It is those that dashboards count.
	personName = regexp.MustCompile(`^(user|usr|cust|visitor|member|account|client|person|player|patient|subscriber|buyer|student|email)`)
)

// unitCandidate is a column whose values a query may count, or follow through time.
type unitCandidate struct {
	Column
	units float64
	// rank is higher for a likelier one.
	rank int
}

// unitCandidates returns the likeliest first. Among equals that is the one with most values, whose estimates are best.
func (f Facts) unitCandidates() []unitCandidate {
	var found []unitCandidate
	for _, c := range f.Columns {
		name := words(c.Name)
		if len(name) == 0 || !c.Faithful() || c.isTime() || c.Unique || c.Width > widestCategory {
			continue
		}
		last := name[len(name)-1]
		isID := c.ForeignKey || c.Identifier || c.Type.SQL == "uuid" || idName.MatchString(last)
		if !isID && (c.Type.Numeric() || !personName.MatchString(last)) {
			continue
		}
		set := float64(len(finite(c.Values))) / float64(len(c.Values))
		candidate := unitCandidate{Column: c, units: f.groupBy(c).least} // Too high a guess would keep too few.
		if set < leastSetShare || set*f.Rows < leastRowsPerUnit*candidate.units || candidate.units*mostUnitPercent/100 < leastUnits {
			continue
		}
		if slices.ContainsFunc(name, personName.MatchString) {
			candidate.rank += 2
		}
		if c.ForeignKey || c.Indexed {
			candidate.rank++
		}
		found = append(found, candidate)
	}
	slices.SortStableFunc(found, func(a, b unitCandidate) int {
		return cmp.Or(cmp.Compare(b.rank, a.rank), cmp.Compare(b.units, a.units))
	})
	return found
}

// unitBytes is what a unit sample of some percentage takes.
func (f Facts) unitBytes(percent float64) float64 {
	return 2*setBytes + f.Rows*percent/100*(tupleBytes+unitRowBytes+f.rowBytes())
}

// unitPercent returns the share for a column of so many values, in two digits, or 0 if none that fits keeps enough.
func (d *decision) unitPercent(units float64) float64 {
	percent := min(usualUnitPercent, max(100*wantedUnits/units, min(leastUnitPercent, 100*mostRows/d.Rows)))
	percent = max(percent, min(mostUnitPercent, math.Ceil(1000*leastUnits/units)/10))
	room := min(unitDiskShare*d.disk(), (1-setsDiskShare)*d.disk()-d.spent)
	percent = min(percent, (room-d.unitBytes(0))/(d.unitBytes(1)-d.unitBytes(0)))
	if math.Round(percent*units/100) < leastUnits {
		return 0
	}
	scale := math.Pow(10, 1-math.Floor(math.Log10(percent)))
	return math.Floor(percent*scale+1e-9) / scale
}

// chooseUnit picks at most one. It comes before the sets and the reserve, since nothing else can count units.
func (d *decision) chooseUnit() {
	for _, share := range design.UnitShares(d.given) {
		d.spent += d.unitBytes(100 * share)
	}
	if !d.choosesAll() || len(d.given.Units)+len(d.given.Totals) > 0 {
		return
	}
	candidates := d.unitCandidates()
	if len(candidates) == 0 {
		d.note("units", "", "No column is an id with many thousands of values and several rows for each, as a user's is.")
		return
	}
	best := candidates[0]
	percent := d.unitPercent(best.units)
	if percent == 0 || d.AtLeast || !d.hasNamesForUnit() {
		d.note("units", "", fmt.Sprintf("%s could be one, but enough of its values may not fit; --unit adds it.", best.Quoted))
		return
	}
	d.spent += d.unitBytes(percent)
	d.Spec.Units = []string{best.Quoted + ":" + catalog.Size{Percent: percent}.String()}
	d.note("units", d.Spec.Units[0], fmt.Sprintf("%s is an id with about %s values and several rows for each. All rows of about %s of them "+
		"answer distinct counts, funnels and other questions about each one. They take about %s.",
		best.Quoted, about(best.units), about(best.units*percent/100), megabytes(d.unitBytes(percent))))
}

// hasNamesForUnit reports whether a unit sample's own column and view could be named.
func (d *decision) hasNamesForUnit() bool {
	return len("approx_"+cmp.Or(d.given.Name, d.Table)+"_by_") < pgsql.MaxName &&
		!slices.ContainsFunc(d.Columns, func(c Column) bool { return c.Name == catalog.UnitColumn })
}

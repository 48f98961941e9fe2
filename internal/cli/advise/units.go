package advise

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"congressd/internal/query"
	"congressd/internal/query/sqltree"
	"congressd/internal/sample/choose"
)

const (
	// What a subquery or a self-join makes of the units is not known. Half of them are taken to count, as in a step
	// of a funnel, and a grouping to have a few large groups. Any space that is left then goes to more units.
	guessedUnitShare  = 0.5
	guessedUnitGroups = 3
	// fewestUnits are expected in a group that is missed, or has no error, once in forty samples.
	fewestUnits = 5.6
)

// unitUse is an aggregation that a unit sample would answer.
type unitUse struct {
	// columns are those that could be the unit.
	columns []string
	// rows has its keys and filters, if it aggregates the table's own rows.
	rows    *use
	grouped bool
}

func unitUseOf(l leaf, writer termWriter) unitUse {
	u := unitUse{columns: l.units, grouped: l.Grouping.Listed > 0}
	if l.direct {
		u.rows = new(useOf(l.Grouping.With(nil), writer))
	}
	return u
}

// unitOf returns the column with the most values among those that serve all of an ask's uses, or nil.
func (p *proposer) unitOf(a *ask) (best *choose.Column) {
	if a.byUnit == nil {
		return nil
	}
	most := 0.0
	for _, name := range a.byUnit[0].columns {
		c := p.facts.Column(name)
		if c == nil || slices.ContainsFunc(a.byUnit, func(u unitUse) bool { return !slices.Contains(u.columns, name) }) {
			continue
		}
		if units := p.facts.Units(*c); units > most {
			best = c
			most = units
		}
	}
	return best
}

func unitTerm(c *choose.Column) term { return term{tree: sqltree.Column(c.Name), text: c.Quoted} }

// unitForecast is what the error of an estimate from a unit sample depends on.
type unitForecast struct {
	// effective is the number of units whose count has the error of the query's, and fewest that in its small groups.
	effective, fewest float64
}

// forecastUnits takes each aggregate to be as rough as a count of its group's units.
func (p *proposer) forecastUnits(pilot *pilot, a *ask, unit *choose.Column) unitForecast {
	all := p.facts.Units(*unit)
	worst := unitForecast{effective: all, fewest: all}
	for _, u := range a.byUnit {
		groups := [][]float64{{guessedUnitShare * all}}
		if u.grouped {
			groups[0] = slices.Repeat([]float64{guessedUnitShare * all / guessedUnitGroups}, guessedUnitGroups)
		}
		if u.rows != nil && pilot.of(unitTerm(unit), asKey) != nil {
			groups = nil
			for _, d := range pilot.demands([]use{*u.rows}) {
				groups = append(groups, pilot.unitsByGroup(d, unit, all))
			}
		}
		for _, units := range groups {
			f := p.target.judgeUnits(units)
			worst = unitForecast{effective: min(worst.effective, f.effective), fewest: min(worst.fewest, f.fewest)}
		}
	}
	return worst
}

// unitsByGroup estimates the units in each of a demand's groups. The pairs of a group and a unit are counted as one, since a
// single group has too few of the pilot's rows, and shared out as the rows are.
func (p *pilot) unitsByGroup(d *demand, unit *choose.Column, all float64) []float64 {
	if len(d.rows) == 0 {
		return []float64{0}
	}
	passing := choose.Facts{Rows: p.scale() * float64(len(d.rows))}
	groups := make([]float64, len(d.rows))
	units := make([]float64, len(d.rows))
	values := p.of(unitTerm(unit), asKey)
	for i, row := range d.rows {
		passing.Pages = append(passing.Pages, p.Pages[row])
		groups[i] = float64(d.groups.Of[i])
		units[i] = values[row]
	}
	pairs := passing.Group(groups, units).Least
	counts := make([]float64, len(d.groups.Sizes))
	for group, rows := range d.groups.Sizes {
		counts[group] = min(all, d.thin*pairs*rows/float64(len(d.rows)))
	}
	return counts
}

// judgeUnits sums up some groups. The overall error of their counts is that of one of Σ U² ÷ Σ U units.
func (t Target) judgeUnits(units []float64) unitForecast {
	slices.Sort(units)
	below := func(share float64) float64 { return units[min(len(units)-1, int(share*float64(len(units))))] }
	if t.contract() {
		return unitForecast{effective: below(1 - t.Groups), fewest: below(1 - t.Groups)}
	}
	var sum, squares float64
	for _, u := range units {
		sum += u
		squares += u * u
	}
	return unitForecast{effective: squares / cmp.Or(sum, 1), fewest: below(query.GateMissing)}
}

// spread is the square of the error at a share p, over (1 − p) / p.
func (f unitForecast) spread(t Target) float64 {
	z := allowance * distuv.UnitNormal.Quantile((1+t.Confidence)/2)
	return z * z / f.effective
}

func (f unitForecast) errorAt(t Target, percent float64) float64 {
	return math.Sqrt(f.spread(t) * (100 - percent) / percent)
}

// needs returns the smallest percentage of the units that meets the target, in two digits.
func (f unitForecast) needs(t Target) float64 {
	const leastPercent, digits = 0.01, 1e4
	share := max(1/(1+t.limit()*t.limit()/f.spread(t)), fewestUnits/f.fewest)
	return roundUp(math.Ceil(digits*min(100, max(leastPercent, 100*share)))) / digits
}

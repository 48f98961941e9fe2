package choose

import (
	"maps"
	"slices"

	"congressd/internal/pg/catalog"
)

// mostUnits bounds the unit samples for a workload, since each is written to with its table.
const mostUnits = 3

// FittedUnit is a unit sample.
type FittedUnit struct {
	// Text is the unit as --unit takes it, and Column the name of its column.
	Text, Column string
	// Kept is about how many units it has.
	Kept float64
}

// Units returns a low estimate of a column's values. Too high a one would keep too few.
func (f Facts) Units(c Column) float64 { return f.groupBy(c).least }

// unitRows returns the rows of a unit sample of some percentage.
func (f Facts) unitRows(percent float64) float64 { return f.Rows * percent / 100 }

// mayHaveUnit reports whether the unit sample that a query needs is within the limits.
func (d *fitting) mayHaveUnit(q Query) bool {
	_, has := d.units[q.Unit]
	return q.Unit != "" && (has || len(d.units) < mostUnits) && d.unitRows(q.UnitPercent) <= min(q.MostRows, d.MostRows) &&
		(&decision{costs: costs{Facts: d.Facts}}).hasNamesForUnit()
}

func (d *fitting) withUnit(column string, percent float64) *fitting {
	other := *d
	other.units = map[string]float64{}
	maps.Copy(other.units, d.units)
	other.units[column] = percent
	return &other
}

// searchWithUnits goes through the queries that need a unit sample, and keeps each one that makes for a better design.
func (d *fitting) searchWithUnits() *fitting {
	start := d
	best := start.search()
	tried := 0
	for _, q := range d.Queries {
		if !start.mayHaveUnit(q) || q.UnitPercent <= start.units[q.Unit] || tried == mostSizes {
			continue
		}
		tried++
		with := start.withUnit(q.Unit, q.UnitPercent)
		if other := with.search(); other.room() >= 0 && other.value() > best.value()+leastGain {
			start = with
			best = other
		}
	}
	return best
}

// meetUnits gives each query that no set answers the unit sample that it needs.
func (d *fitting) meetUnits() *fitting {
	for _, q := range d.Queries {
		if _, answered := d.fromTotals(q.Totals); answered || !d.mayHaveUnit(q) || q.UnitPercent <= d.units[q.Unit] {
			continue
		}
		if other := d.withUnit(q.Unit, q.UnitPercent); !d.Binding || other.room() >= 0 {
			d = other
		}
	}
	return d
}

// widenUnits raises each unit sample toward the share that Decide would give it, since their forecasts are rough.
func (d *fitting) widenUnits() {
	const steps = 4
	for _, column := range slices.Sorted(maps.Keys(d.units)) {
		from := d.units[column]
		to := (&decision{costs: costs{Facts: d.Facts}}).unitPercent(d.Units(*d.Column(column)))
		for step := steps; step > 0 && to > from; step-- {
			percent := rounded(1e4*(from+(to-from)*float64(step)/steps)) / 1e4
			if other := d.withUnit(column, percent); other.room() >= 0 && percent > from && d.unitRows(percent) <= d.MostRows {
				*d = *other
				break
			}
		}
	}
}

func (d *fitting) fittedUnits() (units []FittedUnit) {
	for _, name := range slices.Sorted(maps.Keys(d.units)) {
		c := d.Column(name)
		units = append(units, FittedUnit{
			Text: c.Quoted + ":" + catalog.Size{Percent: d.units[name]}.String(), Column: name, Kept: d.Units(*c) * d.units[name] / 100,
		})
	}
	return units
}

package choose

import (
	"maps"
	"math"
	"slices"

	"congressd/internal/pg/catalog"
)

const (
	// LeastSize is proposed even where less would do: it costs no time to read.
	LeastSize = 1000
	// mostTotalled leaves the cells narrow enough for a few sets, and a written row cheap enough to apply.
	mostTotalled = 8
	// mostSizes is how many of the dearest queries' sizes are tried.
	mostSizes = 8
	// cellsPerSampledRow is how many cells are read in the time of one sampled row, by the planner's prices.
	cellsPerSampledRow = 4
	// estimateShare is what an estimate is worth beside an exact answer that is as fast. It is a judgement: an
	// estimate has an error, and the forecast that it will pass may be wrong.
	estimateShare = 0.8
)

// Workload is what is asked of a table.
type Workload struct {
	// Queries has the dearest first.
	Queries []Query
	// Strata are those that the estimates were forecast with, and StrataKeys the columns among their expressions.
	Strata     Groups
	StrataKeys []string
	// JoinedBytes is what dimensions add to each stored row.
	JoinedBytes float64
	// LeastRows and MostRows bound the sample, and MostRows its reserve too.
	LeastRows, MostRows float64
	// Contract gives the sample the rows that its queries need, with no reserve. It then keeps to the
	// budget only if that is Binding.
	Contract, Binding bool
}

// Query is what one query needs of a table.
type Query struct {
	// Share is how much it matters. Those of all queries add up to 1.
	Share float64
	// Totals is nil if no set would answer.
	Totals *Placed
	// Rows is the smallest sample that answers, or infinite, or 0 for an estimate that reads none. Past MostRows, the table is about as fast.
	Rows, MostRows float64
	// WideRows is the smallest reserve that answers, behind a sample of at least TellingRows.
	WideRows, TellingRows float64
	// Unit is the column of a unit sample that the estimate reads too, or empty, and UnitPercent its least share.
	Unit        string
	UnitPercent float64
	// Beside are the totals that give the estimate's other aggregates, or nil.
	Beside *Placed
	// Estimated is what the sample should have the moments and the outliers of.
	Estimated []catalog.Expr
}

// fitting is one design for a workload.
type fitting struct {
	*Fitter
	Workload
	// rows is the sample's size, and wide that with its reserve, or 0.
	rows, wide float64
	strata     groups
	strataKeys keySet
	totalled   []catalog.Expr
	sets       []kept
	// units has the percentage of each unit sample, by its column.
	units map[string]float64
}

// Fit returns the design that is worth most within the budget. It tries each size that a dear query needs,
// with and without a reserve, and picks sets for the rest of the space. What the workload leaves goes to
// what Decide would choose.
func (f *Fitter) Fit(w Workload) Fitted {
	start := fitting{Fitter: f, Workload: w, rows: w.LeastRows}
	start.strata = groups{of: w.Strata.Of, sizes: w.Strata.Sizes, count: w.Strata.Count, missed: w.Strata.Missed}
	start.strataKeys, _ = f.keySet(w.StrataKeys)
	start.totalled = start.totalledFor(func(q Query) []catalog.Expr {
		if q.Totals != nil {
			return q.Totals.totalled
		} else if q.Rows <= w.MostRows {
			return q.estimateReads()
		}
		return nil
	})
	best := start.best()
	// What no answer came to use only widened the cells.
	if used := best.totalledFor(best.reads); len(used) < len(start.totalled) {
		start.totalled = used
		best = start.best()
	}
	needed := *best
	best.addAssumed()
	return best.result(&needed)
}

// totalledFor gathers what the dearest queries want totals of, each query's all or none.
func (d *fitting) totalledFor(wants func(Query) []catalog.Expr) (totalled []catalog.Expr) {
	for _, q := range d.Queries {
		with := slices.Clone(totalled)
		for _, e := range wants(q) {
			if !hasExpr(with, e) {
				with = append(with, e)
			}
		}
		if len(with) <= mostTotalled {
			totalled = with
		}
	}
	return totalled
}

func hasExpr(exprs []catalog.Expr, e catalog.Expr) bool {
	return slices.ContainsFunc(exprs, func(other catalog.Expr) bool { return other.SQL == e.SQL })
}

// reads returns what a query's answer uses the totals of.
func (d *fitting) reads(q Query) []catalog.Expr {
	switch d.answer(q).Source {
	case FromSets, FromStrata:
		return q.Totals.totalled
	case FromTable:
		return nil
	default:
		return q.estimateReads()
	}
}

func (q Query) estimateReads() []catalog.Expr {
	if q.Beside == nil {
		return q.Estimated
	}
	return slices.Concat(q.Beside.totalled, q.Estimated)
}

func (d *fitting) hasTotalsFor(p *Placed) bool {
	return p != nil && !slices.ContainsFunc(p.totalled, func(e catalog.Expr) bool { return !hasExpr(d.totalled, e) })
}

func (d *fitting) best() *fitting {
	if d.Contract {
		return d.meetContract().meetUnits()
	}
	return d.searchWithUnits()
}

// search returns the best size, reserve and sets.
func (d *fitting) search() *fitting {
	sizes, reserves := []float64{d.rows}, []float64{0}
	tried := 0
	for _, q := range d.Queries {
		most := min(q.MostRows, d.MostRows)
		if q.Rows <= d.rows || q.Rows > most || q.Totals != nil && q.Totals.cells <= overheadCells || tried == mostSizes {
			continue
		}
		tried++
		sizes = append(sizes, q.Rows)
		if q.WideRows <= most {
			sizes = append(sizes, max(d.rows, q.TellingRows))
			reserves = append(reserves, q.WideRows)
		}
	}
	best := d.with(d.rows, 0)
	for _, rows := range slices.Compact(slices.Sorted(slices.Values(sizes))) {
		for _, wide := range slices.Compact(slices.Sorted(slices.Values(reserves))) {
			if wide != 0 && wide < leastTier*rows {
				continue
			}
			if other := d.with(rows, wide); other.room() >= 0 && other.value() > best.value()+leastGain {
				best = other
			}
		}
	}
	return best
}

// with returns the design that has some size and reserve, and the best sets beside them.
func (d *fitting) with(rows, wide float64) *fitting {
	other := *d
	other.rows = rows
	other.wide = wide
	other.pickSets()
	return &other
}

// meetContract gives the sample the most rows that a query needs which no set answers. One that needs more
// than is allowed raises the size only if such are half of them or more.
func (d *fitting) meetContract() *fitting {
	best := d.with(d.rows, 0)
	most := d.MostRows
	if d.Binding {
		most = min(most, best.rowsThatFit())
	}
	var met, unmet float64
	for _, q := range d.Queries {
		switch source := best.answer(q).Source; {
		case source == FromSets || source == FromStrata || math.IsInf(q.Rows, 1):
		case q.Rows <= most:
			best.rows = max(best.rows, q.Rows)
			met += q.Share
		default:
			unmet += q.Share
		}
	}
	if unmet > 0 && unmet >= met {
		best.rows = most
	}
	return best
}

// rowsThatFit returns the largest sample that there is room for, in round figures.
func (d *fitting) rowsThatFit() float64 {
	const step = 1.1
	other := *d
	for {
		rows := other.rows
		if other.rows = rounded(step * max(rows, LeastSize)); other.room() < 0 || other.rows > d.Rows {
			return rows
		}
	}
}

// addAssumed spends the space that is left as Decide would, on queries that are yet to come.
func (d *fitting) addAssumed() {
	usual := &decision{costs: costs{Facts: d.Facts}, lattice: d.assumed}
	usual.chooseMoments()
	if !d.Contract {
		d.widenUnits()
	}
	for _, c := range d.Columns {
		other := *d
		other.totalled = append(slices.Clip(d.totalled), catalog.Expr{Text: c.Quoted, SQL: c.Quoted, Type: c.Type, Column: c.Name})
		other.sets = nil
		for _, k := range d.sets {
			other.sets = append(other.sets, d.measure(k.node, k.time, other.costs()))
		}
		isUsual := slices.Contains(usual.Spec.Moments, c.Quoted) && !hasColumn(d.totalled, c)
		if isUsual && len(d.totalled) < len(usual.totalled) && other.room() >= 0 {
			*d = other
		}
	}
	estimates := slices.ContainsFunc(d.Queries, func(q Query) bool { return d.answer(q).readsSample() })
	if !estimates && !d.Contract {
		d.addAssumedSample(usual)
	}
	if estimates && !d.Contract && d.wide == 0 { // It also stands behind a forecast that was too low.
		for _, multiple := range tiers {
			other := *d
			if other.wide = multiple * d.rows; other.room() >= 0 && other.wide <= min(d.MostRows, mostReservePercent*d.Rows/100) {
				*d = other
				break
			}
		}
	}
	d.addAssumedSets()
}

// addAssumedSample gives a sample that no query needs as much of Decide's size and strata as there is room for.
func (d *fitting) addAssumedSample(usual *decision) {
	size, _ := usual.size()
	usual.rows = max(d.rows, min(rounded(float64(size.Budget(int64(d.Rows)))), d.MostRows, d.rowsThatFit()))
	if d.strata.count <= 1 {
		other := *d
		other.strataKeys = usual.bestStrata()
		other.strata = d.assumed.groups[other.strataKeys]
		other.rows = max(d.rows, rounded(rowsPerStratum*other.strata.count))
		if other.room() >= 0 {
			*d = other
		}
	}
	d.rows = max(d.rows, min(usual.rows, d.rowsThatFit()))
}

func (d *fitting) costs() costs {
	c := costs{Facts: d.Facts}
	c.Columns = append(slices.Clip(c.Columns), Column{Width: d.JoinedBytes})
	for _, e := range d.totalled {
		c.totalled = append(c.totalled, e.Type)
	}
	return c
}

// room returns the bytes that are left.
func (d *fitting) room() float64 {
	c := d.costs()
	room := d.budget - c.sampleBytes(d.rows) - c.strataBytes(d.strata, d.rows) - d.reserveRows()*c.storedRow()
	for _, k := range d.sets {
		room -= k.bytes
	}
	for _, column := range slices.Sorted(maps.Keys(d.units)) {
		room -= d.unitBytes(d.units[column])
	}
	return room
}

// reserveRows returns those that the reserve adds to what the sample and its strata store anyway.
func (d *fitting) reserveRows() float64 {
	return max(0, d.wide-storedPerRow*d.rows-d.strata.count*headroom(d.strata, d.rows))
}

// value returns the worth of the workload's answers, less what the sets must earn to be kept.
func (d *fitting) value() float64 {
	value := -leastGain * float64(len(d.sets))
	for _, q := range d.Queries {
		value += q.Share * d.answer(q).worth
	}
	return value
}

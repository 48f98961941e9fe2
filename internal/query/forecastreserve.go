package query

import "math"

// The chances that a reserve helps where the sample's error does not tell. Groups that are far too
// small on average can still pass, if those that matter are large or sampled whole.
const (
	evenOdds = 0.5
	longOdds = 0.1
)

// forecastReserve judges by how the sample alone missed.
func (e *execution) forecastReserve(c *sampleCandidate) error {
	growth := c.rows() / c.narrow.rows()
	stake := e.missed.stake(growth)
	if stake <= 0 {
		return &Rejection{Reason: "with its reserve the sample would still be too rough", Cause: Rough}
	}
	cost := c.cost()
	for _, census := range e.missed.found.censuses {
		cost += costPerGroup * (float64(census.Groups) + census.Unseen*(growth-1))
	}
	if e.tableIsCheap(cost / stake) {
		return dearReserve()
	}
	return nil
}

func dearReserve() *Rejection {
	return &Rejection{Reason: "trying its reserve would take too much of the table's own time", Cause: Cheap}
}

// stake returns the share of the table's cost that a try with so many times the rows is worth.
func (m *miss) stake(growth float64) float64 {
	shrink := math.Sqrt(growth) // Errors shrink with the root of the rows.
	excess := m.excess
	if m.Cause == Rough && m.mendable == nil {
		excess = min(excess, m.found.usualExcess())
	}
	stake := likelyShare * min(1, (hopelessExcess-excess/shrink)/(hopelessExcess-1))
	if m.Cause == Rough && !math.IsInf(m.found.overall(), 1) {
		return stake
	}
	chance := evenOdds
	if m.Cause == CutInDoubt {
		// The contenders lie within four half-widths. If they lie at random, this is the chance that
		// the gap at the cut exceeds two of the narrower ones.
		chance = min(chance, math.Exp(-float64(len(m.found.contenders))/2/shrink))
	} else if m.staysSparse(growth) {
		chance = longOdds
	}
	return min(stake, gambleShare*chance/evenOdds)
}

// staysSparse reports whether the usual group would still rest on too few rows, where each group counts.
func (m *miss) staysSparse(growth float64) bool {
	estimates := m.candidate.estimates
	if estimates.Cuts {
		return false
	}
	for i := range estimates.Incomplete {
		census := m.found.censuses[i]
		if census.Sampled*growth < fewestRows*(float64(census.Groups)+census.Unseen) && census.Unseen > 0 || census.Groups == 0 {
			return true
		}
	}
	return false
}

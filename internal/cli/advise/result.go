package advise

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"congressd/internal/query"
	"congressd/internal/sample/choose"
)

const cheapTable = "the table answers it about as fast as anything else would"

// result is what a proposal does for an ask.
type result struct {
	choose.Answer
	// via names what answers, and is empty if the table does. reason then says why.
	via, reason string
	// saved is the share of the workload's time that it saves, and err the error to expect of an estimate.
	saved, err float64
}

func (p *proposer) resultOf(e *estimated, m *model, fitted choose.Fitted, answer choose.Answer) result {
	r := result{Answer: answer}
	cost := query.CellsCost(answer.Reads) + answer.Cut*e.tableCost()
	switch answer.Source {
	case choose.FromTable:
		r.reason = p.whyNot(e, m, fitted)
		return r
	case choose.FromSets:
		r.via = "the totals of " + p.table.ShortName + " (" + strings.Join(slices.Compact(slices.Clone(answer.Sets)), "; ") + ")"
	case choose.FromStrata:
		r.via = "the totals of " + p.table.ShortName + " (its strata)"
	case choose.FromSample:
		r.via = "the sample of " + p.table.ShortName
		r.err = m.forecast(e.demands).errorAt(tier{rows: answer.Reads})
		cost = query.SampleCost(answer.Reads)
	case choose.FromReserve:
		r.via = "the sample of " + p.table.ShortName + " and its reserve"
		r.err = m.forecast(e.demands).errorAt(tier{rows: answer.Reads - float64(fitted.Rows), reserve: true})
		cost = query.SampleCost(answer.Reads)
	}
	if cost < e.tableCost() {
		r.saved = e.weight() * (1 - cost/e.tableCost())
	}
	return r
}

// whyNot says what keeps totals and the sample from answering.
func (p *proposer) whyNot(e *estimated, m *model, fitted choose.Fitted) string {
	noTotals := e.noTotals
	if e.placed != nil {
		noTotals = fmt.Sprintf("its totals (%s) would save less than others for their space and upkeep", p.fitter.Describe(e.placed))
	}
	needs := e.needs(m)
	wanted := fmt.Sprintf("the target needs a sample of about %s rows (%s)", choose.About(needs), percent(needs/p.facts.Rows))
	noSample := e.noSample
	switch {
	case e.demands == nil:
	case math.IsInf(needs, 1):
		noSample = "too few rows match for a sample"
	case needs > p.facts.Rows/2:
		noSample = "the target needs a sample of most of the table"
	case needs > e.mostRows:
		noSample = wanted + ", which is hardly faster than the table"
	case needs > p.largest():
		noSample = wanted + ", more than --max-size"
	case needs <= float64(fitted.Rows):
		noSample = cheapTable
	case needs > p.affordable(p.joinedBytes(m.terms)):
		noSample = wanted + ", more than --max-disk has room for"
	default:
		noSample = wanted + ", whose space and time do more for other queries"
	}
	return neither(noTotals, noSample)
}

// percent shows a forecast share in the two digits that it is good for.
func percent(share float64) string {
	const least = 0.001
	switch {
	case share > 0 && share < least:
		return "under " + query.Percent(least)
	case share >= 0.1:
		return query.Percent(math.Floor(100*share+1e-9) / 100)
	}
	return query.Percent(math.Round(1000*share) / 1000)
}

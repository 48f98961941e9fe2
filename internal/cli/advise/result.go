package advise

import (
	"cmp"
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
	if answer.Source == choose.FromTable {
		noTotals := e.noTotals
		if e.placed != nil {
			noTotals = p.crowdedOut(e.placed)
		}
		r.reason = neither(noTotals, p.whyNoEstimate(e, m, fitted))
		return r
	}
	name := p.table.ShortName
	var sources []string
	if answer.Tier > 0 {
		sources = append(sources, "the sample of "+name)
		if answer.Source == choose.FromReserve {
			sources[0] += " and its reserve"
		}
		r.err = m.forecast(e.demands).errorAt(tier{rows: answer.Tier, reserve: answer.Source == choose.FromReserve})
	}
	if answer.Unit != "" {
		sources = append(sources, "the sample of "+name+" by "+e.unit.Quoted)
		r.err = max(r.err, e.units.errorAt(p.target, answer.UnitPercent))
	}
	if answer.Cells > 0 {
		sources = append(sources, "the totals of "+name+" ("+cmp.Or(strings.Join(slices.Compact(slices.Clone(answer.Sets)), "; "), "its strata")+")")
	}
	r.via = strings.Join(sources, ", and ")
	if math.IsInf(r.err, 1) { // No size was forecast to pass but the table's own.
		r.err = 0
	}
	if cost := query.AnswerCost(answer.Cells, answer.Rows) + answer.Cut*e.tableCost(); cost < e.tableCost() {
		r.saved = e.weight() * (1 - cost/e.tableCost())
	}
	return r
}

func (p *proposer) crowdedOut(placed *choose.Placed) string {
	return fmt.Sprintf("its totals (%s) would save less than others for their space and upkeep", p.fitter.Describe(placed))
}

// whyNoEstimate says what keeps the samples from answering.
func (p *proposer) whyNoEstimate(e *estimated, m *model, fitted choose.Fitted) string {
	if e.demands == nil && e.unit == nil {
		return e.noSample
	}
	needs := e.needs(m)
	what := "a sample of most of the table"
	if needs <= p.facts.Rows/2 {
		what = fmt.Sprintf("a sample of about %s rows (%s)", choose.About(needs), percent(needs/p.facts.Rows))
	}
	if e.unit != nil && needs <= float64(fitted.Rows) {
		share := e.units.needs(p.target) / 100
		needs = share * p.facts.Rows
		what = fmt.Sprintf("all rows of %s of the values of %s", percent(share), e.unit.Quoted)
	}
	switch wanted := "the target needs " + what; {
	case math.IsInf(needs, 1):
		return "too few rows match for a sample"
	case needs > p.facts.Rows/2:
		return wanted
	case needs > e.mostRows:
		return wanted + ", which is hardly faster than the table"
	case needs > p.largest():
		return wanted + ", more than --max-size"
	case e.unit == nil && needs <= float64(fitted.Rows) && e.placedBeside != nil:
		return "no sample gives all of its aggregates, and " + p.crowdedOut(e.placedBeside)
	case e.unit == nil && needs <= float64(fitted.Rows):
		return cheapTable
	case needs > p.affordable(p.joinedBytes(m.terms)):
		return wanted + ", more than --max-disk has room for"
	default:
		return wanted + ", whose space and time do more for other queries"
	}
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

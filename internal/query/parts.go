package query

import (
	"context"
	"errors"
	"slices"

	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// noteUnoffered puts the reasons of totals for single aggregates and arms in place of those for the whole query.
func (p *Plan) noteUnoffered(chosen *plan.Plan) {
	var closer []Rejection
	for _, choice := range chosen.Choices {
		for _, reason := range choice.Unoffered {
			closer = sqltree.AppendNew(closer, *ofCells(&reason))
		}
	}
	if closer != nil {
		p.Rejections = append(slices.DeleteFunc(p.Rejections, func(r Rejection) bool { return r.Source == FromTotals }), closer...)
	}
}

// settle checks the totals that give a part of a candidate's aggregates. It returns the candidate itself if
// they decide their parts. Otherwise it returns one that reads finer sets, takes cut buckets from the table,
// or leaves those aggregates to a sample; or it declines with a *Rejection.
func (c *sampleCandidate) settle(ctx context.Context, e *execution) (*sampleCandidate, error) {
	settled := *c
	for {
		changed, failed, err := settled.checkTotals(ctx, e)
		rejection, declined := errors.AsType[*Rejection](err)
		switch {
		case declined:
			e.declined = sqltree.AppendNew(e.declined, *rejection)
			settled.offers = settled.offers.Without(failed)
			if err := settled.chooseAgain(ctx, e, rejection); err != nil {
				return nil, err
			}
		case err != nil:
			return nil, err
		case len(changed) == 0 && settled.offers == c.offers:
			return c, nil
		default:
			settled.chosen = settled.chosen.Map(func(scan *plan.Scan) *plan.Scan {
				if changed[scan] != nil {
					return changed[scan]
				}
				return scan
			})
			return &settled, settled.rebuild(e)
		}
	}
}

// checkTotals returns what takes the place of each scan whose first attempt has cuts. With a *Rejection, it
// returns the scan that no attempt gives.
func (c *sampleCandidate) checkTotals(ctx context.Context, e *execution) (changed map[*plan.Scan]*plan.Scan, failed *plan.Scan, err error) {
	changed = map[*plan.Scan]*plan.Scan{}
	for _, scan := range c.scans() {
		if scan.Cells == nil || scan.Cells.Standalone == nil {
			continue
		}
		attempt, _ := c.offers.AttemptOf(scan)
		q := &cellsQuery{plan: c.plan, attempt: attempt}
		if advanced, err := q.settle(ctx, e.session, e.binding); err != nil {
			return nil, scan, err
		} else if advanced {
			changed[scan] = q.attempt.Scan()
		}
	}
	return changed, nil, nil
}

// chooseAgain plans with the offers that are left. If nothing then answers, it declines as the totals did.
func (c *sampleCandidate) chooseAgain(ctx context.Context, e *execution, rejection *Rejection) (err error) {
	if c.chosen, err = e.resolver.ChooseWith(ctx, e.analyzed, e.options.forPlanner(), c.offers); err != nil {
		return declineRefusal(err)
	}
	if c.chosen.Reason != "" || e.totalsOnly && c.rows() > 0 {
		return rejection
	}
	if wide := c.chosen.Wide(); wide != nil && c.narrow != nil {
		c.chosen = wide
	}
	return nil
}

// rebuild is build for a candidate whose columns the caller may know already.
func (c *sampleCandidate) rebuild(e *execution) error {
	if err := c.build(); err != nil {
		return declineRefusal(err)
	}
	if len(c.shown) != len(e.Fields) {
		return &Rejection{Reason: "the answer has no columns for the errors that it would have without the totals"}
	}
	return nil
}

package query

import (
	"context"
	"errors"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/cells"
	"congressd/internal/query/estimate"
)

// proratedCandidate estimates from totals whose buckets the query's range cuts, where the table
// cannot supply those cheaply. It answers only if that passes the gate or the contract.
type proratedCandidate struct {
	plan      *Plan
	proration *cells.Proration
}

// addProrated puts one behind a candidate of totals that has declined, if there can be one.
func (p *Plan) addProrated(declined int) {
	totals, ok := p.candidates[declined].(totalsCandidate)
	if !ok || !p.options.Judges() || p.totalsOnly || slices.ContainsFunc(p.candidates, isProrated) {
		return
	}
	if proration := totals.cellsQuery.attempt.Prorate(); proration != nil {
		p.candidates = slices.Insert(p.candidates, declined+1, candidate(proratedCandidate{plan: p, proration: proration}))
	}
}

func isProrated(c candidate) bool {
	_, ok := c.(proratedCandidate)
	return ok
}

func (proratedCandidate) source() Source { return FromSample }

func (c proratedCandidate) samples() []*catalog.Sample {
	return []*catalog.Sample{c.proration.Attempt.Sample.Sample}
}

func (c proratedCandidate) description() string {
	return c.proration.Attempt.Describe() + ", with a share of each bucket that the range cuts"
}

func (proratedCandidate) standalone(estimate.Options) (string, error) {
	return "", &Rejection{Source: FromSample, Reason: "shares of buckets must be judged each time that they are taken"}
}

func (c proratedCandidate) attempt(ctx context.Context, e *execution) (*Answer, error) {
	check, err := c.proration.Attempt.Check()
	if err != nil {
		return nil, &Rejection{Reason: err.Error()}
	}
	if check != "" {
		if result, err := e.session.Query(ctx, e.statement(check, nil)); err != nil {
			return nil, err
		} else if len(result.Rows) > 0 {
			return nil, &Rejection{Reason: "more than the ends of the query's range cut through the buckets of the totals"}
		}
	}
	inner := &sampleCandidate{plan: c.plan, chosen: c.proration.Plan()}
	if err := inner.build(); err != nil {
		return nil, declineRefusal(err)
	}
	if len(inner.shown) != len(e.Fields) {
		return nil, &Rejection{Reason: "the answer has no columns for the errors of cut buckets"}
	}
	answer, err := inner.attempt(ctx, e)
	if _, missed := errors.AsType[*miss](err); missed {
		return nil, &Rejection{Reason: "the buckets that the range cuts are too large a part of the answer", Cause: Rough}
	}
	return answer, err
}

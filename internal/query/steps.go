package query

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// takeSteps lists the candidates. A query that has none is refused.
func (p *Plan) takeSteps(ctx context.Context, sql string, statement *analyze.Statement) error {
	exact, err := p.resolver.Describe(ctx, statement, p.ParamOIDs)
	if err != nil {
		if server, ok := errors.AsType[*pgconn.PgError](err); ok && statement.Exact != sql {
			server.Position = 0 // It points into text that the caller never saw.
		}
		return err
	}
	p.ParamOIDs = exact.ParamOIDs

	if p.analyzed, err = p.resolver.Analyze(ctx, statement); err != nil {
		return err
	}
	if err := p.addTotals(ctx); err != nil {
		return err
	}
	var sampled *sampleCandidate
	if p.deferred = p.binding != nil && len(p.candidates) > 0; !p.deferred {
		sampled, err = p.addSamples(ctx)
	}
	if _, declined := errors.AsType[*Rejection](err); err != nil && (!declined || len(p.candidates) == 0) {
		return err
	}
	p.describe(exact.Fields, sampled)
	p.lead()
	if p.options.Stored {
		_, err = p.ViewSQL()
		return err
	}
	return nil
}

func (p *Plan) addTotals(ctx context.Context) error {
	if !p.options.allowsTotals() {
		return nil
	}
	totals, rejections, err := p.fromCells(ctx)
	if totals != nil {
		p.candidates = append(p.candidates, totalsCandidate{totals})
	}
	p.Rejections = append(p.Rejections, rejections...)
	return err
}

// addSamples adds the best sample, and behind it the same with its reserve. It returns the first of
// them, or a *Rejection.
func (p *Plan) addSamples(ctx context.Context) (*sampleCandidate, error) {
	first := &sampleCandidate{plan: p}
	err := p.chooseSample(ctx, first)
	if rejection, declined := errors.AsType[*Rejection](declineRefusal(err)); declined {
		if at := slices.IndexFunc(p.Rejections, func(known Rejection) bool { return known.Reason == rejection.Reason }); at < 0 {
			p.Rejections = append(p.Rejections, *rejection)
		} else if rejection.Help != "" {
			p.Rejections[at].Help = rejection.Help
		}
		return nil, rejection
	} else if err != nil {
		return nil, err
	}
	p.candidates = append(p.candidates, first)
	if wide := first.chosen.Wide(); wide != nil && p.options.Judges() {
		first.hasWide = true
		p.candidates = append(p.candidates, &sampleCandidate{plan: p, chosen: wide, offers: first.offers, narrow: first})
	}
	return first, nil
}

// chooseSample plans, estimates and rewrites.
func (p *Plan) chooseSample(ctx context.Context, c *sampleCandidate) (err error) {
	// Totals that fit the whole query come before this candidate, and it is tried only if they fail their check.
	if len(p.candidates) == 0 {
		c.offers = p.resolver.Offers(p.analyzed, p.options.forPlanner())
	}
	if c.chosen, err = p.resolver.ChooseWith(ctx, p.analyzed, p.options.forPlanner(), c.offers); err != nil {
		return err
	}
	p.noteUnoffered(c.chosen)
	for _, choice := range c.chosen.Choices {
		for _, r := range choice.Rejections {
			// The sets of totals, which include those of the strata, have given their own reasons.
			if r.Source != FromTotals || !p.options.allowsTotals() {
				p.Rejections = sqltree.AppendNew(p.Rejections, Rejection{Source: r.Source, Sample: r.Sample, Reason: r.Reason})
			}
		}
	}
	switch {
	case c.chosen.Reason != "":
		help, err := p.unitFlag(ctx, c.chosen)
		if err != nil {
			return err
		}
		return &Rejection{Source: FromSample, Reason: c.chosen.Reason, Help: help}
	case p.totalsOnly && c.rows() > 0:
		return analyze.Refuse("totals cannot answer")
	}
	return c.build()
}

// addDeferred lists the samples' candidates, now that the totals have declined.
func (p *Plan) addDeferred(ctx context.Context) error {
	if !p.deferred {
		return nil
	}
	p.deferred = false
	_, err := p.addSamples(ctx)
	if _, declined := errors.AsType[*Rejection](err); declined {
		return nil
	}
	return err
}

// lead lets the first candidate speak for the plan.
func (p *Plan) lead() {
	first := p.candidates[0]
	p.Source = first.source()
	p.Samples = first.samples()
	p.Sample = sampleNames(p.Samples)
	if sampled, ok := first.(*sampleCandidate); ok {
		p.SQL = sampled.rewritten.SQL
	}
}

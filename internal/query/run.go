package query

import (
	"context"
	"errors"

	"congressd/internal/query/resolve"
)

// SampleFailed starts the Reason of an answer that is exact because the rewritten query failed.
const SampleFailed = "the query failed on the sample"

const missingGroups = "few sampled rows match, so groups may be missing from this answer"

var errShape = errors.New("its columns are not those of the exact query")

// Answer is the outcome of a Plan.
type Answer struct {
	Source Source
	// Sample names the samples whose rows or totals answered.
	Sample string
	// Reason says why the source is Exact, or why some groups were computed exactly.
	Reason string
	// SQL is set when the source is Exact, for the caller to run with the same parameters. If the
	// plan has Fields, these are its columns, with 0 for each error.
	SQL string
	// Rows holds any other answer, shaped as the plan's Fields and in the formats asked for.
	Rows [][][]byte
	// WorstError is the largest error as a share of its estimate. It is +Inf if one is unknown.
	WorstError float64
	// Freshness is zero when the source is Exact.
	Freshness
	// Warnings must reach the user.
	Warnings []string
}

// Run answers the query, within Options.MaxError if that is set. binding.ResultFormats applies to
// Fields. If the query fails on the sample, as when an estimated divisor is 0, the answer is exact.
// So it is if the sample may lack a write of the session's own.
//
// The error is a *MissError or the session's.
func (p *Plan) Run(ctx context.Context, session Session, binding Binding) (*Answer, error) {
	if p.Source == Exact {
		return &Answer{Source: Exact, Reason: p.Reason, SQL: p.SQL}, nil
	}
	var reason string
	for _, c := range p.candidates {
		answer, err := p.try(ctx, session, binding, c)
		rejection, declined := errors.AsType[*Rejection](err)
		if !declined {
			return answer, err
		}
		reason = rejection.Reason
	}
	return p.exactAnswer(reason)
}

// try has a candidate answer, if it is fresh enough. It declines with a *Rejection.
func (p *Plan) try(ctx context.Context, session Session, binding Binding, c candidate) (*Answer, error) {
	fresh, reason, err := checkFreshness(ctx, session, c.samples())
	if reason != "" {
		return nil, &Rejection{Reason: reason}
	}
	var answer *Answer
	if err == nil {
		answer, err = c.attempt(ctx, session, binding)
	}
	if resolve.Recoverable(err) || errors.Is(err, errShape) || errors.Is(err, errNoLag) {
		return nil, &Rejection{Reason: SampleFailed + ": " + serverMessage(err)}
	} else if err != nil {
		return nil, err
	}
	answer.Sample = sampleNames(c.samples())
	answer.Freshness = fresh
	if fresh.Lag >= LagWorthWarning {
		answer.Warnings = append(answer.Warnings, DescribeLag(fresh.Lag))
	}
	return answer, nil
}

// exactAnswer gives up on the sample. The client may already have been told of Fields, so error
// columns stay.
func (p *Plan) exactAnswer(reason string) (*Answer, error) {
	sql, err := p.ExactWithErrors()
	if err != nil {
		return nil, err
	}
	return &Answer{Source: Exact, Reason: reason, SQL: sql}, nil
}

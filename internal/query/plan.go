package query

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/rewrite"
)

// Source says where an answer comes from.
type Source = plan.Source

// FromTotals and Exact answers are both exact; only the latter reads the table.
const (
	FromSample = plan.FromSample
	FromTotals = plan.FromTotals
	Exact      = plan.Exact
)

// Plan is a query with the way to answer it.
type Plan struct {
	// Source is that of the best candidate. Run may have to take a later one, or the table.
	Source Source
	// Reason says why the source is Exact.
	Reason string
	// SQL is the rewritten query, if a sample is the best candidate, and otherwise ExactSQL. Its
	// result may have more columns than Fields; see Standalone.
	SQL string
	// ExactSQL gives the exact answer, in the query's own columns. It is the caller's text, unless
	// that calls the paper's error aggregates.
	ExactSQL string
	// SchemaErr is set when the source is Exact because the congress schema is of another version.
	SchemaErr error
	// Unsampled is set when the lookup has shown that none of the query's tables has a sample.
	Unsampled bool
	// Rejections says why other sources are no candidates.
	Rejections []Rejection

	// The fields below are set only when the source is not Exact.

	// Sample names the samples that answer, separated by commas if there are several.
	Sample  string
	Samples []*catalog.Sample
	// Fields describes the answer's columns, and Roles says which are estimates and which errors.
	Fields    []pgconn.FieldDescription
	Roles     []rewrite.Role
	ParamOIDs []uint32

	options  Options
	resolver *resolve.Resolver
	// candidates has the best first.
	candidates []candidate
	// shown has the index of each of Fields among the columns of a sampleCandidate.
	shown []int
}

// Prepare decides how to answer sql in this session. It runs only lookups. paramOIDs may be nil, or
// hold 0 for a type that the server should infer.
//
// A query that no sample can answer is not an error. The error is a *sqltree.SyntaxError, a
// *sqltree.LimitError, an *UnknownSampleError, the server's refusal of the query itself, or the
// session's failure.
func Prepare(ctx context.Context, session Session, sql string, paramOIDs []uint32, options Options) (*Plan, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	statement, err := analyze.Parse(sql)
	if err != nil {
		return nil, err
	}
	p := &Plan{Source: Exact, SQL: statement.Exact, ExactSQL: statement.Exact, ParamOIDs: paramOIDs, options: options}
	if err = p.lookUp(ctx, session, sql, statement); err == nil {
		err = p.takeSteps(ctx, sql, statement)
	}
	if refusal, ok := errors.AsType[*analyze.RefusalError](err); ok {
		p.Reason = refusal.Reason
	} else if err != nil {
		return nil, err
	}
	return p, nil
}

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

	analyzed, err := p.resolver.Analyze(ctx, statement)
	if err != nil {
		return err
	}
	if err := p.addTotals(ctx, statement, analyzed); err != nil {
		return err
	}
	sampled, err := p.addSamples(ctx, analyzed)
	if _, refused := errors.AsType[*analyze.RefusalError](err); err != nil && (!refused || len(p.candidates) == 0) {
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

func (p *Plan) addTotals(ctx context.Context, statement *analyze.Statement, analyzed *analyze.Query) error {
	if !p.options.allowsTotals() {
		return nil
	}
	queries, rejections, err := p.fromCells(ctx, statement, analyzed)
	for _, totals := range queries {
		p.candidates = append(p.candidates, totalsCandidate{totalsQuery: totals, plan: p})
	}
	p.Rejections = append(p.Rejections, rejections...)
	return err
}

// addSamples plans, estimates and rewrites. It returns the first of the candidates that it adds.
func (p *Plan) addSamples(ctx context.Context, analyzed *analyze.Query) (*sampleCandidate, error) {
	chosen, err := p.resolver.Choose(ctx, analyzed, p.options.forPlanner())
	var first *sampleCandidate
	if err == nil {
		first, err = newSampleCandidate(p, chosen)
	}
	if refusal, ok := errors.AsType[*analyze.RefusalError](err); ok {
		p.Rejections = append(p.Rejections, Rejection{Source: FromSample, Reason: refusal.Reason})
	} else if err == nil {
		p.candidates = append(p.candidates, first)
	}
	return first, err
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

// Standalone returns SQL that any client can run, whose columns are exactly Fields. It holds no
// error contract. Source, Sample and Samples then say what that SQL reads.
func (p *Plan) Standalone() (string, error) {
	return p.standalone(p.options.forEstimator(p.options.Errors))
}

// ViewSQL is like Standalone, but each reader's congress.confidence and congress.bound steer it.
func (p *Plan) ViewSQL() (string, error) {
	options := p.options.forEstimator(p.options.Errors)
	options.FromSettings = true
	return p.standalone(options)
}

// standalone drops the candidates that are not one statement.
func (p *Plan) standalone(options estimate.Options) (string, error) {
	for len(p.candidates) > 0 {
		p.lead()
		sql, err := p.candidates[0].standalone(options)
		rejection, declined := errors.AsType[*Rejection](err)
		if !declined {
			return sql, err
		}
		p.candidates = p.candidates[1:]
		p.Rejections = append(p.Rejections, *rejection)
		p.Source = Exact
		p.Reason = rejection.Reason
	}
	return p.ExactWithErrors()
}

// Notes returns remarks for the user, such as why a bound is unknown.
func (p *Plan) Notes() []string {
	if len(p.candidates) == 0 {
		return nil
	}
	if sampled, ok := p.candidates[0].(*sampleCandidate); ok {
		return slices.Clone(sampled.estimates.Notes)
	}
	return nil
}

// Resolved returns what the server said of the query's names and types. The source must not be Exact.
func (p *Plan) Resolved() *resolve.Resolver { return p.resolver }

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
	Source Source
	// Reason says why the source is Exact.
	Reason string
	// SQL is what Run sends first. Its result may have more columns than Fields; see Standalone.
	SQL string
	// ExactSQL gives the exact answer, in the query's own columns. It is the caller's text, unless
	// that calls the paper's error aggregates.
	ExactSQL string
	// SchemaErr is set when the source is Exact because the congress schema is of another version.
	SchemaErr error
	// Unsampled is set when the lookup has shown that none of the query's tables has a sample.
	Unsampled bool

	// The fields below are set only when the source is not Exact.

	// Sample names the samples that answer, separated by commas if there are several.
	Sample  string
	Samples []*catalog.Sample
	// Fields describes the answer's columns, and Roles says which are estimates and which errors.
	Fields    []pgconn.FieldDescription
	Roles     []rewrite.Role
	ParamOIDs []uint32

	options   Options
	resolver  *resolve.Resolver
	chosen    *plan.Plan
	estimates *estimate.Estimates
	rewritten *rewrite.Statement
	// sent holds the options that gave rewritten, and shown the index there of each of Fields.
	sent  rewrite.Options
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

// takeSteps analyses, plans, estimates and rewrites. A refusal by any step leaves the source Exact.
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
	if p.chosen, err = p.resolver.Choose(ctx, analyzed, p.options.forPlanner()); err != nil {
		return err
	}
	if p.chosen.Reason != "" {
		return &analyze.RefusalError{Reason: p.chosen.Reason}
	}
	if p.estimates, err = estimate.Derive(estimate.Request{Plan: p.chosen, Options: p.options.forEstimator(true)}); err != nil {
		return err
	}
	p.sent = p.options.forRewriter()
	if p.rewritten, err = rewrite.Print(rewrite.Request{Estimates: p.estimates, Options: p.sent}); err != nil {
		return err
	}

	p.Source = p.estimates.Source
	p.SQL = p.rewritten.SQL
	p.describe(exact.Fields)
	return nil
}

// Standalone returns SQL that any client can run, whose columns are exactly Fields. It holds no
// error contract.
func (p *Plan) Standalone() (string, error) {
	return p.standalone(p.options.forEstimator(p.options.Errors))
}

// ViewSQL is like Standalone, but each reader's congress.confidence and congress.bound steer it.
func (p *Plan) ViewSQL() (string, error) {
	options := p.options.forEstimator(p.options.Errors)
	options.FromSettings = true
	return p.standalone(options)
}

func (p *Plan) standalone(options estimate.Options) (string, error) {
	if p.Source == Exact {
		return p.SQL, nil
	}
	estimates, err := estimate.Derive(estimate.Request{Plan: p.chosen, Options: options})
	if err != nil {
		return "", err
	}
	statement, err := rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{Errors: options.Errors}})
	if err != nil {
		return "", err
	}
	return p.inFieldOrder(statement.SQL)
}

// Notes returns remarks for the user, such as why a bound is unknown.
func (p *Plan) Notes() []string {
	if p.Source == Exact {
		return nil
	}
	return slices.Clone(p.estimates.Notes)
}

// Resolved returns what the server said of the query's names and types. The source must not be Exact.
func (p *Plan) Resolved() *resolve.Resolver { return p.resolver }

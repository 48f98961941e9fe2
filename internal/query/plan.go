package query

import (
	"cmp"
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
	// Reason and Cause say why the source is Exact.
	Reason string
	Cause  Cause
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
	analyzed   *analyze.Query
	// deferred is set while the samples' candidates have yet to be listed.
	deferred bool
	// binding is set when the plan is for one that is known.
	binding *Binding
	// totalsOnly keeps sampled rows from answering.
	totalsOnly bool
	// table is the server's plan for the exact query. It may be nil even once askedTable is set.
	table      *serverPlan
	askedTable bool
}

// Prepare decides how to answer sql in this session. It runs only lookups. paramOIDs may be nil, or
// hold 0 for a type that the server should infer.
//
// A query that no sample can answer is not an error. The error is a *sqltree.SyntaxError, a
// *sqltree.LimitError, an *UnknownSampleError, the server's refusal of the query itself, or the
// session's failure.
func Prepare(ctx context.Context, session Session, sql string, paramOIDs []uint32, options Options) (*Plan, error) {
	p := &Plan{options: options}
	if err := p.prepare(ctx, session, sql, paramOIDs); err != nil {
		return nil, err
	}
	return p, nil
}

// PrepareToRun is Prepare for a statement whose parameters are at hand, and that is only to be Run.
// Unless error columns are wanted, it stops at the first source that will do. So a plan may be Exact
// before any name is looked up, and its Roles say nothing.
func PrepareToRun(ctx context.Context, session Session, statement Statement, options Options) (*Plan, error) {
	p := &Plan{options: options}
	if !options.Errors {
		p.binding = &statement.Binding
	}
	if err := p.prepare(ctx, session, statement.SQL, statement.ParamOIDs); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Plan) prepare(ctx context.Context, session Session, sql string, paramOIDs []uint32) error {
	if err := p.options.check(); err != nil {
		return err
	}
	statement, err := analyze.Parse(sql)
	if err != nil {
		return err
	}
	p.Source = Exact
	p.SQL = statement.Exact
	p.ExactSQL = statement.Exact
	p.ParamOIDs = paramOIDs
	if err = p.lookUp(ctx, session, sql, statement); err == nil {
		err = p.takeSteps(ctx, sql, statement)
	}
	if rejection, ok := errors.AsType[*Rejection](declineRefusal(err)); ok {
		p.Reason = rejection.Reason
		p.Cause = cmp.Or(rejection.Cause, Unsupported)
		if rejection.Help != "" {
			p.Rejections = append(p.Rejections, *rejection)
		}
		return nil
	}
	return err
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

package query

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/rewrite"
)

// Source says where an answer comes from.
type Source = rewrite.Source

// FromTotals and Exact answers are both exact; only the latter reads the table.
const (
	FromSample = rewrite.FromSample
	FromTotals = rewrite.FromTotals
	Exact      = rewrite.Exact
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

	// The fields below are set only when the source is not Exact.

	// Sample names the samples that answer, separated by commas if there are several.
	Sample  string
	Samples []*catalog.Sample
	// Fields describes the answer's columns, and Roles says which are estimates and which errors.
	Fields    []pgconn.FieldDescription
	Roles     []rewrite.Role
	ParamOIDs []uint32

	options   Options
	statement *rewrite.Statement
	facts     rewrite.Facts
	rewritten *rewrite.Result
	// sent holds the options that gave rewritten, and shown the index there of each of Fields.
	sent  rewrite.Options
	shown []int
}

// Prepare decides how to answer sql in this session. It runs only lookups. paramOIDs may be nil, or
// hold 0 for a type that the server should infer.
//
// A query that no sample can answer is not an error. The error is a *rewrite.SyntaxError, a
// *rewrite.LimitError, an *UnknownSampleError, the server's refusal of the query itself, or the
// session's failure.
func Prepare(ctx context.Context, session Session, sql string, paramOIDs []uint32, options Options) (*Plan, error) {
	statement, err := rewrite.Parse(sql)
	if err != nil {
		return nil, err
	}
	p := &Plan{
		Source: Exact, Reason: statement.Reason, SQL: statement.Exact, ExactSQL: statement.Exact,
		ParamOIDs: paramOIDs, options: options, statement: statement,
	}
	if options.Exact {
		p.Reason = "an exact answer was asked for"
	}
	if p.Reason == "" {
		if p.Reason, err = p.resolve(ctx, session); err != nil {
			return nil, err
		}
	}
	if p.Reason != "" {
		return p, nil
	}

	exact, err := session.Describe(ctx, statement.Exact, paramOIDs)
	if err != nil {
		if server, ok := errors.AsType[*pgconn.PgError](err); ok && statement.Exact != sql {
			server.Position = 0 // It points into text that the caller never saw.
		}
		return nil, err
	}
	p.ParamOIDs, p.facts.Fields, p.facts.Describe = exact.ParamOIDs, fieldsOf(exact.Fields), p.prober(session)

	p.sent = options.forRewriter()
	p.sent.Diagnostics = true
	if options.MaxError > 0 {
		p.sent.Errors = options.Errors || options.OnMiss == Blank
		p.sent.Keys = options.OnMiss == Recompute || options.OnMiss == ""
	}
	if p.rewritten, err = statement.Rewrite(ctx, p.facts, p.sent); err != nil {
		return nil, err
	}
	p.Source, p.Reason, p.SQL = p.rewritten.Source, p.rewritten.Reason, p.rewritten.SQL
	if p.Source != Exact {
		p.describe(exact.Fields)
	}
	return p, nil
}

// Standalone returns SQL that any client can run, whose columns are exactly Fields. It holds no
// error contract. Call it while the plan's session is still at hand.
func (p *Plan) Standalone(ctx context.Context) (string, error) {
	return p.standalone(ctx, p.options.forRewriter())
}

// ViewSQL is like Standalone, but each reader's congress.confidence and congress.bound steer it.
func (p *Plan) ViewSQL(ctx context.Context) (string, error) {
	options := p.options.forRewriter()
	options.FromSettings = true
	return p.standalone(ctx, options)
}

func (p *Plan) standalone(ctx context.Context, options rewrite.Options) (string, error) {
	if p.Source == Exact {
		return p.SQL, nil
	}
	result, err := p.statement.Rewrite(ctx, p.facts, options)
	if err != nil {
		return "", err
	}
	return p.inFieldOrder(result.SQL)
}

// Notes returns the rewriter's remarks for the user, such as why a bound is unknown.
func (p *Plan) Notes() []string {
	if p.rewritten == nil {
		return nil
	}
	return slices.Clone(p.rewritten.Notes)
}

// Facts returns what the server said of the query's names and types.
func (p *Plan) Facts() rewrite.Facts { return p.facts }

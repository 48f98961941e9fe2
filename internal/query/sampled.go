package query

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/rewrite"
)

// sampleCandidate answers from sampled rows, or from the totals of their strata.
type sampleCandidate struct {
	plan      *Plan
	chosen    *plan.Plan
	estimates *estimate.Estimates
	rewritten *rewrite.Statement
	// sent holds the options that gave rewritten.
	sent rewrite.Options
}

// newSampleCandidate estimates and rewrites. Its error is an *analyze.RefusalError.
func newSampleCandidate(p *Plan, chosen *plan.Plan) (c *sampleCandidate, err error) {
	if chosen.Reason != "" {
		return nil, &analyze.RefusalError{Reason: chosen.Reason}
	}
	c = &sampleCandidate{plan: p, chosen: chosen, sent: p.options.forRewriter()}
	if c.estimates, err = estimate.Derive(estimate.Request{Plan: chosen, Options: p.options.forEstimator(true)}); err != nil {
		return nil, err
	}
	if c.rewritten, err = rewrite.Print(rewrite.Request{Estimates: c.estimates, Options: c.sent}); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *sampleCandidate) source() Source             { return c.estimates.Source }
func (c *sampleCandidate) samples() []*catalog.Sample { return c.estimates.Samples }

func (c *sampleCandidate) description() string {
	if c.source() == FromTotals {
		return "the totals of sample " + sampleNames(c.samples())
	}
	return "sample " + sampleNames(c.samples())
}

func (c *sampleCandidate) attempt(ctx context.Context, session Session, binding Binding) (*Answer, error) {
	found, err := c.estimate(ctx, session, c.rewritten, binding)
	if err != nil {
		return nil, err
	}
	return c.holdContract(ctx, session, binding, found)
}

func (c *sampleCandidate) standalone(options estimate.Options) (string, error) {
	estimates, err := estimate.Derive(estimate.Request{Plan: c.chosen, Options: options})
	if err != nil {
		return "", err
	}
	statement, err := rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{Errors: options.Errors}})
	if err != nil {
		return "", err
	}
	return c.plan.inFieldOrder(statement.SQL)
}

// estimates are the rows of a rewritten query, with what its hidden columns say.
type estimates struct {
	columns []rewrite.Column
	formats []int16
	rows    [][][]byte
	// relative holds each row's largest relative error.
	relative []float64
	// sparse is set when groups may be missing.
	sparse bool
}

func (e *estimates) worst() float64 {
	if len(e.relative) == 0 {
		return 0
	}
	return slices.Max(e.relative)
}

// estimate runs a rewriting of the plan's statement. Columns that the caller will not see come as text.
func (c *sampleCandidate) estimate(ctx context.Context, session Session, rewritten *rewrite.Statement, binding Binding) (*estimates, error) {
	found := &estimates{columns: rewritten.Columns, formats: make([]int16, len(rewritten.Columns))}
	if asked := binding.ResultFormats; len(asked) > 0 {
		for i, at := range c.plan.shown {
			found.formats[at] = asked[min(i, len(asked)-1)]
		}
	}
	binding.ResultFormats = found.formats
	result, err := session.Query(ctx, Statement{SQL: rewritten.SQL, ParamOIDs: c.plan.ParamOIDs, Binding: binding})
	if err != nil {
		return nil, err
	}
	for i, at := range c.plan.shown {
		if at < len(result.FieldDescriptions) && result.FieldDescriptions[at].DataTypeOID != c.plan.Fields[i].DataTypeOID {
			return nil, errShape
		}
	}

	found.rows = result.Rows
	found.relative = make([]float64, len(result.Rows))
	for at, column := range rewritten.Columns {
		for i, row := range found.rows {
			if column.Role == rewrite.RelativeError && row[at] != nil {
				found.relative[i] = relativeError(row[at])
			} else if column.Role == rewrite.Sparse {
				found.sparse = found.sparse || string(row[at]) == "t"
			}
		}
	}
	found.sparse = c.source() == FromSample && !c.estimates.Complete && (found.sparse || len(found.rows) == 0)
	return found, nil
}

func relativeError(value []byte) float64 {
	share, err := strconv.ParseFloat(string(value), 64)
	if err != nil || math.IsNaN(share) {
		return math.Inf(1)
	}
	return share
}

// answer drops the columns that the caller did not ask for.
func (c *sampleCandidate) answer(found *estimates) *Answer {
	answer := &Answer{Source: c.source(), Rows: found.rows, WorstError: found.worst(), Warnings: slices.Clone(c.estimates.Notes)}
	shown := make([][]byte, len(c.plan.shown))
	for i, row := range found.rows {
		for to, from := range c.plan.shown {
			shown[to] = row[from]
		}
		answer.Rows[i] = row[:copy(row, shown)]
	}
	if found.sparse {
		answer.Warnings = append(answer.Warnings, missingGroups)
	}
	return answer
}

// number reads a value of one of PostgreSQL's numeric types. It reports false for any other, and for NULL.
func number(types *pgtype.Map, oid uint32, format int16, value []byte) (float64, bool) {
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID:
		var x float64
		err := types.Scan(oid, format, value, &x)
		return x, err == nil
	}
	return 0, false
}

package query

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/resolve"
	"congressd/internal/query/rewrite"
)

// SampleFailed starts the Reason of an answer that is exact because the rewritten query failed.
const SampleFailed = "the query failed on the sample"

const missingGroups = "few sampled rows match, so groups may be missing from this answer"

var errShape = errors.New("its columns are not those of the exact query")

// Answer is the outcome of a Plan.
type Answer struct {
	Source Source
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
	fresh, reason, err := p.CheckFreshness(ctx, session)
	if reason != "" {
		return p.exactAnswer(reason)
	}
	var found *estimates
	if err == nil {
		found, err = p.estimate(ctx, session, p.rewritten, binding)
	}
	if resolve.Recoverable(err) || errors.Is(err, errShape) || errors.Is(err, errNoLag) {
		return p.exactAnswer(SampleFailed + ": " + serverMessage(err))
	} else if err != nil {
		return nil, err
	}

	answer, err := p.holdContract(ctx, session, binding, found)
	if err == nil && answer.Source != Exact {
		answer.Freshness = fresh
		if fresh.Lag >= LagWorthWarning {
			answer.Warnings = append(answer.Warnings, DescribeLag(fresh.Lag))
		}
	}
	return answer, err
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
func (p *Plan) estimate(ctx context.Context, session Session, rewritten *rewrite.Statement, binding Binding) (*estimates, error) {
	found := &estimates{columns: rewritten.Columns, formats: make([]int16, len(rewritten.Columns))}
	if asked := binding.ResultFormats; len(asked) > 0 {
		for i, at := range p.shown {
			found.formats[at] = asked[min(i, len(asked)-1)]
		}
	}
	binding.ResultFormats = found.formats
	result, err := session.Query(ctx, Statement{SQL: rewritten.SQL, ParamOIDs: p.ParamOIDs, Binding: binding})
	if err != nil {
		return nil, err
	}
	for i, at := range p.shown {
		if at < len(result.FieldDescriptions) && result.FieldDescriptions[at].DataTypeOID != p.Fields[i].DataTypeOID {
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
	found.sparse = p.Source == FromSample && !p.estimates.Complete && (found.sparse || len(found.rows) == 0)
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
func (p *Plan) answer(found *estimates) *Answer {
	answer := &Answer{Source: p.Source, Rows: found.rows, WorstError: found.worst(), Warnings: p.Notes()}
	shown := make([][]byte, len(p.shown))
	for i, row := range found.rows {
		for to, from := range p.shown {
			shown[to] = row[from]
		}
		answer.Rows[i] = row[:copy(row, shown)]
	}
	if found.sparse {
		answer.Warnings = append(answer.Warnings, missingGroups)
	}
	return answer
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

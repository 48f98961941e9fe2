package query

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/estimate"
	"congressd/internal/query/rewrite"
)

// totalsCandidate gives a cellsQuery the plan's Fields, with 0 for each error.
type totalsCandidate struct {
	*cellsQuery
}

func (totalsCandidate) source() Source { return FromTotals }

func (c totalsCandidate) standalone(estimate.Options) (string, error) {
	sql, err := c.cellsQuery.standalone()
	if err != nil {
		return "", err
	}
	return c.plan.withZeroErrors(sql)
}

func (c totalsCandidate) attempt(ctx context.Context, e *execution) (*Answer, error) {
	binding := e.binding
	p := c.plan
	own := binding
	own.ResultFormats = nil
	var types []uint32
	for i, role := range p.Roles {
		if role != rewrite.Error {
			own.ResultFormats = append(own.ResultFormats, formatOf(binding, i))
			types = append(types, p.Fields[i].DataTypeOID)
		}
	}
	result, err := c.run(ctx, recorder{e.session, &e.lastSQL}, own)
	if err != nil {
		return nil, err
	}
	for i, field := range result.FieldDescriptions[:min(len(types), len(result.FieldDescriptions))] {
		if field.DataTypeOID != types[i] {
			return nil, errShape
		}
	}
	for at, row := range result.Rows {
		row = row[:len(types)]
		for i, role := range p.Roles {
			if role == rewrite.Error {
				row = slices.Insert(row, i, zeroError(formatOf(binding, i)))
			}
		}
		result.Rows[at] = row
	}
	return &Answer{Source: FromTotals, Rows: result.Rows}, nil
}

// formatOf returns the format that a binding asks of a result's column.
func formatOf(binding Binding, column int) int16 {
	if len(binding.ResultFormats) == 0 {
		return pgtype.TextFormatCode
	}
	return binding.ResultFormats[min(column, len(binding.ResultFormats)-1)]
}

// zeroError returns a float8 of 0.
func zeroError(format int16) []byte {
	if format == pgtype.BinaryFormatCode {
		return make([]byte, 8)
	}
	return []byte("0")
}

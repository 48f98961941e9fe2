package query

import (
	"context"

	"congressd/internal/query/analyze"
)

// fromCells lists the ways in which sets of totals can answer a query, best first, and why others
// cannot. Its error is the session's.
func (p *Plan) fromCells(context.Context, *analyze.Statement, *analyze.Query) ([]totalsQuery, []Rejection, error) {
	return nil, nil, nil
}

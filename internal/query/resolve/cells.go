package resolve

import (
	"context"

	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/plan"
)

// ChooseCells is cells.Choose, with its probes answered.
func (r *Resolver) ChooseCells(ctx context.Context, query *analyze.Query, options plan.Options) (*cells.Plan, error) {
	return settle(ctx, r, func() (*cells.Plan, error) {
		request := plan.Request{Query: query, Samples: r.Samples, Replies: r.Facts.Replies, Options: options}
		return cells.Choose(cells.Request{Request: request, Durable: r.Facts.Durable})
	})
}

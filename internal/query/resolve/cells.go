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
		return cells.Choose(cells.Request{Request: r.request(query, options), Durable: r.Facts.Durable})
	})
}

// Offers returns what ChooseWith takes.
func (r *Resolver) Offers(query *analyze.Query, options plan.Options) *cells.Offers {
	return cells.NewOffers(cells.Request{Request: r.request(query, options), Durable: r.Facts.Durable})
}

package resolve

import (
	"context"

	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
)

// Settle takes a step that is about samples which are not yet made, with its probes answered. It asks nothing else of the server.
func (r *Resolver) Settle(ctx context.Context, query *analyze.Query, step func(plan.Request) error) error {
	_, err := settle(ctx, r, func() (*plan.Plan, error) { return nil, step(r.request(query, plan.Options{})) })
	return err
}

package console

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"congressd/internal/cli/output"
	"congressd/internal/query"
	"congressd/internal/query/estimate"
	"congressd/internal/text"
)

// Explain prints what would answer a request, and why nothing better would.
func (c Console) Explain(ctx context.Context, request Request) error {
	request.Options = request.Options.WithDefaults()
	return c.withPlan(ctx, request, func(plan *query.Plan, _ time.Time) error {
		if err := c.checkStatement(ctx, plan, request); err != nil {
			return err
		}
		explanation, err := plan.Explain(ctx, query.NewSession(c.Conn.PgConn()), query.Binding{Params: request.Params})
		if err != nil {
			return err
		}
		if request.Style.Format == output.JSON {
			return output.WriteJSON(c.Stdout, explanation)
		}
		for _, line := range explanationLines(explanation, request.Options) {
			if _, err := fmt.Fprintln(c.Stdout, text.Safe(line)); err != nil {
				return err
			}
		}
		return nil
	})
}

// checkStatement has the server look at a query that planning may not have shown it.
func (c Console) checkStatement(ctx context.Context, plan *query.Plan, request Request) error {
	described, err := c.Conn.PgConn().Prepare(ctx, "", plan.ExactSQL, nil)
	if err != nil {
		return locate(err, plan, request)
	}
	if len(described.ParamOIDs) != len(request.Params) {
		return paramCountError(len(described.ParamOIDs), len(request.Params))
	}
	return nil
}

func explanationLines(x *query.Explanation, options query.Options) []string {
	line := "answer: " + x.Description
	switch {
	case x.Source != query.FromSample:
		line += ", exact"
	case x.Answer.Rows != nil:
		line += "; " + x.Answer.DescribeError(cmp.Or(options.Confidence, estimate.DefaultConfidence))
	default:
		line += ", estimated"
	}
	lines := []string{line}
	isListed := func(r query.Rejection) bool { return r.Reason == x.Reason }
	if x.Reason != "" && !slices.ContainsFunc(x.Rejections, isListed) {
		lines = append(lines, "  "+x.Reason)
	}
	if unseen := x.Answer.DescribeUnseen(); unseen != "" {
		lines = append(lines, "  "+unseen)
	}
	lines = append(lines, x.Lines()...)
	for _, warning := range x.Warnings {
		lines = append(lines, "warning: "+warning)
	}
	return lines
}

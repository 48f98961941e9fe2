package resolve

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// maxProbes bounds the round trips for one statement.
const maxProbes = 200

// Describe has the server check a statement, and notes the types of its parameters and columns.
func (r *Resolver) Describe(ctx context.Context, statement *analyze.Statement, paramOIDs []uint32) (*pgconn.StatementDescription, error) {
	description, err := r.session.Describe(ctx, statement.Exact, paramOIDs)
	if err == nil {
		r.ParamOIDs = description.ParamOIDs
		r.Facts.Fields = fieldsOf(description.Fields)
	}
	return description, err
}

// Analyze is analyze.Analyze, with its probes answered.
func (r *Resolver) Analyze(ctx context.Context, statement *analyze.Statement) (*analyze.Query, error) {
	return settle(ctx, r, func() (*analyze.Query, error) {
		return analyze.Analyze(analyze.Input{Statement: statement, Facts: r.Facts})
	})
}

// Choose is plan.Choose, with its probes answered and the best candidates marked if they are Scattered.
func (r *Resolver) Choose(ctx context.Context, query *analyze.Query, options plan.Options) (*plan.Plan, error) {
	return r.ChooseWith(ctx, query, options, nil)
}

// ChooseWith is Choose, and takes from sets of totals what they offer. offers may be nil.
func (r *Resolver) ChooseWith(ctx context.Context, query *analyze.Query, options plan.Options, offers *cells.Offers) (*plan.Plan, error) {
	chosen, err := settle(ctx, r, func() (*plan.Plan, error) {
		request := r.request(query, options)
		if offers != nil {
			request.Totals = offers
		}
		return plan.Choose(request)
	})
	if err != nil || chosen.Reason != "" {
		return chosen, err
	}
	for _, choice := range chosen.Choices {
		for _, best := range choice.Candidates[0].Leaves() {
			if best.Scattered, err = r.isScattered(ctx, best); err != nil {
				return nil, err
			}
		}
	}
	return chosen, nil
}

func (r *Resolver) request(query *analyze.Query, options plan.Options) plan.Request {
	return plan.Request{Query: query, Samples: r.Samples, Replies: r.Facts.Replies, Options: options}
}

// settle takes a step again until it has no more probes.
func settle[Result analyze.Query | plan.Plan | cells.Plan](ctx context.Context, r *Resolver, step func() (*Result, error)) (*Result, error) {
	for {
		result, err := step()
		unresolved, ok := errors.AsType[*analyze.UnresolvedError](err)
		if !ok {
			return result, err
		}
		if len(r.Facts.Replies)+len(unresolved.Probes) > maxProbes {
			return nil, analyze.Refuse("%v", sqltree.ErrTooLong)
		}
		for _, probe := range unresolved.Probes {
			reply, err := r.ask(ctx, probe)
			if Recoverable(err) {
				reply = analyze.Reply{Rejected: true}
			} else if err != nil {
				return nil, err
			}
			r.Facts.Replies[probe.Key] = reply
		}
	}
}

func (r *Resolver) ask(ctx context.Context, probe analyze.Probe) (analyze.Reply, error) {
	query := sqltree.Query(probe.Query)
	if probe.Render {
		query = sqltree.Format("EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) {1}", query)
	}
	text, err := sqltree.Print(query)
	if err != nil {
		return analyze.Reply{}, analyze.Refuse("%v", err)
	}
	if probe.Render {
		return r.render(ctx, text)
	}
	description, err := r.session.Describe(ctx, text, r.ParamOIDs)
	if err != nil {
		return analyze.Reply{}, err
	}
	return analyze.Reply{Fields: fieldsOf(description.Fields)}, nil
}

// render reads a plan's output list. It keeps each item's bytes, which may be in any encoding.
func (r *Resolver) render(ctx context.Context, explain string) (analyze.Reply, error) {
	result, err := r.session.Query(ctx, Statement{SQL: explain})
	if err != nil {
		return analyze.Reply{}, err
	}
	var explained [1]struct {
		Plan struct{ Output []json.RawMessage }
	}
	reply := analyze.Reply{Rejected: json.Unmarshal(result.Rows[0][0], &explained) != nil}
	for _, item := range explained[0].Plan.Output {
		if r.mayMisprint(string(item)) {
			item = nil
		}
		reply.Renderings = append(reply.Renderings, string(item))
	}
	return reply, nil
}

func fieldsOf(descriptions []pgconn.FieldDescription) []analyze.Field {
	fields := make([]analyze.Field, len(descriptions))
	for i, field := range descriptions {
		fields[i] = analyze.Field{Name: field.Name, Type: field.DataTypeOID}
	}
	return fields
}

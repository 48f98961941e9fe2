package query

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/query/resolve"
	"congressd/internal/query/sqltree"
)

// SampleFailed starts the Reason of an answer that is exact because the rewritten query failed.
const SampleFailed = "the query failed on the sample"

var errShape = errors.New("its columns are not those of the exact query")

// execution is one run of a plan.
type execution struct {
	*Plan
	session Session
	binding Binding
	// dry is set when the table is not to be read.
	dry bool

	// declined says why each candidate that was tried did not answer, and missed is the best
	// estimate among them.
	declined []Rejection
	missed   *miss
	// lastSQL is the statement that totals ran last.
	lastSQL string
}

// statement returns SQL that takes the query's parameters.
func (e *execution) statement(sql string, resultFormats []int16) Statement {
	statement := Statement{SQL: sql, ParamOIDs: e.ParamOIDs, Binding: e.binding}
	statement.ResultFormats = resultFormats
	return statement
}

// Run answers the query from the first candidate that gives a usable answer, or else leaves it to
// the table. binding.ResultFormats applies to Fields. A candidate also declines if its query fails, as
// when an estimated divisor is 0, and if it may lack a write of the session's own.
//
// The error is a *MissError or the session's.
func (p *Plan) Run(ctx context.Context, session Session, binding Binding) (*Answer, error) {
	return (&execution{Plan: p, session: session, binding: binding}).answer(ctx)
}

func (e *execution) answer(ctx context.Context) (*Answer, error) {
	if e.Source == Exact {
		return &Answer{Source: Exact, Reason: e.Reason, Cause: e.Cause, Help: e.help(), SQL: e.SQL}, nil
	}
	if err := e.askTable(ctx, e.session, e.binding); err != nil {
		return nil, err
	}
	if e.tableIsCheap(atOnceCost) {
		return e.fromTable(Rejection{Reason: cheapTable, Cause: Cheap})
	}
	for i := 0; ; i++ {
		if i == len(e.candidates) {
			if err := e.addDeferred(ctx); err != nil {
				return nil, err
			}
		}
		if i == len(e.candidates) {
			return e.lastResort(ctx)
		}
		answer, err := e.try(ctx, e.candidates[i])
		rejection, declined := errors.AsType[*Rejection](err)
		if !declined {
			return answer, err
		}
		if rejection.Source != FromTotals {
			rejection.Source = e.candidates[i].source()
			rejection.Sample = sampleNames(e.candidates[i].samples())
		}
		e.declined = sqltree.AppendNew(e.declined, *rejection)
		e.addProrated(i)
	}
}

// try has a candidate answer, if it is fresh enough. It declines with a *Rejection.
func (e *execution) try(ctx context.Context, c candidate) (*Answer, error) {
	if sampled, ok := c.(*sampleCandidate); ok && c.source() == FromSample {
		if err := e.forecast(ctx, sampled); err != nil {
			return nil, asRejection(err)
		}
	}
	if sampled, ok := c.(*sampleCandidate); ok {
		settled, err := sampled.settle(ctx, e)
		if err != nil {
			return nil, asRejection(err)
		}
		c = settled
	}
	fresh, reason, err := checkFreshness(ctx, e.session, c.samples())
	if reason != "" {
		return nil, &Rejection{Reason: reason, Cause: OwnWrite}
	} else if err != nil {
		return nil, asRejection(err)
	}
	answer, err := c.attempt(ctx, e)
	if missed, ok := errors.AsType[*miss](err); ok {
		missed.fresh = fresh
		e.missed = missed
		return nil, &missed.Rejection
	} else if err != nil {
		return nil, asRejection(err)
	}
	e.noteAnswer(c)
	return e.sign(answer, c, fresh), nil
}

// asRejection turns the failure of an attempt into a reason to go on, where the session allows that.
func asRejection(err error) error {
	if resolve.Recoverable(err) || errors.Is(err, errShape) || errors.Is(err, errNoLag) {
		return &Rejection{Reason: SampleFailed + ": " + serverMessage(err), Cause: Failed}
	}
	return err
}

// sign says in an answer what gave it.
func (e *execution) sign(answer *Answer, c candidate, fresh Freshness) *Answer {
	answer.from = c
	answer.statement = cmp.Or(answer.statement, e.lastSQL)
	answer.Sample = sampleNames(c.samples())
	answer.Freshness = fresh
	if fresh.Lag >= LagWorthWarning {
		answer.Warnings = append(answer.Warnings, DescribeLag(fresh.Lag))
	}
	return answer
}

// lastResort answers when every candidate has declined.
func (e *execution) lastResort(ctx context.Context) (*Answer, error) {
	if e.missed != nil {
		answer, err := e.handleMiss(ctx, e.missed)
		if answer != nil {
			return e.sign(answer, e.missed.candidate, e.missed.fresh), nil
		} else if _, declined := errors.AsType[*Rejection](asRejection(err)); err != nil && !declined {
			return nil, err
		}
		e.noteMiss(e.missed.Rejection)
		return e.fromTable(e.missed.Rejection)
	}
	at := slices.IndexFunc(e.declined, func(r Rejection) bool { return r.Source == FromSample })
	return e.fromTable(e.declined[max(at, 0)])
}

// fromTable gives up on the candidates. The client may already have been told of Fields, so error
// columns stay.
func (e *execution) fromTable(why Rejection) (*Answer, error) {
	sql, err := e.ExactWithErrors()
	if err != nil {
		return nil, err
	}
	answer := &Answer{Source: Exact, Reason: why.Reason, Cause: cmp.Or(why.Cause, Unsupported), SQL: sql}
	if why.Cause != Cheap {
		answer.Help = e.help()
	}
	return answer, nil
}

// help returns the flag that would help the best source that any would.
func (e *execution) help() string {
	for _, rejection := range e.rejections() {
		if rejection.Help != "" {
			return rejection.Help
		}
	}
	return ""
}

// rejections returns all that are known so far, those of totals first.
func (e *execution) rejections() []Rejection {
	all := slices.Concat(e.Rejections, e.declined)
	slices.SortStableFunc(all, func(a, b Rejection) int { return rankOf(a.Source) - rankOf(b.Source) })
	return all
}

func rankOf(source Source) int { return slices.Index([]Source{FromTotals, FromSample, Exact}, source) }

// recorder is a Session that notes its last statement.
type recorder struct {
	Session
	sql *string
}

func (r recorder) Query(ctx context.Context, statement Statement) (*pgconn.Result, error) {
	*r.sql = statement.SQL
	return r.Session.Query(ctx, statement)
}

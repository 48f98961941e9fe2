package query

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/sqltree"
	"congressd/internal/text"
)

// maxCellAttempts allows for a set at each grain and for buckets of the table at each. Only upkeep
// that keeps changing which buckets are cut would take more.
const maxCellAttempts = 8

const keptChanging = "the totals kept changing at the ends of the query's range"

// maxCutCost is the most that reading cut buckets may cost, by the server's estimates, as a share of
// the exact query or of a bare scan. Without an index or a partition to find them by, it is near that scan's.
const maxCutCost = 0.3

// fromCells returns the way in which sets of totals can answer the query, or nil, and why others
// cannot. Its error is the session's.
func (p *Plan) fromCells(ctx context.Context) (*cellsQuery, []Rejection, error) {
	chosen, err := p.resolver.ChooseCells(ctx, p.analyzed, p.options.forPlanner())
	if refusal, ok := errors.AsType[*analyze.RefusalError](err); ok {
		return nil, []Rejection{{Source: FromTotals, Reason: refusal.Reason}}, nil
	} else if err != nil {
		return nil, nil, err
	}
	var rejections []Rejection
	for _, rejection := range chosen.Rejections {
		rejections = append(rejections, *ofCells(&rejection))
	}
	if !chosen.Answers() {
		return nil, rejections, nil
	}
	return &cellsQuery{plan: p, attempt: chosen.First()}, rejections, nil
}

func ofCells(rejection *cells.Rejection) *Rejection {
	converted := &Rejection{Source: FromTotals, Sample: rejection.Sample, Reason: rejection.Reason}
	if rejection.Wanted != "" {
		converted.Help = "--totals " + text.ShellWord(rejection.Wanted)
	}
	return converted
}

// cellsQuery is a cells.Plan with its latest attempt.
type cellsQuery struct {
	plan    *Plan
	attempt cells.Attempt
}

func (q *cellsQuery) samples() []*catalog.Sample { return []*catalog.Sample{q.attempt.Sample.Sample} }

func (q *cellsQuery) description() string { return q.attempt.Describe() }

func (q *cellsQuery) reject(reason string) *Rejection {
	return ofCells(&cells.Rejection{Sample: q.attempt.Sample.Name, Reason: reason})
}

// printed turns a statement that cannot be written into a reason to go on to the next source.
func (q *cellsQuery) printed(sql string, err error) (string, error) {
	if errors.Is(err, sqltree.ErrTooLong) || errors.Is(err, sqltree.ErrUnfaithful) {
		return "", q.reject(err.Error())
	}
	return sql, err
}

func (q *cellsQuery) standalone() (string, error) { return q.printed(q.attempt.Standalone()) }

// run returns the answer, or declines with a *Rejection. binding has a result format for each of
// the query's own columns, after which the result may have one more.
func (q *cellsQuery) run(ctx context.Context, session Session, binding Binding) (*pgconn.Result, error) {
	q.attempt = q.attempt.First()
	for range maxCellAttempts {
		result, cuts, err := q.runAttempt(ctx, session, binding)
		if err != nil || cuts == nil {
			return result, err
		}
		if err := q.advance(ctx, session, binding, cuts); err != nil {
			return nil, err
		}
	}
	return nil, q.reject(keptChanging)
}

// runAttempt returns the answer, or the buckets that stand in its way.
func (q *cellsQuery) runAttempt(ctx context.Context, session Session, binding Binding) (*pgconn.Result, []cells.Cut, error) {
	sql, err := q.printed(q.attempt.Statement())
	if err != nil {
		return nil, nil, err
	}
	if q.attempt.Repeats {
		if cheap, err := q.costsAtMost(ctx, session, binding, sql, 1, q.plan.ExactSQL); err != nil {
			return nil, nil, err
		} else if !cheap {
			return nil, nil, q.reject("a subquery would read all cells for each row around it, and the table has a quicker way")
		}
	}
	checked := q.attempt.Checked()
	if checked && len(binding.ResultFormats) > 0 {
		binding.ResultFormats = append(slices.Clip(binding.ResultFormats), pgtype.TextFormatCode)
	}
	result, err := session.Query(ctx, Statement{SQL: sql, ParamOIDs: q.plan.ParamOIDs, Binding: binding})
	if err != nil || !checked {
		return result, nil, err
	}
	cuts, err := cutsIn(result)
	return result, cuts, err
}

// cutsIn reads the last column of a check, or of a checked statement.
func cutsIn(result *pgconn.Result) (cuts []cells.Cut, err error) {
	for _, row := range result.Rows {
		if last := row[len(row)-1]; last != nil {
			cut, err := cells.ParseCut(last)
			if err != nil {
				return nil, err
			}
			cuts = append(cuts, cut)
		}
	}
	return cuts, nil
}

// settle goes on to an attempt that passes its check, and reports whether that is another. It
// declines with a *Rejection.
func (q *cellsQuery) settle(ctx context.Context, session Session, binding Binding) (advanced bool, err error) {
	binding.ResultFormats = nil
	for round := range maxCellAttempts {
		check, err := q.printed(q.attempt.Check())
		if err != nil || check == "" {
			return round > 0, err
		}
		result, err := session.Query(ctx, Statement{SQL: check, ParamOIDs: q.plan.ParamOIDs, Binding: binding})
		if err != nil {
			return false, err
		}
		cuts, err := cutsIn(result)
		if err != nil || cuts == nil {
			return round > 0, err
		}
		if err := q.advance(ctx, session, binding, cuts); err != nil {
			return false, err
		}
	}
	return false, q.reject(keptChanging)
}

// advance goes on to a finer set, or to reading some buckets from the table if that is cheap.
func (q *cellsQuery) advance(ctx context.Context, session Session, binding Binding, cuts []cells.Cut) error {
	next, rejection := q.attempt.Next(cuts)
	if rejection != nil {
		return ofCells(rejection)
	}
	q.attempt = next
	reads, err := next.TableReads()
	if err != nil || reads == "" {
		return err
	}
	table := next.Sample.Table
	if cheap, err := q.costsAtMost(ctx, session, binding, reads, maxCutCost, q.plan.ExactSQL, "SELECT FROM "+table.SQL()); err != nil || cheap {
		return err
	}
	if q.attempt, rejection = next.WithoutTable(); rejection != nil {
		return ofCells(rejection)
	}
	return nil
}

// costsAtMost reports whether the server expects a statement to take at most a share of the time of each of some others.
func (q *cellsQuery) costsAtMost(ctx context.Context, session Session, binding Binding, sql string, share float64, others ...string) (bool, error) {
	own, err := q.plan.cost(ctx, session, sql, binding)
	if err != nil {
		return false, err
	}
	for _, other := range others {
		if cost, err := q.plan.cost(ctx, session, other, binding); err != nil || own > share*cost {
			return false, err
		}
	}
	return true, nil
}

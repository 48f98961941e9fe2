package query

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/analyze"
	"congressd/internal/query/rewrite"
	"congressd/internal/text"
)

const (
	// maxExactGroups bounds the list of groups that is written into a statement.
	maxExactGroups = 5000
	// mendingShare is the most of the table's cost that the planner stakes on settling contenders,
	// since others may then take their place.
	mendingShare = 0.5
)

// handleMiss does what the options say for the best estimate, which has missed. It returns no
// answer if the table is to give it.
func (e *execution) handleMiss(ctx context.Context, m *miss) (*Answer, error) {
	if e.options.OnMiss == Fail {
		return nil, &MissError{m.Reason}
	}
	warning := m.Reason
	if e.options.recomputes() {
		if answer, err := e.mend(ctx, m); answer != nil || err != nil || !e.tableTakesTooLong() {
			return answer, err
		}
		warning = fmt.Sprintf("%s; this estimate stands because the table would take about %s, and the maximum time is %s",
			warning, roundTime(e.tableTime()), e.options.MaxTime)
	}
	c := m.candidate
	found, err := c.withoutContenders(ctx, e, m.found)
	if err != nil {
		return nil, err
	}
	blanked := 0
	if e.options.OnMiss == Blank {
		blanked = c.blank(found, cmp.Or(e.options.MaxError, gateError))
	}
	if blanked > 0 {
		warning += "; " + text.Plural(blanked, "estimate is", "estimates are") + " left blank"
	}
	answer := c.answer(found, m.lacking)
	answer.amended = blanked > 0
	answer.Help = e.help()
	if said := m.Cause == MissingGroups && c.mayLackGroups(found, m.lacking); !said || e.options.recomputes() {
		answer.Warnings = append(answer.Warnings, warning)
	}
	return answer, nil
}

// roundTime keeps one digit of a guess.
func roundTime(d time.Duration) time.Duration {
	return d.Round(time.Duration(math.Pow(10, math.Floor(math.Log10(float64(max(d, 1)))))))
}

// blank sets to NULL the estimates that miss, with their errors, and counts them. An estimate that
// is not a number has no relative error of its own, and goes by its row's.
func (c *sampleCandidate) blank(found *findings, limit float64) (blanked int) {
	types := pgtype.NewMap()
	for _, i := range found.past(limit) {
		row := found.rows[i]
		found.relative[i] = 0
		for field, at := range c.shown {
			if found.columns[at].Role != rewrite.Estimate {
				continue
			}
			halfWidth, known := number(types, pgtype.Float8OID, found.formats[at+1], row[at+1])
			value, numeric := number(types, c.plan.Fields[field].DataTypeOID, found.formats[at], row[at])
			switch share := halfWidth / math.Abs(value); {
			case known && halfWidth == 0:
			case known && numeric && share <= limit:
				found.relative[i] = max(found.relative[i], share)
			default:
				row[at], row[at+1] = nil, nil
				blanked++
			}
		}
	}
	return blanked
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

// mend computes only the missed groups from the table. It returns nil when that is impossible, is
// no cheaper than the exact query, or misses too: under HAVING or LIMIT, other rows may take the
// place of those that were corrected.
func (e *execution) mend(ctx context.Context, m *miss) (*Answer, error) {
	c := m.candidate
	isAll := len(m.mendable) == len(m.found.rows) && !c.estimates.Cuts
	if len(m.mendable) == 0 || isAll || len(m.mendable) > maxExactGroups {
		return nil, nil
	}
	options := e.options.forRewriter()
	if options.ExactGroups = m.found.keys(m.mendable); options.ExactGroups == nil {
		return nil, nil
	}
	mixed, err := rewrite.Print(rewrite.Request{Estimates: c.estimates, Options: options})
	if _, refused := errors.AsType[*analyze.RefusalError](err); refused {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if cheaper, err := e.isCheaper(ctx, mixed.SQL, c.rewritten.SQL); !cheaper {
		return nil, err
	}
	reason := m.Reason + ", so those were computed exactly"
	if e.dry {
		return &Answer{Source: FromSample, Reason: reason, statement: mixed.SQL}, nil
	}

	mended, err := c.run(ctx, e, mixed)
	if err != nil || mended.doubt > 0 || e.judgeCells(c, mended) != nil {
		return nil, err
	}
	mended.censuses = m.found.censuses
	answer := c.answer(mended, m.lacking)
	answer.Reason = reason
	answer.amended = true
	return answer, nil
}

// isCheaper reports whether what a mixed statement reads of the table costs less than the exact query.
func (e *execution) isCheaper(ctx context.Context, mixed, estimated string) (cheaper bool, err error) {
	var costs [3]float64
	for i, sql := range []string{mixed, estimated, e.ExactSQL} {
		if costs[i], err = e.cost(ctx, e.session, sql, e.binding); err != nil {
			return false, err
		}
	}
	budget := costs[2]
	if e.options.Gate == GateAuto {
		budget *= mendingShare
	}
	if e.tableTakesTooLong() {
		budget = min(budget, float64(e.options.MaxTime/timePerCost))
	}
	// The planner's guess at the sample's share is far rougher than that share is large.
	return costs[0]-costs[1] < budget, nil
}

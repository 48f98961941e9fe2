package query

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/analyze"
	"congressd/internal/query/resolve"
	"congressd/internal/query/rewrite"
	"congressd/internal/text"
)

// maxExactGroups bounds the list of groups that is written into a statement.
const maxExactGroups = 5000

// holdContract makes an answer of estimates, minding Options.MaxError. A group that is missing has
// an error of 100%, so an answer that may lack some misses too.
func (c *sampleCandidate) holdContract(ctx context.Context, session Session, binding Binding, found *estimates) (*Answer, error) {
	if limit := c.plan.options.MaxError; limit == 0 || !found.sparse && found.worst() <= limit {
		return c.answer(found), nil
	}
	missed := found.past(c.plan.options.MaxError)
	miss := c.describeMiss(found, len(missed))
	switch c.plan.options.OnMiss {
	case Fail:
		return nil, &MissError{miss}
	case Blank:
		if blanked := c.blank(found, missed); blanked > 0 {
			miss += "; " + text.Plural(blanked, "estimate is", "estimates are") + " left blank"
		}
		fallthrough
	case Warn:
		answer := c.answer(found)
		if len(missed) > 0 {
			answer.Warnings = append(answer.Warnings, miss)
		}
		return answer, nil
	default:
		mended, err := c.mend(ctx, session, binding, found, missed)
		if err != nil && !resolve.Recoverable(err) && !errors.Is(err, errShape) {
			return nil, err
		}
		if mended == nil {
			return nil, &Rejection{Reason: miss}
		}
		answer := c.answer(mended)
		answer.Reason = miss + ", so those were computed exactly"
		return answer, nil
	}
}

// past returns the indexes of the rows whose error exceeds limit.
func (e *estimates) past(limit float64) []int {
	var rows []int
	for i, share := range e.relative {
		if share > limit {
			rows = append(rows, i)
		}
	}
	return rows
}

func (c *sampleCandidate) describeMiss(found *estimates, missed int) string {
	limit := Percent(c.plan.options.MaxError)
	if missed == 0 {
		return "few sampled rows match, so groups may be missing and the maximum error of " + limit + " cannot be promised"
	}
	worst := "unknown"
	if share := found.worst(); !math.IsInf(share, 1) {
		worst = Percent(share)
	}
	return fmt.Sprintf("%s of %s missed the maximum error of %s on the sample (the worst is %s)",
		text.Count(missed), text.Plural(len(found.rows), "row", "rows"), limit, worst)
}

// blank sets to NULL the estimates that miss, with their errors, and counts them. An estimate that
// is not a number has no relative error of its own, and goes by its row's.
func (c *sampleCandidate) blank(found *estimates, missed []int) (blanked int) {
	types := pgtype.NewMap()
	for _, i := range missed {
		row := found.rows[i]
		found.relative[i] = 0
		for field, at := range c.plan.shown {
			if c.plan.Roles[field] != rewrite.Estimate {
				continue
			}
			halfWidth, known := number(types, pgtype.Float8OID, found.formats[at+1], row[at+1])
			value, numeric := number(types, c.plan.Fields[field].DataTypeOID, found.formats[at], row[at])
			switch share := halfWidth / math.Abs(value); {
			case known && halfWidth == 0:
			case known && numeric && share <= c.plan.options.MaxError:
				found.relative[i] = max(found.relative[i], share)
			default:
				row[at], row[at+1] = nil, nil
				blanked++
			}
		}
	}
	return blanked
}

// mend computes only the missed groups from the table. It returns nil when that is impossible, is
// no cheaper than the exact query, or does not meet the limit either: under HAVING or LIMIT, other
// rows may take the place of those that were corrected.
func (c *sampleCandidate) mend(ctx context.Context, session Session, binding Binding, found *estimates, missed []int) (*estimates, error) {
	if found.sparse || len(missed) == len(found.rows) || len(missed) > maxExactGroups {
		return nil, nil
	}
	options := c.sent
	if options.ExactGroups = found.keys(missed); options.ExactGroups == nil {
		return nil, nil
	}
	mixed, err := rewrite.Print(rewrite.Request{Estimates: c.estimates, Options: options})
	if _, refused := errors.AsType[*analyze.RefusalError](err); refused {
		return nil, nil
	} else if err != nil {
		return nil, err
	}

	var costs [3]float64
	for i, sql := range []string{mixed.SQL, c.rewritten.SQL, c.plan.ExactSQL} {
		if costs[i], err = c.plan.cost(ctx, session, sql, binding); err != nil {
			return nil, err
		}
	}
	// The planner's guess at the sample's share is far rougher than that share is large.
	if fromTable := costs[0] - costs[1]; fromTable >= costs[2] {
		return nil, nil
	}

	mended, err := c.estimate(ctx, session, mixed, binding)
	if err != nil || mended.sparse || mended.worst() > c.plan.options.MaxError {
		return nil, err
	}
	return mended, nil
}

// keys returns the grouping values of some rows, or nil if they cannot be written into SQL: the
// query has none, or the client's encoding is not UTF-8. Bytes that merely pass for UTF-8 match no
// group, which mend's last check finds.
func (e *estimates) keys(rows []int) [][]*string {
	keys := make([][]*string, len(rows))
	for i, row := range rows {
		for at, column := range e.columns {
			switch value := e.rows[row][at]; {
			case column.Role != rewrite.GroupKey:
			case value == nil:
				keys[i] = append(keys[i], nil)
			case utf8.Valid(value):
				keys[i] = append(keys[i], new(string(value)))
			default:
				return nil
			}
		}
		if keys[i] == nil {
			return nil
		}
	}
	return keys
}

// cost returns the planner's estimate for a statement.
func (p *Plan) cost(ctx context.Context, session Session, sql string, binding Binding) (float64, error) {
	binding.ResultFormats = nil
	result, err := session.Query(ctx, Statement{SQL: "EXPLAIN (FORMAT JSON) " + sql, ParamOIDs: p.ParamOIDs, Binding: binding})
	if err != nil {
		return 0, err
	}
	var explained [1]struct {
		Plan struct {
			Cost float64 `json:"Total Cost"`
		}
	}
	if json.Unmarshal(result.Rows[0][0], &explained) != nil {
		return 0, errShape // Some client encodings do not read as JSON.
	}
	return explained[0].Plan.Cost, nil
}

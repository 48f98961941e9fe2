package wire

import (
	"context"
	"strings"

	"congressd/internal/query"
)

// explain answers an EXPLAIN with the plan of the query that would run, and says why it is that one.
func (d *decision) explain(ctx context.Context) (outcome, error) {
	explanation, err := d.plan.Explain(ctx, d.borrowedConn, d.binding)
	if err != nil {
		return outcome{}, err
	}
	detail := strings.Join(explanation.Lines(), "\n")
	if explanation.Source == query.Exact {
		answer := *explanation.Answer
		answer.SQL = d.exactSQL
		answer.Help = ""
		v := d.fromTable(&answer)
		for _, notice := range v.notices {
			notice.Detail = detail
		}
		return v, nil
	}
	statement := d.wrap(explanation.SQL)
	x, err := d.run(statement)
	if err != nil {
		return outcome{}, err
	}
	v := outcome{source: explanation.Source}
	if d.settings.wantsNotices() {
		notice := newNotice(noticeLevel, "this plan reads "+explanation.Description+" in place of the table")
		notice.Detail = detail
		v.notices = append(v.notices, notice)
	}
	if d.portal.isCursor() {
		return v, d.replacePortal(statement)
	}
	v.answer = &answer{fields: x.fields, rows: x.rows, tag: "EXPLAIN"}
	return v, nil
}

// declare opens the cursor on the sample. Its rows will not pass through the port's hands, so the
// query is tried out first.
func (d *decision) declare(ctx context.Context) (outcome, error) {
	binding := d.binding
	binding.ResultFormats = nil
	found, err := d.plan.Run(ctx, d.borrowedConn, binding)
	if err != nil {
		return outcome{}, err
	}
	if found.Source == query.Exact {
		return d.fromTable(found), nil
	}
	sql, err := d.plan.SQLFor(found)
	if err != nil || sql == "" {
		return d.withoutCursor(found), err
	}
	if _, err := d.runBare(d.wrap(sql)); err != nil {
		return outcome{}, err
	}
	return outcome{source: found.Source, notices: d.describe(found), answer: &answer{tag: "DECLARE CURSOR"}}, nil
}

// wrap puts the client's EXPLAIN or DECLARE around another query.
func (d *decision) wrap(sql string) query.Statement {
	return query.Statement{SQL: d.prefix + sql, ParamOIDs: d.plan.ParamOIDs, Binding: d.binding}
}

// withoutCursor leaves to the table an answer that no one statement gives.
func (d *decision) withoutCursor(found *query.Answer) outcome {
	if found.Source == query.FromSample && d.settings.MaxError > 0 {
		return d.exactly(query.Rough, "the sample missed the maximum error of "+query.Percent(d.settings.MaxError), d.exactSQL)
	}
	return d.exactly(query.Unsupported, "a cursor needs one statement, and this answer takes several", d.exactSQL)
}

package wire

import (
	"context"

	"congressd/internal/query"
)

// explain answers an EXPLAIN with the plan of the query on the sample.
func (d *decision) explain(ctx context.Context) (outcome, error) {
	if _, reason, err := d.plan.CheckFreshness(ctx, d.borrowedConn); err != nil {
		return outcome{}, err
	} else if reason != "" {
		return d.exactly(reason, d.exactSQL), nil
	}
	statement := d.wrap(d.plan.SQL)
	x, err := d.run(statement)
	if err != nil {
		return outcome{}, err
	}
	v := outcome{source: d.plan.Source}
	if d.settings.wantsNotices() {
		v.notices = append(v.notices, newNotice(noticeLevel, "this plan reads sample "+d.plan.Sample+" in place of the table"))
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
	switch {
	case err != nil:
		return outcome{}, err
	case found.Source == query.Exact:
		return d.exactly(found.Reason, found.SQL), nil
	case d.wasAmended(found):
		return d.missedContract(), nil
	}
	sql, err := d.plan.Standalone()
	if err != nil {
		return outcome{}, err
	}
	if _, err := d.runBare(d.wrap(sql)); err != nil {
		return outcome{}, err
	}
	return outcome{source: d.plan.Source, notices: d.describe(found), answer: &answer{tag: "DECLARE CURSOR"}}, nil
}

// wrap puts the client's EXPLAIN or DECLARE around another query.
func (d *decision) wrap(sql string) query.Statement {
	return query.Statement{SQL: d.prefix + sql, ParamOIDs: d.plan.ParamOIDs, Binding: d.binding}
}

// wasAmended reports whether the error contract may have changed rows, so that the rewritten query
// alone would not give them.
func (d *decision) wasAmended(found *query.Answer) bool {
	return found.Reason != "" || d.settings.MaxError > 0 && d.settings.OnMiss == query.Blank && len(found.Warnings) > 0
}

func (d *decision) missedContract() outcome {
	return d.exactly("the sample missed the maximum error of "+query.Percent(d.settings.MaxError), d.exactSQL)
}

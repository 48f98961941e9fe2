package wire

import (
	"context"
	"errors"
	"unicode/utf8"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
)

// outcome is how one execution of a statement is answered. With nothing set, it is relayed.
type outcome struct {
	// source is empty for a statement that no sample concerns.
	source query.Source
	// cause is set when the source is the table.
	cause   query.Cause
	notices []*pgproto3.NoticeResponse

	// At most one of these three is set.
	answer *answer
	// exactSQL runs in place of a simple query's statement.
	exactSQL string
	refusal  *pgproto3.ErrorResponse
}

// answer is a result that the port holds.
type answer struct {
	// fields is nil for a statement that returns no rows.
	fields []pgconn.FieldDescription
	rows   [][][]byte
	// tag is the command tag. Empty stands for SELECT with a count.
	tag string
}

// execution is one run of a statement.
type execution struct {
	piece
	paramOIDs []uint32
	binding   query.Binding
	// portal is nil in a simple query.
	portal *portal
}

// decide borrows the connection to answer one statement. Its error means that the session is over.
func (r *requestRelay) decide(ctx context.Context, state serverState, run execution) (outcome, error) {
	statement, ok := unwrap(run.text)
	if !ok || statement.needsBlock && state.transaction != inBlock {
		return outcome{}, nil
	}
	b := r.borrow(state)
	if p := run.portal; p != nil && r.statements.find([]byte(p.bind.PreparedStatement)) == p.statement {
		b.rebind = p
	}
	d := decision{borrowedConn: b, execution: run, unwrapped: statement}
	v, err := d.evaluate(ctx)
	b.release()
	if b.gone != nil {
		return outcome{}, b.gone
	}
	if refusal := d.refusalFor(err); refusal != nil {
		return outcome{refusal: refusal}, nil
	}
	if errors.Is(err, errTooLarge) || errors.Is(err, errEncoding) || errors.Is(err, errNoTrial) {
		v = d.exactly(query.Failed, err.Error(), d.exactSQL)
	} else if err != nil {
		// The server gives the exact answer, or its own account of what is wrong with the statement.
		r.port.log.Debug("the port relays a statement that it could not plan", "sqlstate", pgsql.Code(err))
		return outcome{}, nil
	}
	for _, notice := range v.notices {
		notice.Message = b.codec.show(notice.Message)
		notice.Detail = b.codec.show(notice.Detail)
		notice.Hint = b.codec.show(notice.Hint)
	}
	return v, nil
}

// decision is the work in progress on one execution.
type decision struct {
	*borrowedConn
	execution
	unwrapped
	settings settings
	plan     *query.Plan
	// exactSQL is the query that gives the exact answer, once there is a plan.
	exactSQL string
}

// concernsSample reports whether the statement may aggregate a sampled table.
func (d *decision) concernsSample() bool {
	if foldsRows([]byte(d.query)) {
		return d.mentionsSample(d.text)
	}
	return d.r.readsAggregatingView(d.query)
}

func (d *decision) evaluate(ctx context.Context) (v outcome, err error) {
	if !d.concernsSample() {
		return v, nil
	}
	if d.settings, err = d.readSettings(d.text, d.portal); err != nil {
		return v, err
	}
	if d.portal != nil && d.wrapping == bare {
		// The client was told the columns when it prepared the statement.
		d.settings.Errors = d.portal.statement.errors.shown
		d.settings.ErrorsLast = d.portal.statement.errors.last
	}
	if d.wrapping == explained {
		d.settings.Memory = nil // A lesson knows less of the reasons than a trial.
	}
	statement := query.Statement{SQL: d.query, ParamOIDs: d.paramOIDs, Binding: d.binding}
	if d.plan, err = query.PrepareToRun(ctx, d.borrowedConn, statement, d.settings.Options); err != nil {
		return v, err
	}
	d.exactSQL = d.plan.ExactSQL
	switch {
	case d.plan.Source != query.Exact && len(d.plan.ParamOIDs) != len(d.binding.Params):
		return v, errMisread
	case d.wrapping == explained:
		return d.explain(ctx)
	case d.plan.Source == query.Exact:
	case d.wrapping == declared:
		return d.declare(ctx)
	case d.portal != nil && !sameTypes(d.portal.fields, d.plan.Fields):
		return d.exactly(query.Unsupported, "the sample now gives other columns than the statement was prepared with", d.exactSQL), nil
	case d.portal.isCursor():
		return d.fillCursor(ctx)
	}
	found, err := d.plan.Run(ctx, d.borrowedConn, d.binding)
	if err != nil {
		return v, err
	}
	if found.Source == query.Exact {
		return d.fromTable(found), nil
	}
	return outcome{source: found.Source, notices: d.describe(found), answer: &answer{fields: d.plan.Fields, rows: found.Rows}}, nil
}

// exactly leaves the statement to the table, by way of sql if that is not the client's own query.
func (d *decision) exactly(cause query.Cause, reason, sql string) outcome {
	v := outcome{source: query.Exact, cause: cause}
	if sql != "" && sql != d.query {
		v.exactSQL = d.prefix + sql
	}
	if d.plan != nil && d.plan.Unsampled {
		v.source = ""
	} else if !d.settings.Exact && d.settings.wantsNotices() {
		v.notices = append(v.notices, newNotice(noticeLevel, "exact answer: "+reason))
	}
	return v
}

// fromTable is exactly for the planner's own choice.
func (d *decision) fromTable(found *query.Answer) outcome {
	v := d.exactly(found.Cause, found.Reason, found.SQL)
	for _, notice := range v.notices {
		notice.Hint = d.hint(found)
	}
	return v
}

// refusalFor returns the error that the client must get, if any.
func (d *decision) refusalFor(err error) *pgproto3.ErrorResponse {
	var reason *refusal
	if miss, ok := errors.AsType[*query.MissError](err); ok {
		reason = failure(pgerrcode.DataException, miss.Error(), "See the settings congress.max_error and congress.on_miss.")
	} else if unknown, ok := errors.AsType[*query.UnknownSampleError](err); ok {
		reason = failure(pgerrcode.UndefinedObject, unknown.Error(), "See the setting congress.sample.")
	} else {
		reason, _ = errors.AsType[*refusal](err)
	}
	switch {
	case d.aborted || d.refused != nil && d.refused.Code == pgerrcode.QueryCanceled:
		// A position means something to the client only in its own text.
		if d.refused.Position > 0 && d.refusedSQL == d.query {
			d.refused.Position += d.offset + int32(utf8.RuneCountInString(d.prefix))
		} else {
			d.refused.Position = 0
		}
		return d.refused
	case d.r.cancelled.Load():
		return &failure(pgerrcode.QueryCanceled, "canceling statement due to user request", "").ErrorResponse
	case reason != nil:
		reason.Message = d.codec.show(reason.Message)
		return &reason.ErrorResponse
	}
	return nil
}

func sameTypes(a, b []pgconn.FieldDescription) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range a {
		if a[i].DataTypeOID != b[i].DataTypeOID || (a[i].Name != b[i].Name && isASCII(a[i].Name)) {
			return false
		}
	}
	return true
}

// substituteSQL returns the SQL that the server should prepare in place of text, or "" for text itself.
// It gives the exact answer in the columns that the client is to be told of.
func (d *decision) substituteSQL(ctx context.Context) (sql string, columns errorColumns, err error) {
	if d.settings, err = d.readSettings(d.text, nil); err != nil {
		return "", columns, err
	}
	withErrors := d.settings.Errors && d.wrapping == bare
	if !withErrors && !containsFolded([]byte(d.query), "_error") {
		return "", columns, nil
	}
	plan, err := query.Prepare(ctx, d.borrowedConn, d.query, d.paramOIDs, d.settings.Options)
	if err != nil {
		return "", columns, err
	}
	sql = plan.ExactSQL
	if withErrors && plan.Source != query.Exact {
		if sql, err = plan.ExactWithErrors(); err != nil {
			return "", columns, err
		}
		columns = errorColumns{shown: true, last: d.settings.ErrorsLast}
	}
	if sql == d.query {
		return "", columns, nil
	}
	sql, err = d.codec.encode(d.prefix + sql)
	return sql, columns, err
}

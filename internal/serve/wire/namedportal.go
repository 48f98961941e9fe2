package wire

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
)

// A portal with a name is also a cursor: MOVE, FETCH and any function can read it, unseen by the
// port. So the port holds no rows for one. It decides when the portal is bound, which is when the
// server takes its snapshot too, and puts a portal with the answer in its place on the server.

// maxParameters is the protocol's limit on the parameters of a statement.
const maxParameters = math.MaxUint16

// isCursor reports whether SQL can read rows from the portal.
func (p *portal) isCursor() bool {
	if p == nil || p.bind.DestinationPortal == "" {
		return false
	}
	word, _ := firstWord([]byte(p.statement.text))
	return !isOneOf(word, "declare")
}

// bindCursor binds a named portal, and has it give the answer from a sample if there is one.
func (r *requestRelay) bindCursor(ctx context.Context, p *portal, state serverState, text string) error {
	if bound, err := r.bindAndWait(p); err != nil || !bound {
		return err
	}
	name := []byte(p.bind.DestinationPortal)
	r.portals.forget(name)
	if alive, err := r.checkPortal(p); err != nil || !alive {
		return err
	}
	v, err := r.decide(ctx, state, p.execution(text))
	if err != nil {
		return err
	}
	if err := r.announce(v); err != nil {
		return err
	}
	if v.refusal != nil {
		return r.refuse(v.refusal)
	}
	state, _ = r.pending.snapshot()
	p.decided = true
	p.ended = state.ended
	r.portals.remember(name, p)
	return nil
}

// fillCursor answers the query of a named portal.
func (d *decision) fillCursor(ctx context.Context) (outcome, error) {
	// The rows go back to the server, and only their binary form is sure to read back the same.
	binding := d.binding
	binding.ResultFormats = []int16{pgtype.BinaryFormatCode}
	found, err := d.plan.Run(ctx, d.borrowedConn, binding)
	if err != nil {
		return outcome{}, err
	}
	if found.Source == query.Exact {
		return d.fromTable(found), nil
	}
	statement, fits := valuesStatement(d.plan.Fields, found.Rows)
	if !fits {
		statement = query.Statement{ParamOIDs: d.plan.ParamOIDs, Binding: d.binding}
		if statement.SQL, err = d.plan.SQLFor(found); err != nil || statement.SQL == "" {
			return d.withoutCursor(found), err
		}
	}
	return outcome{source: found.Source, notices: d.describe(found)}, d.replacePortal(statement)
}

// valuesStatement returns a query that gives rows which are held in binary, if one can.
func valuesStatement(fields []pgconn.FieldDescription, rows [][][]byte) (statement query.Statement, fits bool) {
	hasNoInput := func(field pgconn.FieldDescription) bool {
		return field.DataTypeOID == pgtype.RecordOID || field.DataTypeOID == pgtype.RecordArrayOID
	}
	cells := len(rows) * len(fields)
	if cells == 0 || cells > maxParameters || slices.ContainsFunc(fields, hasNoInput) {
		return statement, false
	}
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = pgsql.Ident(field.Name)
	}
	tuples := make([]string, len(rows))
	placeholders := make([]string, len(fields))
	for i, row := range rows {
		for j, field := range fields {
			statement.Params = append(statement.Params, row[j])
			statement.ParamOIDs = append(statement.ParamOIDs, field.DataTypeOID)
			placeholders[j] = "$" + strconv.Itoa(len(statement.Params))
		}
		tuples[i] = "(" + strings.Join(placeholders, ", ") + ")"
	}
	statement.SQL = "SELECT * FROM (VALUES " + strings.Join(tuples, ", ") + ") AS answer (" + strings.Join(names, ", ") + ")"
	statement.ParamFormats = []int16{pgtype.BinaryFormatCode}
	return statement, true
}

// replacePortal binds the client's portal anew, to a statement that is known to be sound.
func (d *decision) replacePortal(statement query.Statement) error {
	encoded, err := d.codec.encode(statement.SQL)
	if err != nil {
		return err
	}
	name := d.portal.bind.DestinationPortal
	bind := &pgproto3.Bind{
		DestinationPortal: name, PreparedStatement: ownName,
		Parameters: statement.Params, ParameterFormatCodes: statement.ParamFormats, ResultFormatCodes: d.binding.ResultFormats,
	}
	d.portal.replaced = true
	return d.mustRun(append(parseOwn(encoded, statement.ParamOIDs), closePortal(name), bind, closeStatement(ownName))...)
}

// handleDescribe describes a portal that the port has replaced as the client's own was described,
// with the tables and type modifiers of its columns.
func (r *requestRelay) handleDescribe(frame []byte) error {
	name, _ := cutString(frame[headerBytes+1:])
	p := r.portals.find(name)
	state, err := r.awaitReplies()
	if err != nil {
		return err
	}
	if state.skipping || state.ended != p.ended {
		return r.forward(frame)
	}
	x := new(exchange)
	if err := r.roundTrip(x, describePortal(string(name))); err != nil {
		return err
	}
	switch {
	case x.err != nil:
		return r.sendToClient(x.err)
	case x.fields == nil:
		return r.sendToClient(&pgproto3.NoData{})
	case sameTypes(p.fields, x.fields):
		return r.sendToClient(rowDescription(p.fields))
	}
	return r.sendToClient(rowDescription(x.fields)) // SQL has closed it, and opened another of its name.
}

package wire

import (
	"context"
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/query"
)

const (
	savepoint = "congressd_port"
	jitOff    = "SELECT pg_catalog.set_config('jit', 'off', true)"
	jitOn     = "SELECT pg_catalog.set_config('jit', 'on', true)"
)

var (
	errTooLarge = errors.New("the approximate answer is too large to hold")
	errAborted  = errors.New("the client's transaction has been aborted")
)

// borrowedConn is the client's server connection while the port uses it. It is a query.Session.
//
// A request that fails must not cost the client its transaction. Inside a block a savepoint sees to
// that, and where the client has begun nothing a Sync does. Anywhere else the request runs in a
// subtransaction of PL/pgSQL's.
type borrowedConn struct {
	r     *requestRelay
	state serverState
	codec codec
	// rebind, if set, is the one portal that a Sync would take from the client. It can be made again.
	rebind *portal

	// used is set by the first request, and saved once the savepoint stands.
	used, saved bool
	// mayTry is set once the session is known to be allowed a DO block.
	mayTry bool
	// jit is the client's own setting, once the port has turned it off.
	jit string
	// literalSettings holds the values of the settings that decide what a literal means.
	literalSettings string
	// refused is the server's latest error, and refusedSQL the statement that drew it.
	refused    *pgproto3.ErrorResponse
	refusedSQL string
	// aborted is set when that error could not be undone, and gone when the session is over.
	aborted bool
	gone    error
}

// borrow takes the connection, whose request queue must be empty and its transaction sound.
func (r *requestRelay) borrow(state serverState) *borrowedConn {
	if r.cache.deallocated != state.deallocated {
		r.cache = statementCache{deallocated: state.deallocated}
	}
	return &borrowedConn{r: r, state: state, codec: state.codec()}
}

// do sends requests that concern the given SQL. An error of the server's is a *pgconn.PgError if
// the connection is as usable as before.
func (b *borrowedConn) do(sql string, messages ...pgproto3.FrontendMessage) (*exchange, error) {
	x := &exchange{quota: &b.r.quota, notice: isWarning}
	if err := b.send(x, sql, messages...); err != nil {
		return nil, err
	}
	return x, nil
}

// send is do for an exchange of the caller's.
func (b *borrowedConn) send(x *exchange, sql string, messages ...pgproto3.FrontendMessage) error {
	switch {
	case b.gone != nil:
		return b.gone
	case b.aborted:
		return errAborted
	case b.state.transaction == inBlock && !b.saved:
		if err := b.mustRun(runOwn("SAVEPOINT " + savepoint)...); err != nil {
			return err
		}
		b.saved = true
	}
	b.used = true
	if b.gone = b.r.roundTrip(x, messages...); b.gone != nil {
		return b.gone
	}
	if x.err == nil {
		if x.overflowed {
			return errTooLarge
		}
		return nil
	}
	b.refused = x.err
	b.refusedSQL = sql
	if err := b.undo(); err != nil {
		return err
	}
	refusal := pgconn.ErrorResponseToPgError(x.err)
	refusal.Message, _ = b.codec.decode(refusal.Message) // Only ever quoted in a notice.
	return refusal
}

// isWarning picks the notices that a running query raises, such as that its sample has just gone
// stale. Those about a text, which have a position, would concern SQL that the client never wrote.
func isWarning(notice *pgproto3.NoticeResponse) bool {
	return notice.SeverityUnlocalized == "WARNING" && notice.Position == 0 && notice.InternalPosition == 0
}

func (b *borrowedConn) undo() error {
	if !b.canUndo() {
		b.aborted = true
		return errAborted
	}
	// A pooler may pass the server connection on once a Sync is answered, so nothing travels behind it.
	if err := b.mustRun(&pgproto3.Sync{}); err != nil {
		return err
	}
	var messages []pgproto3.FrontendMessage
	switch {
	case b.saved:
		messages = runOwn("ROLLBACK TO " + savepoint)
	case b.r.begun == 1 && b.r.direct:
		messages = append(messages, &b.rebind.bind)
	case b.r.begun == 1:
		name := b.rebind.bind.PreparedStatement
		prepared := b.rebind.statement
		parse := &pgproto3.Parse{Name: name, Query: prepared.onServer, ParameterOIDs: prepared.paramOIDs}
		messages = append(messages, closeStatement(name), parse, &b.rebind.bind)
	}
	if b.jit == "on" {
		messages = append(messages, runOwn(jitOff)...)
	}
	if len(messages) == 0 {
		return nil
	}
	return b.mustRun(messages...)
}

// canUndo reports whether the client can be given back all that an error would take from it.
func (b *borrowedConn) canUndo() bool {
	r := b.r
	switch {
	case b.state.transaction == inBlock:
		return true
	case r.begun == 0:
		return r.keepsStatements()
	case r.begun == 1 && b.rebind != nil:
		return r.keepsStatements() || r.parsed == 1 && r.lastParsed == b.rebind.statement
	}
	return false
}

// mustRun sends requests whose failure cannot be undone.
func (b *borrowedConn) mustRun(messages ...pgproto3.FrontendMessage) error {
	x := new(exchange)
	if b.gone = b.r.roundTrip(x, messages...); b.gone != nil {
		return b.gone
	}
	if x.err != nil {
		b.refused = x.err
		b.refusedSQL = ""
		b.aborted = true
		return errAborted
	}
	return nil
}

// release leaves the connection as the client had it. Afterwards see aborted and gone.
//
// It ends with a Sync wherever that commits nothing of the client's. Otherwise the lookups would
// share a transaction with the client's next statement, and from PostgreSQL 18 on a pipeline's
// implicit block, which a simple query does not end.
func (b *borrowedConn) release() {
	if !b.used || b.gone != nil || b.aborted {
		return
	}
	var messages []pgproto3.FrontendMessage
	endsTransaction := !b.saved && !b.r.midPipeline && b.r.keepsStatements()
	if b.jit == "on" && !endsTransaction {
		messages = runOwn(jitOn)
	}
	if b.saved {
		messages = append(messages, runOwn("RELEASE "+savepoint)...)
	}
	if b.saved || endsTransaction {
		messages = append(messages, &pgproto3.Sync{})
	}
	if len(messages) > 0 {
		_ = b.mustRun(messages...) // Recorded in the borrowedConn.
	}
}

// Describe has the server analyse a statement.
func (b *borrowedConn) Describe(_ context.Context, sql string, paramOIDs []uint32) (*pgconn.StatementDescription, error) {
	encoded, err := b.codec.encode(sql)
	if err == nil && !b.canUndo() {
		err = b.parseInSubtransaction(sql, paramOIDs)
	}
	if err != nil {
		return nil, err
	}
	x, err := b.do(sql, append(parseOwn(encoded, paramOIDs), describeStatement(ownName), closeStatement(ownName))...)
	if err != nil {
		return nil, err
	}
	for i := range x.fields {
		if x.fields[i].Name, err = b.codec.decode(x.fields[i].Name); err != nil {
			return nil, err
		}
	}
	return &pgconn.StatementDescription{SQL: sql, ParamOIDs: x.paramOIDs, Fields: x.fields}, nil
}

// Query runs a statement. The parameters and rows of a lookup are UTF-8; any others are the client's.
func (b *borrowedConn) Query(_ context.Context, statement query.Statement) (*pgconn.Result, error) {
	run := b.runRecurring
	if statement.Reusable {
		run = b.lookUp
	}
	x, err := run(statement)
	if err != nil {
		return nil, err
	}
	return &pgconn.Result{FieldDescriptions: x.fields, Rows: x.rows, CommandTag: pgconn.NewCommandTag(string(x.tag))}, nil
}

// run runs a query that may fail.
func (b *borrowedConn) run(statement query.Statement) (*exchange, error) {
	if !b.canUndo() {
		return b.runInSubtransaction(statement)
	}
	return b.runBare(statement)
}

// runBare runs a statement that is not expected to fail. If it does, that may be the client's error.
func (b *borrowedConn) runBare(statement query.Statement) (*exchange, error) {
	encoded, err := b.codec.encode(statement.SQL)
	if err != nil {
		return nil, err
	}
	return b.do(statement.SQL, append(parseOwn(encoded, statement.ParamOIDs), executeOwn(ownName, statement.Binding)...)...)
}

func (b *borrowedConn) lookUp(statement query.Statement) (*exchange, error) {
	statement.Params = slices.Clone(statement.Params)
	if err := convertAll(statement.Params, b.codec.encode); err != nil {
		return nil, err
	}
	x, err := b.runFixed(statement, b.runInSubtransaction)
	for i := 0; err == nil && b.codec != utf8Codec && i < len(x.rows); i++ {
		err = convertAll(x.rows[i], b.codec.decode)
	}
	return x, err
}

// runFixed runs one of the few fixed lookups from the cache. That may miss, so it uses otherwise
// where an error cannot be undone.
func (b *borrowedConn) runFixed(statement query.Statement, otherwise func(query.Statement) (*exchange, error)) (*exchange, error) {
	if !b.canUndo() {
		return otherwise(statement)
	}
	return b.runCached(cachedName(statement, ""), statement)
}

func convertAll(values [][]byte, convert func(string) (string, error)) error {
	for i, value := range values {
		if value != nil {
			converted, err := convert(string(value))
			if err != nil {
				return err
			}
			values[i] = []byte(converted)
		}
	}
	return nil
}

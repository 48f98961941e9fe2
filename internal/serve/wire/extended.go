package wire

import (
	"bytes"
	"context"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/query"
)

// entryOverhead is about what remembering a statement or portal costs, beyond its text.
const entryOverhead = 256

// statement is a prepared statement that aggregates, itself or in a view. The server holds the exact
// query under its name; each execution may be answered from a sample instead.
type statement struct {
	// text is what the client sent, and onServer what the server was asked to prepare. Both are in
	// the client's encoding.
	text, onServer string
	paramOIDs      []uint32
	// described, if set, brings the parameter types that the server inferred.
	described *exchange
	// errors says which error columns the client was told of.
	errors errorColumns
}

// errorColumns is what congress.errors comes to for one statement.
type errorColumns struct{ shown, last bool }

func (s *statement) weight() int {
	return entryOverhead + len(s.text) + len(s.onServer) + 4*len(s.paramOIDs)
}
func (s *statement) pinned() bool { return false }

// portal is a portal of such a statement. If the port holds its answer, the server's is never run.
type portal struct {
	statement *statement
	bind      pgproto3.Bind
	size      int
	fields    []pgconn.FieldDescription
	// answer holds the rows that are left.
	answer *answer
	// decided is set when the server's portal is to give the answer, and replaced if the port made it.
	decided, replaced bool
	// ended is the request queue's count when either was settled.
	ended uint64
	// held is the memory that the whole answer took.
	held int
}

func (p *portal) weight() int { return entryOverhead + p.size + p.statement.weight() }

// pinned holds for the unnamed portal too, because the write log has yet to hear of it.
func (p *portal) pinned() bool { return p.answer != nil || p.bind.DestinationPortal == "" }

func (r *requestRelay) handleParse(ctx context.Context, frame []byte) error {
	var message pgproto3.Parse
	if message.Decode(frame[headerBytes:]) != nil {
		return r.forward(frame)
	}
	prepared := &statement{text: message.Query, onServer: message.Query, paramOIDs: message.ParameterOIDs}
	isQuery := startsQuery([]byte(message.Query))
	state, text, ok, err := r.read(message.Query)
	var sampled, refused bool
	if ok && isQuery {
		sampled, refused, err = r.chooseColumns(ctx, state, text, prepared)
	} else if ok {
		refused, err = r.vetSetting(text, state)
	}
	if err != nil || refused {
		return err
	}

	message.Query = prepared.onServer
	if prepared.onServer != prepared.text {
		if frame, err = message.Encode(nil); err != nil {
			return err
		}
	}
	if err := r.forward(frame); err != nil || !isQuery {
		return err
	}
	// Even if its tables have no sample now, they may have one when it runs.
	r.statements.remember([]byte(message.Name), prepared)
	r.lastParsed = prepared
	if sampled && strings.Contains(text, "$") {
		prepared.described = new(exchange)
		prepared.described.relayed = string(msgError)
		return r.start(prepared.described, describeStatement(message.Name))
	}
	return nil
}

// chooseColumns settles a statement's columns, which stay as they are for as long as it is prepared.
func (r *requestRelay) chooseColumns(ctx context.Context, state serverState, text string, prepared *statement) (sampled, refused bool, err error) {
	inner, ok := unwrap(text)
	if !ok {
		return false, false, nil
	}
	d := decision{borrowedConn: r.borrow(state), execution: execution{piece: piece{text: text}, paramOIDs: prepared.paramOIDs}, unwrapped: inner}
	if sampled = d.concernsSample(); sampled {
		// Whatever else goes wrong here will be reported by the server, or when the statement runs.
		if sql, columns, err := d.substituteSQL(ctx); err == nil && sql != "" {
			prepared.onServer = sql
			prepared.errors = columns
		}
	}
	d.release()
	if d.gone != nil {
		return false, false, d.gone
	}
	if refusal := d.refusalFor(nil); refusal != nil {
		return false, true, r.refuse(refusal)
	}
	return sampled, false, nil
}

func (r *requestRelay) handleBind(ctx context.Context, frame []byte) error {
	name, rest := cutString(frame[headerBytes:])
	source, _ := cutString(rest)
	p := &portal{statement: r.statements.find(source), size: len(frame)}
	if p.bind.Decode(bytes.Clone(frame[headerBytes:])) != nil {
		r.portals.forget(name)
		return r.forward(frame)
	}
	if p.statement != nil && p.isCursor() {
		state, text, ok, err := r.read(p.statement.text)
		if err != nil {
			return err
		}
		if ok {
			return r.bindCursor(ctx, p, state, text)
		}
		p.statement = nil
	}
	if len(name) == 0 || r.portals.find(name) == nil {
		if err := r.forward(frame); err != nil {
			return err
		}
	} else if bound, err := r.bindAndWait(p); err != nil || !bound {
		return err
	}
	r.portals.forget(name)
	if p.statement != nil {
		r.portals.remember(name, p)
	}
	return nil
}

// bindAndWait relays a Bind and reports whether it held. If its name is still taken, the old portal
// must not be forgotten.
func (r *requestRelay) bindAndWait(p *portal) (bound bool, err error) {
	if state, err := r.awaitReplies(); err != nil || state.skipping {
		return false, err
	}
	x := new(exchange)
	x.relayed = string(msgBindComplete) + string(msgNotice)
	r.begin(1)
	if err := r.roundTrip(x, &p.bind); err != nil || x.err == nil {
		return true, err
	}
	return false, r.sendToClient(x.err)
}

func (r *requestRelay) handleExecute(ctx context.Context, frame []byte) error {
	var message pgproto3.Execute
	if message.Decode(frame[headerBytes:]) != nil {
		return r.pass(frame)
	}
	p := r.portals.find([]byte(message.Portal))
	if p.decided {
		return r.forward(frame)
	}
	if p.answer != nil {
		return r.resume(p, frame, &message)
	}
	state, text, ok, err := r.read(p.statement.text)
	if err != nil {
		return err
	}
	if !ok {
		r.leaveToServer(p)
		return r.pass(frame)
	}
	if alive, err := r.checkPortal(p); err != nil || !alive {
		return err
	}

	v, err := r.decide(ctx, state, p.execution(text))
	if err == nil {
		err = r.announce(v)
	}
	switch {
	case err != nil:
		return err
	case v.refusal != nil:
		return r.refuse(v.refusal)
	case v.answer == nil:
		r.leaveToServer(p)
		return r.forward(frame)
	}
	state, _ = r.pending.snapshot()
	p.answer = v.answer
	p.ended = state.ended
	p.held = v.answer.size()
	err = r.sendRows(p.answer, int(int32(message.MaxRows)))
	// A batch of answers from samples leaves nothing on the server that a Sync could take away.
	r.begin(1)
	if r.begun == 2 && message.Portal == "" && message.MaxRows == 0 {
		r.begun = 0
	}
	return err
}

// leaveToServer gives up a portal that is about to run as the client made it.
func (r *requestRelay) leaveToServer(p *portal) {
	r.portals.forget([]byte(p.bind.DestinationPortal))
	r.logStatements([]byte(p.statement.text))
}

func (p *portal) execution(text string) execution {
	run := execution{piece: piece{text: text}, portal: p, paramOIDs: p.statement.paramOIDs, binding: query.Binding{
		Params: p.bind.Parameters, ParamFormats: p.bind.ParameterFormatCodes, ResultFormats: p.bind.ResultFormatCodes,
	}}
	if x := p.statement.described; x != nil && x.paramOIDs != nil {
		run.paramOIDs = x.paramOIDs
	}
	return run
}

// checkPortal learns a portal's columns. If the portal is gone, the client gets the server's error.
func (r *requestRelay) checkPortal(p *portal) (alive bool, err error) {
	x := new(exchange)
	if err := r.roundTrip(x, describePortal(p.bind.DestinationPortal)); err != nil {
		return false, err
	}
	if x.err != nil {
		r.portals.forget([]byte(p.bind.DestinationPortal))
		return false, r.sendToClient(x.err)
	}
	p.fields = x.fields
	return true, nil
}

// resume goes on with a portal that the port has begun to answer.
func (r *requestRelay) resume(p *portal, frame []byte, message *pgproto3.Execute) error {
	state, err := r.awaitReplies()
	if err != nil {
		return err
	}
	if state.skipping || state.transaction == aborted || p.ended != state.ended {
		return r.forward(frame)
	}
	if alive, err := r.checkPortal(p); err != nil || !alive {
		return err
	}
	return r.sendRows(p.answer, int(int32(message.MaxRows)))
}

// sweep forgets the answers whose transaction has ended, and pays only for the rows of the others.
func (r *requestRelay) sweep() {
	state, _ := r.pending.snapshot()
	held := 0
	for name, p := range r.portals.entries {
		if (p.answer != nil || p.decided) && p.ended != state.ended {
			r.portals.forget([]byte(name))
		} else if p.answer != nil && p.answer.rows != nil {
			held += p.held
		}
	}
	r.quota.shrinkTo(held)
}

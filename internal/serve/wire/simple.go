package wire

import (
	"context"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"
)

// resultKinds are the replies that make up a statement's result in a simple query.
const resultKinds = string(msgRowDescription) + string(msgDataRow) + string(msgCommandComplete)

// handleQuery answers a simple query that deserves a look. If a sample concerns it, its statements
// run one by one as a pipeline, so that each is judged after those before it have had their effect.
func (r *requestRelay) handleQuery(ctx context.Context, frame []byte) error {
	var message pgproto3.Query
	if message.Decode(frame[headerBytes:]) != nil {
		return r.pass(frame)
	}
	state, text, ok, err := r.read(message.String)
	if err != nil {
		return err
	}
	if !ok {
		return r.pass(frame)
	}
	if !r.mayAggregate(text) {
		if refused, err := r.vetSetting(text, state); err != nil || refused {
			return r.endQuery(err)
		}
		return r.pass(frame)
	}

	pieces := []piece{{text: text}}
	if holdsSeveral([]byte(text)) {
		if pieces, err = r.splitQuery(state, text); err != nil {
			return err
		}
	}
	if len(pieces) == 0 || len(pieces) == 1 && !startsQuery([]byte(text)) {
		return r.pass(frame)
	}
	// Any simple query destroys these two.
	if err := r.start(new(exchange), closeStatement(""), closePortal("")); err != nil {
		return err
	}
	r.midPipeline = r.midPipeline || len(pieces) > 1
	for _, p := range pieces {
		r.sweep()
		v, err := r.decidePiece(ctx, p)
		if err != nil {
			return err
		}
		if !r.midPipeline && v.answer == nil && v.exactSQL == "" && v.refusal == nil {
			return r.forward(frame)
		}
		if failed, err := r.sendOutcome(v, p, state.codec()); err != nil || failed {
			return r.endQuery(err)
		}
	}
	return r.endQuery(nil)
}

// pass relays a query or an execution that no sample concerns.
func (r *requestRelay) pass(frame []byte) error {
	r.port.metrics.relayed.Inc()
	return r.forward(frame)
}

// read waits for the server to catch up and returns a statement as UTF-8. It reports false, if
// possible without waiting, when the statement is simply to be relayed.
func (r *requestRelay) read(raw string) (state serverState, text string, ok bool, err error) {
	if isASCII(raw) && r.tables.rulesOut(raw) && !isSetting([]byte(raw)) {
		return state, "", false, nil
	}
	if state, err = r.awaitReplies(); err != nil || state.skipping || state.transaction == aborted {
		return state, "", false, err
	}
	r.cancelled.Store(false) // Any so far was meant for an earlier statement.
	text, undecodable := state.codec().decode(raw)
	return state, text, undecodable == nil, nil
}

// vetSetting refuses a bad value for one of the port's settings, and warns of an unknown name.
func (r *requestRelay) vetSetting(text string, state serverState) (refused bool, err error) {
	if !isSetting([]byte(text)) {
		return false, nil
	}
	warning, refusal := checkSetting(text)
	switch {
	case refusal != nil:
		refusal.Message = state.codec().show(refusal.Message)
		return true, r.refuse(&refusal.ErrorResponse)
	case warning != nil:
		warning.Message = state.codec().show(warning.Message)
		return false, r.sendToClient(warning)
	}
	return false, nil
}

// splitQuery returns a string's statements, or none if it is to be relayed whole.
func (r *requestRelay) splitQuery(state serverState, text string) ([]piece, error) {
	// A lookup takes a snapshot, which must not come before the client's SET TRANSACTION or LOCK.
	// So it runs here only where it can have a transaction of its own.
	if _, sure := r.tables.mentioned(text); !sure && state.transaction == idle && !r.midPipeline && r.keepsStatements() {
		b := r.borrow(state)
		r.tables.refresh(b)
		b.release()
		if b.gone != nil {
			return nil, b.gone
		}
	}
	// A statement may change how the later ones would be read, were they sent apart.
	fragile := !isASCII(text) && containsFolded([]byte(text), "client_encoding") ||
		strings.Contains(text, `\`) && (state.backslashEscapes || containsFolded([]byte(text), "standard_conforming"))
	if fragile || r.tables.rulesOut(text) {
		return nil, nil
	}
	return split(text, state.transaction == inBlock), nil
}

func (r *requestRelay) decidePiece(ctx context.Context, p piece) (v outcome, err error) {
	state, _ := r.pending.snapshot()
	if r.mayAggregate(p.text) {
		if v, err = r.decide(ctx, state, execution{piece: p}); err != nil {
			return v, err
		}
	}
	return v, r.announce(v)
}

// sendOutcome gives the client the result of one statement of a simple query.
func (r *requestRelay) sendOutcome(v outcome, p piece, c codec) (failed bool, err error) {
	switch {
	case v.refusal != nil:
		return true, r.refuse(v.refusal)
	case v.answer != nil:
		if err := r.sendFields(v.answer, c); err != nil {
			return true, err
		}
		return false, r.sendRows(v.answer, 0)
	}

	sql := c.show(p.text)
	locate := func(position int32) int32 { return position + p.offset*min(position, 1) }
	if v.exactSQL != "" {
		sql = c.show(v.exactSQL)
		locate = func(int32) int32 { return 0 }
	}
	word, _ := firstWord([]byte(p.text))
	x := new(exchange)
	x.relayed = resultKinds
	x.notice = func(notice *pgproto3.NoticeResponse) bool {
		notice.Position = locate(notice.Position)
		// SET LOCAL works in a pipeline as in a string of statements, but only in the former warns.
		return notice.Code != pgerrcode.NoActiveSQLTransaction || !isOneOf(word, "set")
	}
	r.begin(2)
	r.logStatements([]byte(c.show(p.text)))
	if err := r.roundTrip(x, runOwn(sql)...); err != nil || x.err == nil {
		return false, err
	}
	x.err.Position = locate(x.err.Position)
	return true, r.sendToClient(x.err)
}

// endQuery ends a simple query that the port has carried out itself, unless the session is over.
func (r *requestRelay) endQuery(err error) error {
	if err != nil {
		return err
	}
	return r.forward([]byte{msgSync, 0, 0, 0, 4})
}

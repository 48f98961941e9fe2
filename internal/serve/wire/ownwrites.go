package wire

import (
	"context"
	"time"

	"congressd/internal/pg/catalog"
)

// This file tells a session's write log what the client runs. A statement that a sample may answer
// is noted only once it is left to the server, so that it does not count against itself.

// LastWrite returns a time by which the client's last write to a sample's tables had committed.
func (b *borrowedConn) LastWrite(ctx context.Context, sample *catalog.Sample) (time.Time, error) {
	return b.r.writes.LastWrite(ctx, b, sample)
}

// logTransactionEnd tells the log if all that it has noted is over. It comes before each request.
func (r *requestRelay) logTransactionEnd() {
	if r.midPipeline {
		return
	}
	state, empty := r.pending.snapshot()
	if !empty || state.transaction != idle {
		return
	}
	if state.commits == r.loggedCommits {
		r.writes.Rollback()
	} else {
		r.writes.Commit(state.endedAt)
	}
	r.loggedCommits = state.commits
}

// logRequest notes a request by its frame, or by the start of one that is too long to look at.
func (r *requestRelay) logRequest(frame []byte, whole bool) {
	first, rest := cutString(frame[headerBytes:])
	second, _ := cutString(rest)
	switch frame[0] {
	case msgQuery:
		if whole {
			r.logStatements(first)
		} else {
			r.writes.RunUnknown()
		}
	case msgParse:
		if sql, backslashEscapes, ok := r.asUTF8(second); ok && whole {
			r.writes.Prepare(first, sql, backslashEscapes)
		} else {
			r.writes.PrepareUnknown(first)
		}
	case msgBind:
		r.writes.Bind(second)
	case msgFunctionCall:
		r.writes.RunUnknown()
	case msgClose:
		if len(first) > 0 && first[0] == 'S' {
			r.writes.Close(first[1:])
		}
	}
}

// logHandled notes a request that the port has looked into. A simple query is noted as it is carried
// out, and the statement of the unnamed portal when that is run.
func (r *requestRelay) logHandled(frame []byte) {
	name, _ := cutString(frame[headerBytes:])
	awaitsDecision := frame[0] == msgBind && len(name) == 0 && r.portals.find(name) != nil
	if frame[0] != msgQuery && !awaitsDecision {
		r.logRequest(frame, true)
	}
}

// logStatements notes SQL in the client's encoding that is sent to be run.
func (r *requestRelay) logStatements(raw []byte) {
	if sql, backslashEscapes, ok := r.asUTF8(raw); ok {
		r.writes.Run(sql, backslashEscapes)
	} else {
		r.writes.RunUnknown()
	}
}

func (r *requestRelay) asUTF8(raw []byte) (sql []byte, backslashEscapes, ok bool) {
	state, _ := r.pending.snapshot()
	if state.codec() == utf8Codec || isASCII(raw) {
		return raw, state.backslashEscapes, true
	}
	text, err := state.codec().decode(string(raw))
	return []byte(text), state.backslashEscapes, err == nil
}

package wire

import (
	"context"
	"io"

	"github.com/jackc/pgerrcode"

	"congressd/internal/serve/wire/writelog"
)

// namesBytes is enough of a request to hold the names that it starts with.
const namesBytes = 512

var errFlood = fatal(pgerrcode.ProgramLimitExceeded, "too many requests await an answer", "")

// requestRelay carries the client's requests to the server, and steps in for those that a sample
// may answer.
type requestRelay struct {
	*session
	server, client io.Writer

	// rest is how much of the present message is still to come.
	rest int
	// midPipeline is set from the client's first Bind to its next Sync.
	midPipeline bool
	// begun counts the Binds and Executes in that time which left something on the server. While it
	// is zero, a Sync of the port's own takes nothing from the client.
	begun int
	// parsed counts the client's Parses since its last Sync, and lastParsed is the latest that is tracked.
	parsed     int
	lastParsed *statement
	// direct is set once the server connection is known to be this session's alone, not a pooler's.
	direct bool
	// changedViews is set when the client may have defined a view since they were last looked up.
	changedViews bool

	statements tracked[*statement]
	portals    tracked[*portal]
	cache      statementCache

	writes writelog.Log
	// loggedCommits is the request queue's count when writes last heard that a transaction had ended.
	loggedCommits uint64
}

func (r *requestRelay) init(s *session, server, client io.Writer) {
	r.session = s
	r.server = server
	r.client = client
}

func (r *requestRelay) consume(ctx context.Context, data []byte) (int, error) {
	// data[from:at] awaits one write to the server.
	from, at := 0, 0
	for {
		step := min(r.rest, len(data)-at)
		r.rest -= step
		at += step
		if r.rest > 0 || len(data)-at < headerBytes {
			break
		}
		kind := data[at]
		size := frameSize(data[at:])
		if err := checkSize(size, r.port.config.MaxMessageBytes); err != nil {
			_ = r.write(data[from:at]) // The session ends either way.
			return at, err
		}
		wanted := r.wanted(kind, size)
		if len(data)-at < wanted {
			break
		}
		frame := data[at : at+wanted]
		r.logTransactionEnd()
		if refused, err := r.lookUpViewsBefore(kind, wanted == size && from == at); err != nil {
			return at, err
		} else if refused {
			at += size
			from = at
			continue
		}
		if wanted > headerBytes && r.concerns(frame, wanted == size) {
			if err := r.write(data[from:at]); err != nil {
				return at, err
			}
			if err := r.handle(ctx, frame); err != nil {
				return at, err
			}
			r.logHandled(frame)
			at += size
			from = at
			continue
		}
		if err := r.noteRelayed(frame, wanted == size); err != nil {
			return at, err
		}
		r.rest = size
	}
	return at, r.write(data[from:at])
}

// noteRelayed counts and notes a request that is only relayed.
func (r *requestRelay) noteRelayed(frame []byte, whole bool) error {
	kind := frame[0]
	if kind == msgQuery || kind == msgExecute {
		r.port.metrics.relayed.Inc()
	}
	if !r.replication {
		r.logRequest(frame, whole)
	}
	return r.note(kind)
}

// wanted returns how much of a request must be at hand before any of it is relayed.
func (r *requestRelay) wanted(kind byte, size int) int {
	switch {
	case r.replication:
	case kind != msgQuery && kind != msgParse && kind != msgBind && kind != msgExecute && kind != msgClose && kind != msgDescribe:
	case size > maxInspectedBytes:
		return namesBytes
	default:
		return size
	}
	return headerBytes
}

// concerns reports whether a request needs more than relaying, and forgets what it replaces. This
// is all that most requests cost: it neither parses nor allocates.
func (r *requestRelay) concerns(frame []byte, whole bool) bool {
	body := frame[headerBytes:]
	first, rest := cutString(body)
	switch frame[0] {
	case msgQuery:
		return whole && r.deservesALook(first)
	case msgParse:
		r.statements.forget(first)
		text, _ := cutString(rest)
		return whole && r.deservesALook(text)
	case msgBind:
		source, _ := cutString(rest)
		if whole && (r.statements.find(source) != nil || len(first) > 0 && r.portals.find(first) != nil) {
			return true
		}
		r.portals.forget(first)
	case msgExecute:
		return whole && r.portals.find(first) != nil
	case msgDescribe:
		if whole && len(first) > 1 && first[0] == 'P' {
			p := r.portals.find(first[1:])
			return p != nil && p.replaced
		}
	case msgClose:
		if len(first) > 0 && first[0] == 'S' {
			r.statements.forget(first[1:])
		} else if len(first) > 0 {
			r.portals.forget(first[1:])
		}
	}
	return false
}

// deservesALook judges a statement by its bytes, and notes one that changes a view.
func (r *requestRelay) deservesALook(text []byte) bool {
	r.changedViews = r.changedViews || changesView(text)
	return needsInspection(text) || r.namesAggregatingView(text)
}

func (r *requestRelay) handle(ctx context.Context, frame []byte) error {
	defer r.sweep()
	switch frame[0] {
	case msgQuery:
		return r.handleQuery(ctx, frame)
	case msgParse:
		return r.handleParse(ctx, frame)
	case msgBind:
		return r.handleBind(ctx, frame)
	case msgDescribe:
		return r.handleDescribe(frame)
	default:
		return r.handleExecute(ctx, frame)
	}
}

// note enters a request of the client's in the request queue.
func (r *requestRelay) note(kind byte) error {
	switch kind {
	case msgParse:
		r.parsed++
		r.lastParsed = nil
	case msgBind, msgExecute:
		r.begin(1)
	case msgSync, msgQuery, msgFunctionCall:
		r.begun = 0
		r.parsed = 0
		r.midPipeline = false
		if r.quota.used.Load() > 0 {
			r.sweep()
		}
	}
	if !r.pending.sent(request{kind: kind}) {
		return errFlood
	}
	return nil
}

func (r *requestRelay) begin(requests int) {
	r.begun += requests
	r.midPipeline = true
}

// keepsStatements reports whether the client would still find its prepared statements after a Sync
// of the port's. A transaction pooler may go on with another server connection.
func (r *requestRelay) keepsStatements() bool { return r.direct || r.parsed == 0 }

// forward relays one whole request.
func (r *requestRelay) forward(frame []byte) error {
	if frame[0] == msgQuery {
		r.logRequest(frame, true)
	}
	if err := r.note(frame[0]); err != nil {
		return err
	}
	return r.write(frame)
}

func (r *requestRelay) write(data []byte) error {
	if len(data) == 0 {
		return nil
	}
	_, err := r.server.Write(data)
	return err
}

package wire

import (
	"slices"
	"sync"
	"time"
)

// Transaction states, as ReadyForQuery has them.
const (
	idle    = 'I'
	inBlock = 'T'
	aborted = 'E'
)

// request is one message that the server has yet to answer in full.
type request struct {
	kind byte
	// own is the port's exchange that it belongs to, or nil if the client sent it.
	own *exchange
}

// serverState is what the replies so far say of the server's session.
type serverState struct {
	// transaction is idle also inside the implicit transaction of a pipeline.
	transaction byte
	// skipping is set from an error in the extended protocol until the next Sync.
	skipping bool
	// ended counts the transactions that have ended, and with them every portal.
	ended uint64
	// endedAt is when the last of them was seen to end.
	endedAt time.Time
	// commits rises with each reply that shows a commit, or a statement that ran outside a block.
	commits uint64
	// deallocated counts the times that all prepared statements were dropped.
	deallocated uint64

	clientEncoding, serverEncoding string
	backslashEscapes               bool
}

// ledger pairs replies with requests, following the rules by which the server ignores some. The
// two goroutines of a session share it.
type ledger struct {
	mu      sync.Mutex
	entries []request // unanswered from head on
	head    int
	state   serverState
	copy    copyPhase
}

// copyPhase follows a COPY FROM, during which the server ignores each Sync that it reads. How many
// it read before failing cannot be known, so they stay in the ledger until another reply proves
// that their answers will not come.
type copyPhase int

const (
	noCopy copyPhase = iota
	copying
	copied
)

// isAnswered reports whether requests of a kind get a reply of their own.
func isAnswered(kind byte) bool {
	switch kind {
	case msgParse, msgBind, msgDescribe, msgExecute, msgClose, msgSync, msgQuery, msgFunctionCall:
		return true
	}
	return false
}

// sent notes a request, and reports false if too many are unanswered.
func (l *ledger) sent(r request) bool {
	if !isAnswered(r.kind) {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.state.skipping && r.kind != msgSync {
		r.own.settle()
		return true
	}
	l.state.skipping = false
	if l.head > len(l.entries)/2 {
		l.entries = slices.Delete(l.entries, 0, l.head)
		l.head = 0
	}
	l.entries = append(l.entries, r)
	return len(l.entries)-l.head <= maxUnanswered
}

// snapshot returns the server's state, and whether every request has been answered.
func (l *ledger) snapshot() (state serverState, settled bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state, l.head == len(l.entries)
}

// owner returns the exchange that the next reply, of the given kind, belongs to, or nil.
func (l *ledger) owner(kind byte) *exchange {
	if kind == msgNotification || kind == msgParameterStatus {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.copy == copied && kind != msgReady && kind != msgNotice {
		for l.front().kind == msgSync {
			l.pop()
		}
		l.copy = noCopy
	}
	return l.front().own
}

// concludes reports whether replies of a kind matter to replied.
func concludes(kind byte) bool {
	switch kind {
	case msgParseComplete, msgBindComplete, msgCloseComplete, msgRowDescription, msgNoData, msgCommandComplete,
		msgEmptyQuery, msgPortalSuspended, msgError, msgReady, msgCopyIn, msgParameterStatus:
		return true
	}
	return false
}

// replied strikes off what a reply answers.
func (l *ledger) replied(kind byte, body []byte) {
	if kind == msgParameterStatus {
		l.noteParameter(body)
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	front := l.front().kind
	awaitsReady := front == msgQuery || front == msgSync || front == msgFunctionCall
	if l.mayHaveCommitted(kind, body, front) {
		l.state.commits++
	}
	switch {
	case kind == msgReady:
		l.noteReady(body)
		if awaitsReady {
			l.pop()
		}
	case kind == msgCopyIn:
		l.copy = copying
	case awaitsReady || front == 0:
	case kind == msgError:
		for l.front().kind != 0 && l.front().kind != msgSync {
			l.pop()
		}
		l.state.skipping = l.front().kind == 0
	default:
		l.pop()
	}
	if kind == msgCommandComplete {
		l.noteCommand(body)
	}
}

func (l *ledger) mayHaveCommitted(kind byte, body []byte, front byte) bool {
	switch kind {
	case msgCommandComplete:
		switch tag, _ := cutString(body); string(tag) {
		case "COMMIT", "PREPARE TRANSACTION":
			return true
		case "BEGIN", "START TRANSACTION", "ROLLBACK":
			return false
		}
	case msgReady:
		return front == msgFunctionCall
	case msgPortalSuspended, msgError: // A procedure can commit before it fails.
	default:
		return false
	}
	return l.state.transaction == idle
}

func (l *ledger) front() request {
	if l.head == len(l.entries) {
		return request{}
	}
	return l.entries[l.head]
}

func (l *ledger) pop() {
	l.entries[l.head].own.settle()
	l.entries[l.head] = request{}
	l.head++
}

func (l *ledger) noteReady(body []byte) {
	if len(body) == 1 {
		l.state.transaction = body[0]
	}
	if l.state.transaction == idle {
		l.state.ended++
		l.state.endedAt = time.Now()
	}
	if l.copy == copying {
		l.copy = copied
	}
}

// noteCommand follows what a pipeline does between one ReadyForQuery and the next.
func (l *ledger) noteCommand(body []byte) {
	switch tag, _ := cutString(body); string(tag) {
	case "BEGIN", "START TRANSACTION":
		l.state.transaction = inBlock
	case "COMMIT", "ROLLBACK", "PREPARE TRANSACTION":
		// A block may go on after these. Taking it to have ended only forgoes a savepoint.
		l.state.transaction = idle
	case "DISCARD ALL", "DEALLOCATE ALL":
		l.state.deallocated++
	}
}

func (l *ledger) noteParameter(body []byte) {
	name, rest := cutString(body)
	value, _ := cutString(rest)
	l.mu.Lock()
	defer l.mu.Unlock()
	switch string(name) {
	case "client_encoding":
		l.state.clientEncoding = string(value)
	case "server_encoding":
		l.state.serverEncoding = string(value)
	case "standard_conforming_strings":
		l.state.backslashEscapes = string(value) == "off"
	}
}

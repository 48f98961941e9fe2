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

// requestQueue pairs replies with requests, following the rules by which the server ignores some. The
// two goroutines of a session share it.
type requestQueue struct {
	mu      sync.Mutex
	entries []request // unanswered from head on
	head    int
	state   serverState
	copy    copyPhase
}

// copyPhase follows a COPY FROM, during which the server ignores each Sync that it reads. How many
// it read before failing cannot be known, so they stay in the request queue until another reply proves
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
func (q *requestQueue) sent(r request) bool {
	if !isAnswered(r.kind) {
		return true
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.state.skipping && r.kind != msgSync {
		r.own.markAnswered()
		return true
	}
	q.state.skipping = false
	if q.head > len(q.entries)/2 {
		q.entries = slices.Delete(q.entries, 0, q.head)
		q.head = 0
	}
	q.entries = append(q.entries, r)
	return len(q.entries)-q.head <= maxUnanswered
}

// snapshot returns the server's state, and whether every request has been answered.
func (q *requestQueue) snapshot() (state serverState, empty bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.state, q.head == len(q.entries)
}

// owner returns the exchange that the next reply, of the given kind, belongs to, or nil.
func (q *requestQueue) owner(kind byte) *exchange {
	if kind == msgNotification || kind == msgParameterStatus {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.copy == copied && kind != msgReady && kind != msgNotice {
		for q.front().kind == msgSync {
			q.pop()
		}
		q.copy = noCopy
	}
	return q.front().own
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

// replied removes the requests that a reply answers.
func (q *requestQueue) replied(kind byte, body []byte) {
	if kind == msgParameterStatus {
		q.noteParameter(body)
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	front := q.front().kind
	awaitsReady := front == msgQuery || front == msgSync || front == msgFunctionCall
	if q.mayHaveCommitted(kind, body, front) {
		q.state.commits++
	}
	switch {
	case kind == msgReady:
		q.noteReady(body)
		if awaitsReady {
			q.pop()
		}
	case kind == msgCopyIn:
		q.copy = copying
	case awaitsReady || front == 0:
	case kind == msgError:
		for q.front().kind != 0 && q.front().kind != msgSync {
			q.pop()
		}
		q.state.skipping = q.front().kind == 0
	default:
		q.pop()
	}
	if kind == msgCommandComplete {
		q.noteCommand(body)
	}
}

func (q *requestQueue) mayHaveCommitted(kind byte, body []byte, front byte) bool {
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
	return q.state.transaction == idle
}

func (q *requestQueue) front() request {
	if q.head == len(q.entries) {
		return request{}
	}
	return q.entries[q.head]
}

func (q *requestQueue) pop() {
	q.entries[q.head].own.markAnswered()
	q.entries[q.head] = request{}
	q.head++
}

func (q *requestQueue) noteReady(body []byte) {
	if len(body) == 1 {
		q.state.transaction = body[0]
	}
	if q.state.transaction == idle {
		q.state.ended++
		q.state.endedAt = time.Now()
	}
	if q.copy == copying {
		q.copy = copied
	}
}

// noteCommand follows what a pipeline does between one ReadyForQuery and the next.
func (q *requestQueue) noteCommand(body []byte) {
	switch tag, _ := cutString(body); string(tag) {
	case "BEGIN", "START TRANSACTION":
		q.state.transaction = inBlock
	case "COMMIT", "ROLLBACK", "PREPARE TRANSACTION":
		// A block may go on after these. Taking it to have ended only forgoes a savepoint.
		q.state.transaction = idle
	case "DISCARD ALL", "DEALLOCATE ALL":
		q.state.deallocated++
	}
}

func (q *requestQueue) noteParameter(body []byte) {
	name, rest := cutString(body)
	value, _ := cutString(rest)
	q.mu.Lock()
	defer q.mu.Unlock()
	switch string(name) {
	case "client_encoding":
		q.state.clientEncoding = string(value)
	case "server_encoding":
		q.state.serverEncoding = string(value)
	case "standard_conforming_strings":
		q.state.backslashEscapes = string(value) == "off"
	}
}

package wire

import (
	"io"

	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/query"
)

// start sends requests of the port's own, behind whatever the client has sent.
func (r *requestRelay) start(x *exchange, messages ...pgproto3.FrontendMessage) error {
	var data []byte
	kinds := make([]byte, len(messages))
	for i, message := range messages {
		at := len(data)
		var err error
		if data, err = message.Encode(data); err != nil {
			return err
		}
		if kinds[i] = data[at]; isAnswered(kinds[i]) {
			x.unanswered++
		}
	}
	x.done = make(chan struct{})
	for _, kind := range kinds {
		if !r.pending.sent(request{kind: kind, own: x}) {
			return errFlood
		}
	}
	_, err := r.server.Write(data)
	return err
}

// roundTrip sends requests and waits for their replies. Its error means that the session is over; what
// the server refused is in x.err. It adds no Sync, which would commit a pipeline's transaction.
func (r *requestRelay) roundTrip(x *exchange, messages ...pgproto3.FrontendMessage) error {
	if _, synced := messages[len(messages)-1].(*pgproto3.Sync); !synced {
		messages = append(messages, &pgproto3.Flush{})
	}
	if err := r.start(x, messages...); err != nil {
		return err
	}
	select {
	case <-x.done:
		return nil
	case <-r.serverGone:
		return io.ErrClosedPipe
	}
}

// awaitReplies waits until the server has answered all that the client has sent.
func (r *requestRelay) awaitReplies() (serverState, error) {
	if state, empty := r.pending.snapshot(); empty {
		return state, nil
	}
	err := r.roundTrip(new(exchange), closePortal(ownName))
	state, _ := r.pending.snapshot()
	return state, err
}

// sendToClient writes messages of the port's own to the client. The request queue must be empty.
func (r *requestRelay) sendToClient(messages ...pgproto3.BackendMessage) error {
	r.out.Lock()
	defer r.out.Unlock()
	return writeMessages(r.client, messages...)
}

// ownName is the name of the statement and the portal that the port uses and closes again.
const ownName = "congressd:scratch"

func closePortal(name string) *pgproto3.Close    { return &pgproto3.Close{ObjectType: 'P', Name: name} }
func closeStatement(name string) *pgproto3.Close { return &pgproto3.Close{ObjectType: 'S', Name: name} }

func describePortal(name string) *pgproto3.Describe {
	return &pgproto3.Describe{ObjectType: 'P', Name: name}
}

func describeStatement(name string) *pgproto3.Describe {
	return &pgproto3.Describe{ObjectType: 'S', Name: name}
}

// parseOwn prepares the port's scratch statement. An error may have left the last one behind.
func parseOwn(sql string, paramOIDs []uint32) []pgproto3.FrontendMessage {
	return []pgproto3.FrontendMessage{closeStatement(ownName), &pgproto3.Parse{Name: ownName, Query: sql, ParameterOIDs: paramOIDs}}
}

// executeOwn runs a prepared statement to its end in the port's scratch portal.
func executeOwn(statement string, binding query.Binding) []pgproto3.FrontendMessage {
	bind := &pgproto3.Bind{
		DestinationPortal: ownName, PreparedStatement: statement,
		Parameters: binding.Params, ParameterFormatCodes: binding.ParamFormats, ResultFormatCodes: binding.ResultFormats,
	}
	return []pgproto3.FrontendMessage{
		closePortal(ownName), bind, closeStatement(ownName),
		describePortal(ownName), &pgproto3.Execute{Portal: ownName}, closePortal(ownName),
	}
}

// runOwn runs a statement that has no parameters, leaving the client's unnamed statement alone.
func runOwn(sql string) []pgproto3.FrontendMessage {
	return append(parseOwn(sql, nil), executeOwn(ownName, query.Binding{})...)
}

// refuse fails the client's present statement with an error of the port's. The server must fail
// too, so that its transaction is aborted and it skips to the next Sync: it is sent a syntax error.
func (r *requestRelay) refuse(reason *pgproto3.ErrorResponse) error {
	if err := r.roundTrip(new(exchange), parseOwn("congressd refused a statement", nil)...); err != nil {
		return err
	}
	return r.sendToClient(reason)
}

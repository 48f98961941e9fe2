package wire

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"congressd/internal/guard"
)

// fatalTimeout bounds the wait for a client to take its last message.
const fatalTimeout = time.Second

// session is one client and its server connection.
type session struct {
	port *Server

	// These are fixed once the client has authenticated.
	client, server net.Conn
	route          route
	login          login
	key            []byte // what a cancel request must quote
	replication    bool
	tables         *sampledTables

	pending requestQueue
	quota   memoryQuota
	// out is held while writing to the client, from a message's first byte to its last.
	out sync.Mutex
	// cancelled catches a cancel request that finds the server between two of the port's lookups.
	cancelled atomic.Bool
	// serverGone is closed when no more replies will come.
	serverGone chan struct{}

	requests requestRelay
	replies  replyRelay
}

func newSession(port *Server, client net.Conn) *session {
	s := &session{port: port, client: client, serverGone: make(chan struct{})}
	s.pending.state.transaction = idle
	s.quota.shared = &port.held
	return s
}

// relay carries both directions until the session ends.
func (s *session) relay(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer interruptOn(ctx, s.client)()
	defer interruptOn(ctx, s.server)()

	toServer := newLink(s.server)
	toClient := newLink(s.client)
	s.requests.init(s, toServer, toClient)
	s.replies = replyRelay{session: s, client: toClient}

	replied := guard.Go(func() error {
		defer close(s.serverGone)
		defer cancel()
		defer s.replies.unlockClient()
		return toServer.pump(s.replies.consume)
	})
	err := guard.Call(func() error {
		return toClient.pump(func(data []byte) (int, error) { return s.requests.consume(ctx, data) })
	})
	// A client that has only finished sending still gets its answers, as it would from the server.
	if half, ok := s.server.(interface{ CloseWrite() error }); !ok || !errors.Is(err, io.EOF) || half.CloseWrite() != nil {
		cancel()
	}
	return errors.Join(err, <-replied)
}

// sendFatal tells the client why its session ends, unless that would land inside another message.
func (s *session) sendFatal(reason *refusal) {
	if s.replies.rest == 0 && !s.replies.torn {
		_ = s.client.SetDeadline(time.Now().Add(fatalTimeout))
		_ = writeMessages(s.client, &reason.ErrorResponse)
	}
}

func (s *session) close() {
	s.port.sessions.remove(s)
	s.quota.shrinkTo(0)
	_ = s.client.Close()
	if s.server != nil {
		_ = s.server.Close()
	}
}

package wire

import (
	"bytes"
	"cmp"
	"context"
	"crypto/subtle"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"time"

	"github.com/jackc/pgerrcode"

	"congressd/internal/guard"
)

// The codes that stand in a first packet in place of a protocol version.
const (
	cancelRequestCode = 80877102
	sslRequestCode    = 80877103
	gssRequestCode    = 80877104
)

const (
	// packetHeaderBytes is the size of a first packet's length and code.
	packetHeaderBytes = 8
	// tlsHandshakeRecord is the first byte from a client that starts TLS without asking.
	tlsHandshakeRecord = 0x16
)

// errNoSession ends a connection that has had all its answer: a cancel request or a failed login.
var errNoSession = errors.New("no session was opened")

// open takes a connection from its first byte to the server's first ReadyForQuery.
func (s *session) open(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, s.port.config.AuthTimeout)
	defer cancel()
	defer s.port.sessions.wait(cancel)()
	disarm := interruptOn(ctx, s.client)
	err := s.greet(ctx)
	if !disarm() {
		return fatal(pgerrcode.ProtocolViolation, "the client took too long to authenticate", "")
	}
	return err
}

// interruptOn makes all I/O on conn fail once ctx ends. disarm calls that off, if there is still time.
func interruptOn(ctx context.Context, conn net.Conn) (disarm func() bool) {
	interrupted := make(chan struct{})
	stop := guard.AfterFunc(ctx, func() {
		defer close(interrupted)
		_ = conn.SetDeadline(time.Now())
	})
	return func() bool {
		if stop() {
			return true
		}
		<-interrupted
		return false
	}
}

func (s *session) greet(ctx context.Context) error {
	packet, err := s.negotiate(ctx)
	if err != nil {
		return err
	}
	code := binary.BigEndian.Uint32(packet[4:])
	_, secure := s.client.(*tls.Conn)
	switch {
	case code == cancelRequestCode:
		s.port.cancel(ctx, packet)
		return errNoSession
	case code>>16 != 3:
		return fatal(pgerrcode.FeatureNotSupported, fmt.Sprintf("unsupported frontend protocol %d.%d", code>>16, code&0xffff), "")
	case !secure && !isLoopback(s.client.RemoteAddr()) && !s.port.config.AllowPlaintext:
		return fatal(pgerrcode.InvalidAuthorizationSpecification, "this port requires TLS", "Connect with sslmode=require.")
	case s.port.sessions.full():
		return s.port.tooMany()
	}
	s.readParameters(packet[packetHeaderBytes:])

	if s.server, s.route, err = s.port.upstream.dial(ctx); err != nil {
		return fatal(pgerrcode.ConnectionFailure, "congressd cannot reach the database server", "The daemon's log has the cause.").because(err)
	}
	defer interruptOn(ctx, s.server)()
	if _, err := s.server.Write(packet); err != nil {
		return err
	}
	return s.authenticate()
}

func (s *Server) tooMany() error {
	return fatal(pgerrcode.TooManyConnections, fmt.Sprintf("sorry, too many clients already: the port admits %d", s.config.MaxConnections),
		"Close a connection, or raise --max-connections.")
}

// negotiate settles encryption and returns the packet that follows. Nothing is read ahead, so
// bytes sent in the clear can never pass for encrypted ones.
func (s *session) negotiate(ctx context.Context) ([]byte, error) {
	var askedSSL, askedGSS bool
	for {
		packet := make([]byte, packetHeaderBytes)
		if _, err := io.ReadFull(s.client, packet); err != nil {
			return nil, err
		}
		size := binary.BigEndian.Uint32(packet)
		code := binary.BigEndian.Uint32(packet[4:])
		var err error
		switch {
		case packet[0] == tlsHandshakeRecord && !askedSSL && s.port.tls != nil:
			askedSSL = true
			err = s.startTLS(ctx, &replayConn{s.client, io.MultiReader(bytes.NewReader(packet), s.client)})
		case size < packetHeaderBytes || size > maxStartupBytes:
			err = fatal(pgerrcode.ProtocolViolation, "invalid length of startup packet", "")
		case code == sslRequestCode && !askedSSL && s.port.tls != nil:
			askedSSL = true
			if _, err = s.client.Write([]byte{'S'}); err == nil {
				err = s.startTLS(ctx, s.client)
			}
		case code == sslRequestCode && !askedSSL:
			askedSSL = true
			_, err = s.client.Write([]byte{'N'})
		case code == gssRequestCode && !askedGSS:
			askedGSS = true
			_, err = s.client.Write([]byte{'N'})
		default:
			packet = append(packet, make([]byte, size-packetHeaderBytes)...)
			_, err = io.ReadFull(s.client, packet[packetHeaderBytes:])
			return packet, err
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *session) startTLS(ctx context.Context, conn net.Conn) error {
	secured := tls.Server(conn, s.port.tls)
	s.client = secured
	if err := secured.HandshakeContext(ctx); err != nil {
		return fatal(pgerrcode.ProtocolViolation, "the TLS handshake failed", "").because(err)
	}
	return nil
}

// replayConn is a connection whose first bytes have been read already.
type replayConn struct {
	net.Conn
	reader io.Reader
}

func (c *replayConn) Read(p []byte) (int, error) { return c.reader.Read(p) }

// readParameters notes what the port needs of a startup packet. Judging it is left to the server.
func (s *session) readParameters(data []byte) {
	for len(data) > 0 {
		var name, value []byte
		name, data = cutString(data)
		value, data = cutString(data)
		switch string(name) {
		case "user":
			s.login.user = string(clip(value))
		case "database":
			s.login.database = string(value)
		case "replication":
			s.replication = !isFalse(string(value))
		}
	}
	s.login.database = cmp.Or(s.login.database, s.login.user)
}

// cancel passes on a cancel request for one of the port's sessions. It returns when the server has
// acted, because clients take the closing of this connection to mean so.
func (s *Server) cancel(ctx context.Context, packet []byte) {
	target := s.sessions.find(packet[packetHeaderBytes:])
	if target == nil {
		return
	}
	target.cancelled.Store(true)
	conn, err := target.route.dial(ctx)
	if err != nil {
		s.log.Warn("the port cannot pass on a cancel request", "error", err)
		return
	}
	defer conn.Close()
	// Hanging up on the request, even to shut down, makes PgBouncer before 1.19.1 exit.
	_ = conn.SetDeadline(time.Now().Add(cancelTimeout))
	if _, err := conn.Write(packet); err == nil {
		_, _ = io.Copy(io.Discard, conn)
	}
}

// cancelTimeout bounds the passing on of a cancel request.
const cancelTimeout = 5 * time.Second

// isBackend reports whether a process ID is the one given at login. A pooler makes that one up.
func (s *session) isBackend(pid string) bool {
	return len(s.key) >= 4 && strconv.FormatUint(uint64(binary.BigEndian.Uint32(s.key)), 10) == pid
}

func (s *session) hasKey(key []byte) bool {
	return len(key) > 0 && subtle.ConstantTimeCompare(s.key, key) == 1
}

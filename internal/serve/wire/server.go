package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/prometheus/client_golang/prometheus"

	"congressd/internal/guard"
	"congressd/internal/query"
)

// acceptPause is the wait after a failed accept, which usually means that no descriptor is free.
const acceptPause = 100 * time.Millisecond

// Server is an open port.
type Server struct {
	config   Config
	tls      *tls.Config
	upstream upstream
	listener net.Listener
	log      *slog.Logger
	metrics  *metrics
	sessions *sessionList
	// held is the sum of the sessions' quotas.
	held atomic.Int64
	// memory is shared by all sessions, as a dashboard's queries are by its connections.
	memory query.Memory
}

// Listen opens the port. database says where the server is and how to verify it. Its credentials
// serve only to find the host that target_session_attrs asks for.
func Listen(ctx context.Context, config Config, database *pgconn.Config, log *slog.Logger) (*Server, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	s := &Server{config: config.withDefaults(), upstream: newUpstream(database), log: log, metrics: newMetrics()}
	s.sessions = newSessionList(s.config.MaxConnections)
	if config.CertFile != "" {
		var err error
		if s.tls, err = loadTLS(config.CertFile, config.KeyFile); err != nil {
			return nil, err
		}
	}
	address, err := net.ResolveTCPAddr("tcp", config.Address)
	if err != nil {
		return nil, fmt.Errorf("--listen takes a host and port such as 127.0.0.1:6543: %w", err)
	}
	if !address.IP.IsLoopback() && s.tls == nil && !config.AllowPlaintext {
		return nil, fmt.Errorf("%q can be reached from other machines, and passwords and rows would travel in the clear; "+
			"listen on 127.0.0.1, give --tls-cert and --tls-key, or accept that with --allow-plaintext", config.Address)
	}
	if s.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", address.String()); err != nil {
		return nil, fmt.Errorf("the port cannot be opened; choose another with --listen: %w", err)
	}
	return s, nil
}

// Addr returns the address that the port listens on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Collector returns the port's metrics.
func (s *Server) Collector() prometheus.Collector { return s.metrics }

// Serve accepts clients until ctx ends. Then it ends their sessions, as the server's own fast
// shutdown would, and returns once they are gone.
func (s *Server) Serve(ctx context.Context) {
	defer guard.AfterFunc(ctx, func() { _ = s.listener.Close() })()
	var sessions guard.Group
	defer func() { _ = sessions.Wait() }() // Each session logs its own failure.
	for {
		conn, err := s.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			s.log.Warn("the port cannot accept a client", "error", err)
			time.Sleep(acceptPause)
		default:
			sessions.Go(func() error {
				if err := guard.Call(func() error { return s.serveClient(ctx, conn) }); err != nil {
					s.log.Error("the port ended a connection", "client", conn.RemoteAddr().String(), "error", err)
				}
				return nil
			})
		}
	}
}

// serveClient runs one connection to its end. It returns a panic, and reports any other failure itself.
func (s *Server) serveClient(ctx context.Context, conn net.Conn) error {
	session := newSession(s, conn)
	defer session.close()
	err := guard.Call(func() error {
		if err := session.open(ctx); err != nil {
			return err
		}
		s.metrics.connections.Inc()
		defer s.metrics.connections.Dec()
		return session.relay(ctx)
	})
	if guard.IsPanic(err) {
		s.metrics.refusals.WithLabelValues(pgerrcode.InternalError).Inc()
		session.sendFatal(fatal(pgerrcode.InternalError, "internal error in congressd", ""))
		return err
	}
	if ctx.Err() != nil {
		session.sendFatal(fatal(pgerrcode.AdminShutdown, "terminating connection because congressd is shutting down", ""))
	} else if refusal, ok := errors.AsType[*refusal](err); ok {
		s.metrics.refusals.WithLabelValues(refusal.Code).Inc()
		s.log.Warn("the port ended a connection", "client", conn.RemoteAddr().String(), "error", err)
		session.sendFatal(refusal)
	}
	return nil
}

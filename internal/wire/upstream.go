package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// upstream lists the ways to reach the server, in the order to try them.
type upstream []route

// route is one address with one TLS policy.
type route struct {
	network, address string
	timeout          time.Duration
	tls              *tls.Config
	// direct starts TLS without asking first.
	direct bool
	// optional carries on in the clear when the server has no TLS, as sslmode=prefer does.
	optional bool
}

func newUpstream(config *pgconn.Config) upstream {
	var routes upstream
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	for _, host := range append([]*pgconn.FallbackConfig{first}, config.Fallbacks...) {
		r := route{timeout: config.ConnectTimeout, direct: config.SSLNegotiation == "direct"}
		r.network, r.address = pgconn.NetworkAddress(host.Host, host.Port)
		if host.TLSConfig != nil {
			// A client certificate is a credential of the daemon's, and would log any client in.
			r.tls = host.TLSConfig.Clone()
			r.tls.Certificates, r.tls.GetClientCertificate = nil, nil
		} else if last := len(routes) - 1; last >= 0 && routes[last].address == r.address {
			routes[last].optional = true
		}
		routes = append(routes, r)
	}
	return routes
}

// dial connects by the first route that works.
func (u upstream) dial(ctx context.Context) (net.Conn, route, error) {
	var failures []error
	for _, r := range u {
		conn, err := r.dial(ctx)
		if err == nil {
			return conn, r, nil
		}
		failures = append(failures, err)
	}
	return nil, route{}, errors.Join(failures...)
}

func (r route) dial(ctx context.Context) (net.Conn, error) {
	if r.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.timeout)
		defer cancel()
	}
	conn, err := new(net.Dialer).DialContext(ctx, r.network, r.address)
	if err != nil || r.tls == nil {
		return conn, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	secured, err := r.secure(ctx, conn)
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("TLS to %s: %w", r.address, err)
	}
	return secured, nil
}

func (r route) secure(ctx context.Context, conn net.Conn) (net.Conn, error) {
	if !r.direct {
		if err := writeMessages(conn, &pgproto3.SSLRequest{}); err != nil {
			return nil, err
		}
		var answer [1]byte
		if _, err := io.ReadFull(conn, answer[:]); err != nil {
			return nil, err
		}
		if answer[0] == 'N' && r.optional {
			return conn, nil
		}
		if answer[0] != 'S' {
			return nil, errors.New("the server does not offer it")
		}
	}
	secured := tls.Client(conn, r.tls)
	return secured, secured.HandshakeContext(ctx)
}

package wire

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/guard"
	"congressd/internal/pg/pgsql"
)

// upstream knows the ways to reach the server.
type upstream struct {
	// routes are in the order to try them.
	routes []route
	// target is nil unless target_session_attrs rules some hosts out.
	target *target
}

// route is one address with one TLS policy.
type route struct {
	network, address string
	open             pgconn.DialFunc
	timeout          time.Duration
	tls              *tls.Config
	// direct starts TLS without asking first.
	direct bool
	// optional carries on in the clear when the server has no TLS, as sslmode=prefer does.
	optional bool
}

func newUpstream(config *pgconn.Config) upstream {
	var u upstream
	for _, host := range pgsql.Attempts(config) {
		r := route{open: config.DialFunc, timeout: config.ConnectTimeout, direct: config.SSLNegotiation == "direct"}
		r.network, r.address = pgconn.NetworkAddress(host.Host, host.Port)
		if host.TLSConfig != nil {
			// A client certificate is a credential of the daemon's, and would log any client in.
			r.tls = host.TLSConfig.Clone()
			r.tls.Certificates = nil
			r.tls.GetClientCertificate = nil
		} else if last := len(u.routes) - 1; last >= 0 && u.routes[last].address == r.address {
			u.routes[last].optional = true
		}
		u.routes = append(u.routes, r)
	}
	if config.ValidateConnect != nil {
		u.target = &target{config: config}
	}
	return u
}

// dial connects by the first route that works.
func (u upstream) dial(ctx context.Context) (net.Conn, route, error) {
	routes := u.routes
	if u.target != nil {
		address, err := u.target.find(ctx)
		if err != nil {
			return nil, route{}, err
		}
		routes = slices.DeleteFunc(slices.Clone(routes), func(r route) bool { return r.address != address })
	}
	var failures []error
	for _, r := range routes {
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
	conn, err := r.open(ctx, r.network, r.address)
	if err != nil || r.tls == nil {
		return conn, err
	}
	defer guard.AfterFunc(ctx, func() { _ = conn.Close() })()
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

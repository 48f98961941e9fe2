package wire

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// targetLifetime is how long the chosen host is taken to keep its part. It spares a burst of clients
// one login each, and is short beside any failover.
const targetLifetime = time.Second

// target finds the host that target_session_attrs asks for. A server tells its part only after a
// login, and a client's login cannot be moved to another host, so the daemon asks for itself.
type target struct {
	config *pgconn.Config

	mu      sync.Mutex
	address string
	err     error
	checked time.Time
}

// find returns the address of the host's routes.
func (t *target) find(ctx context.Context) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.checked) < targetLifetime {
		return t.address, t.err
	}
	address, err := t.probe(ctx)
	if ctx.Err() == nil {
		t.address = address
		t.err = err
		t.checked = time.Now()
	}
	return address, err
}

func (t *target) probe(ctx context.Context) (string, error) {
	config := t.config.Copy()
	// Names stay unresolved, so that an address is spelt as in the routes.
	config.LookupFunc = func(_ context.Context, host string) ([]string, error) { return []string{host}, nil }
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := t.config.DialFunc(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return dialledConn{conn, dialledAddress{network, address}}, nil
	}
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return "", fmt.Errorf("no host meets target_session_attrs: %w", err)
	}
	defer conn.Close(ctx)
	return conn.Conn().RemoteAddr().String(), nil
}

// dialledConn gives as its remote address the one that was dialled.
type dialledConn struct {
	net.Conn
	remote dialledAddress
}

func (c dialledConn) RemoteAddr() net.Addr { return c.remote }

type dialledAddress struct{ network, address string }

func (a dialledAddress) Network() string { return a.network }
func (a dialledAddress) String() string  { return a.address }

package pgsql

import (
	"context"
	"errors"
	"net"
	"os/user"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// dialer opens sockets as libpq's parameters ask.
type dialer struct {
	net.Dialer
	// userTimeout is tcp_user_timeout in milliseconds, or 0 for the system's.
	userTimeout int
	// peer is the account that a server on a Unix socket must run under, or empty for any.
	peer string
}

func (p parameters) dialFunc() (pgconn.DialFunc, error) {
	enabled, enabledErr := p.integer("keepalives", 1)
	idle, idleErr := p.integer("keepalives_idle", 0)
	interval, intervalErr := p.integer("keepalives_interval", 0)
	count, countErr := p.integer("keepalives_count", 0)
	userTimeout, timeoutErr := p.integer("tcp_user_timeout", 0)
	if err := errors.Join(enabledErr, idleErr, intervalErr, countErr, timeoutErr); err != nil {
		return nil, err
	}
	d := dialer{userTimeout: userTimeout, peer: p["requirepeer"]}
	d.KeepAliveConfig = net.KeepAliveConfig{
		Enable:   enabled != 0,
		Idle:     time.Duration(idle) * time.Second,
		Interval: time.Duration(interval) * time.Second,
		Count:    count,
	}
	if enabled == 0 {
		d.KeepAlive = -1
	}
	return d.dial, nil
}

func (d *dialer) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := d.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	switch socket := conn.(type) {
	case *net.TCPConn:
		if d.userTimeout > 0 {
			err = setUserTimeout(socket, d.userTimeout)
		}
	case *net.UnixConn:
		if d.peer != "" {
			err = d.checkPeer(socket)
		}
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func (d *dialer) checkPeer(socket *net.UnixConn) error {
	uid, err := peerUID(socket)
	if err != nil {
		return &ParameterError{"requirepeer", "cannot be checked: " + err.Error()}
	}
	account, err := user.LookupId(strconv.Itoa(uid))
	if err != nil {
		return &ParameterError{"requirepeer", "cannot be checked: " + err.Error()}
	}
	if account.Username != d.peer {
		return &ParameterError{"requirepeer", "is not met, because the server runs as " + account.Username + "; check the socket's directory"}
	}
	return nil
}

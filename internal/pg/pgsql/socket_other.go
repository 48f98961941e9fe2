//go:build !linux

package pgsql

import (
	"errors"
	"net"
)

// setUserTimeout does nothing, as in libpq on a system without TCP_USER_TIMEOUT.
func setUserTimeout(*net.TCPConn, int) error { return nil }

func peerUID(*net.UnixConn) (int, error) {
	return 0, errors.New("congressd can tell a socket's owner only on Linux; remove it")
}

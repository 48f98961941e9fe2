//go:build !linux

package wire

import "net"

func newLink(conn net.Conn) link { return plainLink{conn} }

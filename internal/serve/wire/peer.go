package wire

import (
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
)

func isLoopback(address net.Addr) bool {
	tcp, ok := address.(*net.TCPAddr)
	return ok && tcp.IP.IsLoopback()
}

// passesForDaemon reports whether the server, which let the daemon in without a password, would
// have done the same for this client. Over TCP it judges the machine; over a Unix socket it may
// judge the account.
func passesForDaemon(client, server net.Conn) bool {
	if !isLoopback(client.RemoteAddr()) {
		return false
	}
	if server.RemoteAddr().Network() != "unix" {
		return true
	}
	owner, known := socketOwner(client.RemoteAddr(), client.LocalAddr())
	return known && owner == os.Geteuid()
}

// socketOwner returns the account that holds the local end of a connection on this machine. Only
// Linux tells.
func socketOwner(local, remote net.Addr) (uid int, known bool) {
	const established = "01"
	for table, width := range map[string]int{"/proc/net/tcp": net.IPv4len, "/proc/net/tcp6": net.IPv6len} {
		content, err := os.ReadFile(table)
		if err != nil {
			continue
		}
		from, to := procAddress(local, width), procAddress(remote, width)
		for line := range strings.Lines(string(content)) {
			if f := strings.Fields(line); len(f) > 7 && f[1] == from && f[2] == to && f[3] == established {
				uid, err := strconv.Atoi(f[7])
				return uid, err == nil
			}
		}
	}
	return 0, false
}

// procAddress spells an address as the kernel's table for addresses of that width does.
func procAddress(address net.Addr, width int) string {
	tcp, ok := address.(*net.TCPAddr)
	if !ok {
		return ""
	}
	ip := tcp.IP.To16()
	if width == net.IPv4len {
		ip = tcp.IP.To4()
	}
	var text strings.Builder
	for ; len(ip) > 0; ip = ip[4:] {
		fmt.Fprintf(&text, "%08X", binary.NativeEndian.Uint32(ip))
	}
	return fmt.Sprintf("%s:%04X", text.String(), tcp.Port)
}

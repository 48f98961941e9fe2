package pgsql_test

import (
	"net"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"congressd/internal/testdb"
)

func socketOption(t *testing.T, conn net.Conn, level, option int) (value int) {
	t.Helper()
	socket, ok := conn.(syscall.Conn)
	if !ok {
		t.Fatalf("%T is no socket", conn)
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		t.Fatal(err)
	}
	if controlErr := raw.Control(func(fd uintptr) { value, err = unix.GetsockoptInt(int(fd), level, option) }); controlErr != nil || err != nil {
		t.Fatal(controlErr, err)
	}
	return value
}

func TestKeepalivesReachTheSocket(t *testing.T) {
	base := keywords(testdb.Private(t)) + "host=127.0.0.1 sslmode=disable "
	conn := connect(t, base+"keepalives_idle=31 keepalives_interval=7 keepalives_count=4 tcp_user_timeout=9000").PgConn().Conn()
	for option, want := range map[int]int{unix.TCP_KEEPIDLE: 31, unix.TCP_KEEPINTVL: 7, unix.TCP_KEEPCNT: 4, unix.TCP_USER_TIMEOUT: 9000} {
		if got := socketOption(t, conn, unix.IPPROTO_TCP, option); got != want {
			t.Errorf("option %d is %d, want %d", option, got, want)
		}
	}
	for parameter, want := range map[string]int{"": 1, "keepalives=0": 0} {
		if got := socketOption(t, connect(t, base+parameter).PgConn().Conn(), unix.SOL_SOCKET, unix.SO_KEEPALIVE); got != want {
			t.Errorf("with %q, SO_KEEPALIVE is %d", parameter, got)
		}
	}
}

func TestRequirepeerChecksTheSocketsOwner(t *testing.T) {
	me, err := user.Current()
	if err != nil {
		t.Skip(err)
	}
	path := filepath.Join(t.TempDir(), "s")
	listener, err := new(net.ListenConfig).Listen(t.Context(), "unix", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	conn, err := parseConfig(t, "requirepeer="+me.Username).DialFunc(t.Context(), "unix", path)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
	if _, err := parseConfig(t, "requirepeer=another").DialFunc(t.Context(), "unix", path); err == nil || !strings.Contains(err.Error(), "requirepeer") {
		t.Errorf("got %v", err)
	}
}

package wire

import (
	"errors"
	"io"
	"net"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// socketLink relays a message on a TCP connection with one system call each way.
//
// net.Conn costs a second read, only to learn that nothing more has come, and tells the scheduler
// about every call, which wakes other threads. On a socket that never blocks neither is needed.
// TCP_INQ has the kernel say with each read whether more data, or the end of input, waits.
type socketLink struct {
	raw syscall.RawConn

	// unsent and sendErr belong to Write, and send is bound once so that Write allocates nothing.
	unsent  []byte
	sendErr error
	send    func(fd uintptr) bool
}

func newLink(conn net.Conn) link {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return plainLink{conn}
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return plainLink{conn}
	}
	var optionErr error
	err = raw.Control(func(fd uintptr) { optionErr = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_INQ, 1) })
	if err != nil || optionErr != nil {
		return plainLink{conn}
	}
	l := &socketLink{raw: raw}
	l.send = l.sendAll
	return l
}

// waiting is the control message that TCP_INQ adds to a read.
type waiting struct {
	header unix.Cmsghdr
	bytes  int32
	_      int32
}

//nolint:gosec // The kernel takes pointers, and these outlive the call.
func (l *socketLink) pump(consume consumer) error {
	var (
		w       = newReadBuffer()
		control waiting
		vector  unix.Iovec
		header  = unix.Msghdr{Iov: &vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&control))}
		stop    error
	)
	// The whole loop is one Read, because starting another would forget a wake-up that came between.
	err := l.raw.Read(func(fd uintptr) (done bool) {
		for stop == nil {
			free := w.free()
			vector.Base = &free[0]
			vector.SetLen(len(free))
			header.SetControllen(int(unsafe.Sizeof(control)))
			control.bytes = 1
			n, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, fd, uintptr(unsafe.Pointer(&header)), 0)
			switch {
			case errno == unix.EINTR:
			case errno == unix.EAGAIN:
				return false
			case errno != 0:
				stop = errno
			case n == 0:
				stop = io.EOF
			default:
				if stop = w.filled(int(n), consume); stop == nil && control.bytes == 0 {
					return false
				}
			}
		}
		return true
	})
	return errors.Join(stop, err)
}

func (l *socketLink) Write(data []byte) (int, error) {
	l.unsent = data
	l.sendErr = nil
	err := l.raw.Write(l.send)
	n := len(data) - len(l.unsent)
	l.unsent = nil
	if err == nil {
		err = l.sendErr
	}
	return n, err
}

//nolint:gosec // As in pump.
func (l *socketLink) sendAll(fd uintptr) (done bool) {
	for len(l.unsent) > 0 {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd,
			uintptr(unsafe.Pointer(&l.unsent[0])), uintptr(len(l.unsent)), unix.MSG_NOSIGNAL, 0, 0)
		switch errno {
		case 0:
			l.unsent = l.unsent[n:]
		case unix.EINTR:
		case unix.EAGAIN:
			return false
		default:
			l.sendErr = errno
			return true
		}
	}
	return true
}

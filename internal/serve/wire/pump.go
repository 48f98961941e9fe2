package wire

import (
	"io"
	"net"
)

const (
	// smallBuffer serves requests and short replies, and is all that an idle session holds.
	smallBuffer = 8 << 10
	// largeBuffer takes over while data comes faster than the small one drains it.
	largeBuffer = 128 << 10
)

// consumer takes what it can from the start of data, and returns how much that was. The rest comes
// again with more behind it.
type consumer func(data []byte) (int, error)

// window is a read buffer that grows under load and shrinks when the load is gone.
type window struct {
	small, buffer []byte
	held          int
}

func newWindow() *window {
	small := make([]byte, smallBuffer)
	return &window{small: small, buffer: small}
}

func (w *window) free() []byte { return w.buffer[w.held:] }

// filled hands the n bytes just read, and those held from before, to consume.
func (w *window) filled(n int, consume consumer) error {
	data := w.buffer[:w.held+n]
	taken, err := consume(data)
	rest := data[taken:]
	switch {
	case len(rest) == len(w.buffer):
		w.buffer = make([]byte, max(2*len(rest), largeBuffer))
	case len(data) == len(w.buffer) && len(data) < largeBuffer:
		w.buffer = make([]byte, largeBuffer)
	case len(data) < smallBuffer/8:
		w.buffer = w.small
	}
	w.held = copy(w.buffer, rest)
	return err
}

// link is one of a session's two connections. One goroutine reads it, and one at a time writes.
type link interface {
	io.Writer
	// pump feeds all that arrives to consume, until either fails. The end of input is io.EOF.
	pump(consume consumer) error
}

// plainLink works on any connection.
type plainLink struct{ net.Conn }

func (l plainLink) pump(consume consumer) error {
	w := newWindow()
	for {
		n, err := l.Read(w.free())
		if n > 0 {
			if err := w.filled(n, consume); err != nil {
				return err
			}
		}
		if err != nil {
			return err
		}
	}
}

package wire

import (
	"io"
	"net"
)

const (
	// smallBuffer serves requests and short replies, and is all that an idle session holds. It is
	// the size of PostgreSQL's own send and receive buffers.
	smallBuffer = 8 << 10
	// largeBuffer takes over while data comes faster than the small one drains it.
	largeBuffer = 128 << 10
)

// consumer takes what it can from the start of data, and returns how much that was. The rest comes
// again with more behind it.
type consumer func(data []byte) (int, error)

// readBuffer grows under load and shrinks when the load is gone.
type readBuffer struct {
	small, buffer []byte
	held          int
}

func newReadBuffer() *readBuffer {
	small := make([]byte, smallBuffer)
	return &readBuffer{small: small, buffer: small}
}

func (b *readBuffer) free() []byte { return b.buffer[b.held:] }

// filled hands the n bytes just read, and those held from before, to consume.
func (b *readBuffer) filled(n int, consume consumer) error {
	data := b.buffer[:b.held+n]
	taken, err := consume(data)
	rest := data[taken:]
	switch {
	case len(rest) == len(b.buffer):
		b.buffer = make([]byte, max(2*len(rest), largeBuffer))
	case len(data) == len(b.buffer) && len(data) < largeBuffer:
		b.buffer = make([]byte, largeBuffer)
	case len(data) < smallBuffer/8:
		b.buffer = b.small
	}
	b.held = copy(b.buffer, rest)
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
	b := newReadBuffer()
	for {
		n, err := l.Read(b.free())
		if n > 0 {
			if err := b.filled(n, consume); err != nil {
				return err
			}
		}
		if err != nil {
			return err
		}
	}
}

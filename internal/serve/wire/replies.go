package wire

import (
	"io"

	"github.com/jackc/pgerrcode"
)

// replyRelay carries the server's replies to the client, except those that the port asked for.
type replyRelay struct {
	*session
	client io.Writer

	// rest is how much of the present message is still to come, and dropping whether to discard it.
	rest     int
	dropping bool
	// holding is set while session.out is held.
	holding bool
	// torn is set once a write has failed, perhaps in the middle of a message.
	torn bool
}

func (r *replyRelay) consume(data []byte) (int, error) {
	if !r.holding {
		r.out.Lock()
		r.holding = true
	}
	// data[from:at] awaits one write to the client.
	from, at := 0, 0
	for {
		step := min(r.rest, len(data)-at)
		r.rest -= step
		at += step
		if r.dropping {
			from = at
		}
		if r.rest > 0 || len(data)-at < headerBytes {
			break
		}
		kind := data[at]
		size := frameSize(data[at:])
		if size < headerBytes {
			return at, fatal(pgerrcode.ProtocolViolation, "the database server sent a malformed message", "")
		}
		own := r.pending.owner(kind)
		relayed := own == nil || own.relays(kind)
		var body []byte
		if size <= len(data)-at {
			body = data[at+headerBytes : at+size]
		} else if needsBody(kind) || !relayed && size <= maxHeldMessageBytes {
			break
		}
		if !relayed {
			if err := r.divert(data[from:at], own, kind, body); err != nil {
				return at, err
			}
		}
		if concludes(kind) {
			r.pending.replied(kind, body)
		}
		r.rest = size
		r.dropping = !relayed
	}
	err := r.write(data[from:at])
	if r.rest == 0 {
		r.unlockClient()
	}
	return at, err
}

// divert hands a reply to the port's exchange, once the client has had the replies before it.
func (r *replyRelay) divert(before []byte, own *exchange, kind byte, body []byte) error {
	if err := r.write(before); err != nil {
		return err
	}
	return own.receive(r.client, kind, body)
}

// needsBody reports whether the request queue reads replies of a kind. All of them are short.
func needsBody(kind byte) bool {
	return kind == msgReady || kind == msgCommandComplete || kind == msgParameterStatus
}

func (r *replyRelay) write(data []byte) error {
	if len(data) == 0 {
		return nil
	}
	_, err := r.client.Write(data)
	r.torn = err != nil
	return err
}

func (r *replyRelay) unlockClient() {
	if r.holding {
		r.holding = false
		r.out.Unlock()
	}
}

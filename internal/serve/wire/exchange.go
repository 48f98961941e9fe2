package wire

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// rowOverhead is what a held row costs for each column, beyond its bytes: a slice header.
const rowOverhead = 24

// exchange is a batch of the port's own requests and what the server said to them. The reply relay
// fills it in; the results may be read once done is closed.
type exchange struct {
	// relayed lists the kinds of reply that go to the client untouched.
	relayed string
	// notice, if set, picks and amends the notices that go to the client. Otherwise none do.
	notice func(*pgproto3.NoticeResponse) (relay bool)
	// quota pays for the rows. It may be nil if they are sure to be few.
	quota *memoryQuota

	fields     []pgconn.FieldDescription
	paramOIDs  []uint32
	rows       [][][]byte
	tag        []byte
	err        *pgproto3.ErrorResponse
	overflowed bool

	unanswered int // guarded by the request queue
	done       chan struct{}
}

// markAnswered counts one request as answered, or skipped. It does nothing on nil.
func (x *exchange) markAnswered() {
	if x == nil {
		return
	}
	x.unanswered--
	if x.unanswered == 0 {
		close(x.done)
	}
}

func (x *exchange) relays(kind byte) bool { return strings.IndexByte(x.relayed, kind) >= 0 }

// receive takes one reply. Its body is nil if it was too long, and is not kept.
func (x *exchange) receive(client io.Writer, kind byte, body []byte) error {
	if body == nil || kind == msgDataRow && !x.reserveRow(body) {
		x.overflowed = true
		x.rows = nil
		if kind == msgError {
			x.err = &failure(pgerrcode.ProgramLimitExceeded, "the server's error is too long to relay", "").ErrorResponse
		}
		return nil
	}
	switch kind {
	case msgDataRow:
		var row pgproto3.DataRow
		err := row.Decode(bytes.Clone(body))
		x.rows = append(x.rows, row.Values)
		return err
	case msgRowDescription:
		return x.receiveFields(body)
	case msgParameterDescription:
		var description pgproto3.ParameterDescription
		err := description.Decode(body)
		x.paramOIDs = description.ParameterOIDs
		return err
	case msgCommandComplete:
		tag, _ := cutString(body)
		x.tag = slices.Clone(tag)
	case msgNotice:
		var notice pgproto3.NoticeResponse
		if err := notice.Decode(body); err != nil || x.notice == nil || !x.notice(&notice) {
			return err
		}
		return writeMessages(client, &notice)
	case msgError:
		x.err = new(pgproto3.ErrorResponse)
		if err := x.err.Decode(body); err != nil || x.err.SeverityUnlocalized == "ERROR" {
			return err
		}
		// The server is closing the connection, and the client should know why.
		if err := writeMessages(client, x.err); err != nil {
			return err
		}
		return io.EOF
	}
	return nil
}

func (x *exchange) reserveRow(row []byte) bool {
	if x.quota == nil {
		return true
	}
	return !x.overflowed && x.quota.reserve(len(row)+rowOverhead*(1+len(x.fields)))
}

func (x *exchange) receiveFields(body []byte) error {
	var description pgproto3.RowDescription
	err := description.Decode(body)
	x.fields = make([]pgconn.FieldDescription, len(description.Fields))
	for i, f := range description.Fields {
		x.fields[i] = pgconn.FieldDescription{
			Name: string(f.Name), TableOID: f.TableOID, TableAttributeNumber: f.TableAttributeNumber,
			DataTypeOID: f.DataTypeOID, DataTypeSize: f.DataTypeSize, TypeModifier: f.TypeModifier, Format: f.Format,
		}
	}
	return err
}

package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"
)

// headerBytes is the size of a message's type and length.
const headerBytes = 5

// The types of the requests that the port tells apart.
const (
	msgBind         = 'B'
	msgClose        = 'C'
	msgDescribe     = 'D'
	msgExecute      = 'E'
	msgFunctionCall = 'F'
	msgParse        = 'P'
	msgQuery        = 'Q'
	msgSync         = 'S'
	msgPassword     = 'p'
)

// The types of the replies that the port tells apart.
const (
	msgParseComplete        = '1'
	msgBindComplete         = '2'
	msgCloseComplete        = '3'
	msgNotification         = 'A'
	msgCommandComplete      = 'C'
	msgDataRow              = 'D'
	msgError                = 'E'
	msgCopyIn               = 'G'
	msgEmptyQuery           = 'I'
	msgBackendKey           = 'K'
	msgNotice               = 'N'
	msgAuthentication       = 'R'
	msgParameterStatus      = 'S'
	msgRowDescription       = 'T'
	msgReady                = 'Z'
	msgNoData               = 'n'
	msgPortalSuspended      = 's'
	msgParameterDescription = 't'
)

// frameSize returns the size, header included, of the message that data starts with.
func frameSize(data []byte) int { return 1 + int(binary.BigEndian.Uint32(data[1:headerBytes])) }

// checkSize refuses a client's message by its header.
func checkSize(size, limit int) error {
	switch {
	case size < headerBytes:
		return fatal(pgerrcode.ProtocolViolation, "invalid message length", "")
	case size-1 > limit:
		return fatal(pgerrcode.ProgramLimitExceeded, fmt.Sprintf("a message of %d bytes exceeds the port's limit of %d", size-1, limit),
			"Send less at once, or connect to the server directly.")
	}
	return nil
}

// readFrame reads one message and not a byte more.
func readFrame(r io.Reader, limit int) ([]byte, error) {
	frame := make([]byte, headerBytes)
	if _, err := io.ReadFull(r, frame); err != nil {
		return nil, err
	}
	size := frameSize(frame)
	if err := checkSize(size, limit); err != nil {
		return nil, err
	}
	frame = append(frame, make([]byte, size-headerBytes)...)
	_, err := io.ReadFull(r, frame[headerBytes:])
	return frame, err
}

// cutString splits off the NUL-terminated string that data starts with.
func cutString(data []byte) (text, rest []byte) {
	text, rest, _ = bytes.Cut(data, []byte{0})
	return text, rest
}

func writeMessages[M pgproto3.Message](w io.Writer, messages ...M) error {
	var data []byte
	for _, message := range messages {
		var err error
		if data, err = message.Encode(data); err != nil {
			return err
		}
	}
	_, err := w.Write(data)
	return err
}

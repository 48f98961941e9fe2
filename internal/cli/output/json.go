package output

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode"

	"github.com/jackc/pgx/v5/pgtype"
)

// jsonLayout writes one object, with a line for each row.
type jsonLayout struct {
	out       *bufio.Writer
	columns   []Column
	separator string
	encoded   bytes.Buffer
	encoder   *json.Encoder
}

func newJSON(out *bufio.Writer, header Header) (*jsonLayout, error) {
	j := &jsonLayout{out: out, columns: header.Columns, separator: "\n"}
	j.encoder = json.NewEncoder(&j.encoded)
	j.encoder.SetEscapeHTML(false)

	names := make([]string, len(header.Columns))
	for i, column := range header.Columns {
		names[i] = column.Name
	}
	err := j.encoder.Encode(struct {
		Header
		Columns []string `json:"columns"`
	}{header, names})
	if err != nil {
		return nil, err
	}
	j.flush("}\n")
	put(out, `,"rows":[`)
	return j, nil
}

// WriteJSON prints a report as one line, with the same escapes as a result.
func WriteJSON[Report any](w io.Writer, report *Report) error {
	j := &jsonLayout{out: bufio.NewWriter(w)}
	encoder := json.NewEncoder(&j.encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(report); err != nil {
		return err
	}
	j.flush("")
	return j.out.Flush()
}

func (j *jsonLayout) row(values [][]byte) {
	put(j.out, j.separator, "[")
	j.separator = ",\n"
	for i, value := range values {
		if i > 0 {
			put(j.out, ",")
		}
		j.value(j.columns[i], value)
	}
	put(j.out, "]")
}

func (j *jsonLayout) end() { put(j.out, "]}\n") }

// value writes numbers with the server's own digits. JSON has no NaN or Infinity, so they are strings.
func (j *jsonLayout) value(column Column, value []byte) {
	switch {
	case value == nil:
		put(j.out, "null")
	case column.Type == pgtype.BoolOID && string(value) == "t":
		put(j.out, "true")
	case column.Type == pgtype.BoolOID:
		put(j.out, "false")
	case column.numeric() && json.Valid(value):
		put(j.out, string(value))
	case (column.Type == pgtype.JSONOID || column.Type == pgtype.JSONBOID) && json.Compact(&j.encoded, value) == nil:
		j.flush("")
	default:
		_ = j.encoder.Encode(string(value)) // A string always encodes, and a buffer takes every write.
		j.flush("\n")
	}
}

// flush writes what has been encoded, less its suffix. It escapes the characters that JSON allows
// in a string but that a terminal would obey.
func (j *jsonLayout) flush(suffix string) {
	for _, r := range string(bytes.TrimSuffix(j.encoded.Bytes(), []byte(suffix))) {
		if r > '~' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			put(j.out, fmt.Sprintf(`\u%04x`, r))
		} else {
			put(j.out, string(r))
		}
	}
	j.encoded.Reset()
}

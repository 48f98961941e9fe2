// Package textfile reads text files as people's editors save them.
//
// UTF-8, UTF-16 and UTF-32, with or without a byte-order mark and with any line ending, all give
// the same UTF-8 text with "\n" endings. A legacy code page cannot be told from another, so it is
// refused rather than guessed.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns the text of a file of at most limit bytes.
func Read(path string, limit int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	return ReadFrom(file, path, limit)
}

// ReadFrom is Read for a stream, such as standard input. Errors call it by the given name.
func ReadFrom(r io.Reader, name string, limit int64) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes", name, limit)
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}

var lineEndings = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode turns a file's bytes into text.
func Decode(data []byte) (string, error) {
	if wide, name := detect(data); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil {
			return "", err
		}
		// The decoder replaces what it cannot read, so only a round trip shows the damage.
		if again, err := wide.NewEncoder().Bytes(decoded); err != nil || !bytes.Equal(again, data) {
			return "", fmt.Errorf("the file starts like %s but is cut short or damaged; save it as UTF-8", name)
		}
		data = decoded
	}
	// DOS tools end a file with Ctrl-Z.
	text := lineEndings.Replace(strings.TrimSuffix(strings.TrimLeft(string(data), "\ufeff"), "\x1a"))
	number := 0
	for line := range strings.Lines(text) {
		number++
		if strings.ContainsRune(line, 0) {
			return "", fmt.Errorf("line %d has a zero byte, so this is not text; save it as UTF-8", number)
		}
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d is not valid UTF-8; save the file as UTF-8", number)
		}
	}
	return text, nil
}

// detect returns nil for UTF-8. With no byte-order mark, the zero bytes of a first character in
// ASCII give the encoding away.
func detect(data []byte) (wide encoding.Encoding, name string) {
	head := string(data[:min(len(data), 4)])
	switch {
	case len(head) < 2:
		return nil, ""
	case head == "\xff\xfe\x00\x00", head[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), "UTF-32"
	case strings.HasPrefix(head, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "UTF-32"
	case head[:2] == "\xff\xfe", head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"
	case head[:2] == "\xfe\xff", head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"
	}
	return nil, ""
}

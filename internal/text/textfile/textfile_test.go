package textfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"congressd/internal/text/textfile"
)

func TestEveryEncodingAndLineEndingReadsTheSame(t *testing.T) {
	const want = "SELECT 'Zürich 東京 🛫'\nFROM t\n"
	for name, format := range map[string]encoding.Encoding{
		"UTF-8":    unicode.UTF8,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, mark := range []string{"", "\ufeff"} {
			for _, ending := range []string{"\n", "\r\n", "\r"} {
				data, err := format.NewEncoder().String(mark + strings.ReplaceAll(want, "\n", ending))
				if err != nil {
					t.Fatal(err)
				}
				if got, err := textfile.Decode([]byte(data)); got != want || err != nil {
					t.Errorf("%s, mark %q, ending %q: got %q, %v", name, mark, ending, got, err)
				}
			}
		}
	}
}

func TestDamagedTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"a\nZ\xfcrich":               "line 2 is not valid UTF-8",
		"ab\ncd\x00":                 "line 2 has a zero byte",
		"\xff\xfea\x00b":             "cut short or damaged",
		"\xff\xfea\x00\x00\xd8a\x00": "cut short or damaged",
	} {
		if _, err := textfile.Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func TestLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "query.sql")
	if err := os.WriteFile(path, []byte("SELECT 1"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := textfile.Read(path, 8); got != "SELECT 1" || err != nil {
		t.Errorf("at the limit: %q, %v", got, err)
	}
	if _, err := textfile.Read(path, 7); err == nil || !strings.Contains(err.Error(), "query.sql is larger") {
		t.Errorf("past the limit: %v", err)
	}
}

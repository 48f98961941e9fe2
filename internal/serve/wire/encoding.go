package wire

import (
	"errors"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// encodings maps PostgreSQL's names to converters. In any other, only ASCII is understood.
var encodings = map[string]encoding.Encoding{
	"LATIN1": charmap.ISO8859_1, "LATIN2": charmap.ISO8859_2, "LATIN3": charmap.ISO8859_3,
	"LATIN4": charmap.ISO8859_4, "LATIN5": charmap.ISO8859_9, "LATIN6": charmap.ISO8859_10,
	"LATIN7": charmap.ISO8859_13, "LATIN8": charmap.ISO8859_14, "LATIN9": charmap.ISO8859_15,
	"LATIN10": charmap.ISO8859_16, "ISO_8859_5": charmap.ISO8859_5, "ISO_8859_6": charmap.ISO8859_6,
	"ISO_8859_7": charmap.ISO8859_7, "ISO_8859_8": charmap.ISO8859_8,
	"KOI8R": charmap.KOI8R, "KOI8U": charmap.KOI8U, "WIN866": charmap.CodePage866, "WIN874": charmap.Windows874,
	"WIN1250": charmap.Windows1250, "WIN1251": charmap.Windows1251, "WIN1252": charmap.Windows1252,
	"WIN1253": charmap.Windows1253, "WIN1254": charmap.Windows1254, "WIN1255": charmap.Windows1255,
	"WIN1256": charmap.Windows1256, "WIN1257": charmap.Windows1257, "WIN1258": charmap.Windows1258,
	"SJIS": japanese.ShiftJIS, "EUC_JP": japanese.EUCJP, "EUC_KR": korean.EUCKR, "UHC": korean.EUCKR,
	"EUC_CN": simplifiedchinese.GBK, "GBK": simplifiedchinese.GBK, "GB18030": simplifiedchinese.GB18030,
	"BIG5": traditionalchinese.Big5,
}

var errEncoding = errors.New("the text cannot be converted between the client's encoding and UTF-8")

// codec converts between a client's encoding, which it names, and the UTF-8 that the parser needs.
// Rows and parameters never pass through it.
type codec string

const utf8Codec codec = "UTF8"

func (s serverState) codec() codec {
	if s.clientEncoding == "SQL_ASCII" { // The server converts nothing.
		return codec(s.serverEncoding)
	}
	return codec(s.clientEncoding)
}

// decode fails unless encode would give back the same bytes.
func (c codec) decode(text string) (string, error) {
	if isASCII(text) || c == utf8Codec && utf8.ValidString(text) {
		return text, nil
	}
	if converter := encodings[string(c)]; converter != nil {
		decoded, err := converter.NewDecoder().String(text)
		if again, againErr := c.encode(decoded); err == nil && againErr == nil && again == text {
			return decoded, nil
		}
	}
	return "", errEncoding
}

func (c codec) encode(text string) (string, error) {
	if c == utf8Codec || isASCII(text) {
		return text, nil
	}
	if converter := encodings[string(c)]; converter != nil {
		if encoded, err := converter.NewEncoder().String(text); err == nil {
			return encoded, nil
		}
	}
	return "", errEncoding
}

// show encodes a message for people, with "?" for what the encoding lacks.
func (c codec) show(text string) string {
	if encoded, err := c.encode(text); err == nil {
		return encoded
	}
	var shown []byte
	for _, character := range text {
		encoded, err := c.encode(string(character))
		if err != nil {
			encoded = "?"
		}
		shown = append(shown, encoded...)
	}
	return string(shown)
}

func isASCII[Text string | []byte](text Text) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

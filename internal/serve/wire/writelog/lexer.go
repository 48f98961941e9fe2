package writelog

import "bytes"

// tokenKind tells apart as much as a write set needs.
type tokenKind int

const (
	endOfText tokenKind = iota
	// word is a keyword or a name, and quotedName a name without its quotes.
	word
	quotedName
	// symbol is one character of punctuation or of an operator.
	symbol
	constant
	// malformed is text that the lexer cannot follow. The server may yet read it.
	malformed
)

type token struct {
	kind tokenKind
	text []byte
}

func (t token) isSymbol(character byte) bool { return t.kind == symbol && t.text[0] == character }
func (t token) isName() bool                 { return t.kind == word || t.kind == quotedName }

// lexer cuts UTF-8 SQL into tokens by the server's rules. It runs on every statement that the port
// relays, where the real parser would cost more than the relaying, and it allocates nothing.
type lexer struct {
	rest []byte
	// backslashEscapes is set when standard_conforming_strings is off.
	backslashEscapes bool
}

func (l *lexer) next() token {
	if !l.skipSpace() {
		return l.giveUp()
	}
	if len(l.rest) == 0 {
		return token{}
	}
	switch first := l.rest[0]; {
	case first == '\'':
		return l.quoted(constant, l.backslashEscapes)
	case first == '"':
		return l.quoted(quotedName, false)
	case first == '$':
		return l.dollar()
	case isDigit(first):
		return l.take(constant, span(l.rest, isDigit))
	case !startsName(first):
		return l.take(symbol, 1)
	}
	name := l.take(word, span(l.rest, continuesName))
	if len(name.text) == 1 {
		switch letter := name.text[0] | lowerCaseBit; {
		case letter == 'e' && bytes.HasPrefix(l.rest, []byte("'")):
			return l.quoted(constant, true)
		case letter == 'u' && bytes.HasPrefix(l.rest, []byte(`&"`)): // A name spelt in escapes.
			return l.giveUp()
		}
	}
	return name
}

func (l *lexer) take(kind tokenKind, length int) token {
	taken := token{kind, l.rest[:length]}
	l.rest = l.rest[length:]
	return taken
}

func (l *lexer) giveUp() token { return l.take(malformed, len(l.rest)) }

// skipSpace passes space and comments, and reports false if one never ends.
func (l *lexer) skipSpace() bool {
	depth := 0
	for len(l.rest) > 0 {
		switch first := l.rest[0]; {
		case first == '/' && bytes.HasPrefix(l.rest, []byte("/*")):
			l.rest = l.rest[2:]
			depth++
		case depth > 0 && bytes.HasPrefix(l.rest, []byte("*/")):
			l.rest = l.rest[2:]
			depth--
		case depth > 0 || first <= ' ':
			l.rest = l.rest[1:]
		case first == '-' && bytes.HasPrefix(l.rest, []byte("--")):
			l.rest = l.rest[span(l.rest, func(b byte) bool { return b != '\n' && b != '\r' }):]
		default:
			return true
		}
	}
	return depth == 0
}

// quoted reads up to the quote that closes the one at hand. Doubled quotes stay doubled.
func (l *lexer) quoted(kind tokenKind, backslashEscapes bool) token {
	quote := l.rest[0]
	for at := 1; at < len(l.rest); at++ {
		switch {
		case l.rest[at] == '\\' && backslashEscapes:
			at++
		case l.rest[at] != quote:
		case at+1 < len(l.rest) && l.rest[at+1] == quote:
			at++
		default:
			return token{kind, l.take(kind, at+1).text[1:at]}
		}
	}
	return l.giveUp()
}

// dollar reads a dollar-quoted string, or else the sign of a parameter.
func (l *lexer) dollar() token {
	end := 1
	if len(l.rest) > 1 && startsName(l.rest[1]) {
		end += span(l.rest[1:], func(b byte) bool { return b != '$' && continuesName(b) })
	}
	if end == len(l.rest) || l.rest[end] != '$' {
		return l.take(symbol, 1)
	}
	tag := l.rest[:end+1]
	length := bytes.Index(l.rest[len(tag):], tag)
	if length < 0 {
		return l.giveUp()
	}
	return l.take(constant, length+2*len(tag))
}

// lowerCaseBit is what tells a small ASCII letter from its capital.
const lowerCaseBit = 0x20

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func startsName(b byte) bool {
	return 'a' <= b|lowerCaseBit && b|lowerCaseBit <= 'z' || b == '_' || b >= 0x80
}

func continuesName(b byte) bool { return startsName(b) || isDigit(b) || b == '$' }

// span counts the leading bytes that belong.
func span(text []byte, belongs func(byte) bool) int {
	length := 0
	for length < len(text) && belongs(text[length]) {
		length++
	}
	return length
}

// appendName appends a word or a quoted name as the server would store it, but for its length.
func appendName(to []byte, t token) []byte {
	for at := 0; at < len(t.text); at++ {
		b := t.text[at]
		switch {
		case t.kind == word && 'A' <= b && b <= 'Z':
			b |= lowerCaseBit
		case b == '"':
			at++
		}
		to = append(to, b)
	}
	return to
}

// is reports whether the token is one of the keywords, which are given in lower case.
func (t token) is(keywords ...string) bool {
	if t.kind != word {
		return false
	}
	for _, keyword := range keywords {
		if len(keyword) == len(t.text) && equalFolded(t.text, keyword) {
			return true
		}
	}
	return false
}

func equalFolded(text []byte, lower string) bool {
	for i, b := range text {
		if b|lowerCaseBit != lower[i] {
			return false
		}
	}
	return true
}

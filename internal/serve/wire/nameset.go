package wire

import (
	"slices"
	"strings"

	"congressd/internal/pg/pgsql"
)

// nameSet finds any of some names in SQL, whatever their case, without allocating. For names that
// are single words, the time does not grow with their number. The zero value is empty.
type nameSet struct {
	words map[string]bool
	// others has the rest, as they stand between quotes.
	others []string
	// beyondASCII is set if a name is spelt otherwise in some client encoding.
	beyondASCII bool
}

func spelling(name string) string { return foldASCII(strings.ReplaceAll(name, `"`, `""`)) }

func (s *nameSet) add(name string) {
	name = spelling(name)
	s.beyondASCII = s.beyondASCII || !isASCII(name)
	if wordLength([]byte(name)) < len(name) || len(name) > pgsql.MaxName {
		s.others = append(s.others, name)
		return
	}
	if s.words == nil {
		s.words = map[string]bool{}
	}
	s.words[name] = true
}

func (s *nameSet) isEmpty() bool { return s.words == nil && s.others == nil }

func (s *nameSet) has(name string) bool {
	name = spelling(name)
	return s.words[name] || slices.Contains(s.others, name)
}

func (s *nameSet) mentionedIn(text []byte) bool {
	for _, name := range s.others {
		if containsFolded(text, name) {
			return true
		}
	}
	var buffer [pgsql.MaxName]byte
	for s.words != nil && len(text) > 0 {
		length := wordLength(text)
		// The server cuts a longer word too.
		word := buffer[:copy(buffer[:], text[:length])]
		for i, b := range word {
			word[i] = lowerASCII(b)
		}
		if length > 0 && s.words[string(word)] {
			return true
		}
		text = text[max(length, 1):]
	}
	return false
}

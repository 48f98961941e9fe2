package pgsql

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

var (
	namePart  = regexp.MustCompile(`^\s*(?:"((?:[^"\x00]|"")+)"|([A-Za-z_\x{80}-\x{10FFFF}][\w$\x{80}-\x{10FFFF}]*))\s*`)
	plainName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)
)

// ParseQualified reads a dotted name by SQL's rules: Flights folds to flights and "Flights" is
// exact. Where PostgreSQL would cut a long name short, this refuses it.
func ParseQualified(text string) ([]string, error) {
	var parts []string
	rest := text
	more := utf8.ValidString(text)
	for more {
		match := namePart.FindStringSubmatch(rest)
		if match == nil {
			break
		}
		part := strings.ReplaceAll(match[1], `""`, `"`) + strings.Map(foldASCII, match[2])
		if len(part) > MaxName {
			return nil, fmt.Errorf("the name %q is longer than PostgreSQL's limit of %d bytes; shorten it", part, MaxName)
		}
		parts = append(parts, part)
		rest = rest[len(match[0]):]
		if rest == "" {
			return parts, nil
		}
		rest, more = strings.CutPrefix(rest, ".")
	}
	return nil, fmt.Errorf(`%q is not a SQL name; put a name with spaces or punctuation in double quotes, as in '"Cost Total $"'`, text)
}

// ParseName reads a name that has no schema, by the rules of ParseQualified.
func ParseName(text string) (string, error) {
	parts, err := ParseQualified(text)
	if err != nil {
		return "", err
	}
	if len(parts) > 1 {
		return "", fmt.Errorf("%q has a dot, but a single name is needed here; leave out the schema, or put the name in double quotes", text)
	}
	return parts[0], nil
}

func foldASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

// Display writes a name for a message, in a form that ParseName reads back. Keywords stay
// unquoted, so generated SQL must use Ident instead.
func Display(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return Ident(name)
}

// Clip cuts a name to MaxName bytes at a character boundary, as the server does.
func Clip(name string) string {
	if len(name) <= MaxName {
		return name
	}
	return strings.ToValidUTF8(name[:MaxName], "")
}

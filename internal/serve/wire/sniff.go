package wire

import (
	"bytes"
	"slices"
	"strings"

	"congressd/internal/query/estimate/aggregate"
)

// This file judges SQL by its bytes, in any client encoding. A wrong "no" gives the exact answer,
// and a wrong "yes" costs a closer look.

// settingPrefix starts the name of each of the port's settings.
const settingPrefix = "congress."

// aggregates are the calls that a sample or totals may answer.
var aggregates = aggregateNames()

// extremes are the aggregates that totals may answer and no sample can.
var extremes = []string{"min", "max", "bool_and", "bool_or", "every", "bit_and", "bit_or"}

func aggregateNames() []string {
	names := append(aggregate.Names(), extremes...)
	for _, name := range aggregate.WithErrorCalls() {
		names = append(names, name+aggregate.ErrorCallSuffix)
	}
	return names
}

// needsInspection reports whether text may be a query to approximate, or sets one of the port's settings.
func needsInspection(text []byte) bool {
	if foldsRows(text) {
		return mayHoldQuery(text)
	}
	return isSetting(text)
}

// foldsRows reports whether text calls an aggregate, or has GROUP BY or DISTINCT.
func foldsRows(text []byte) bool { return callsAggregate(text) || hasGroups(text) }

// hasGroups looks for GROUP BY, and for a DISTINCT that is not that of IS DISTINCT FROM.
func hasGroups(text []byte) bool {
	var previous []byte
	for len(text) > 0 {
		word := text[:wordLength(text)]
		text = text[max(1, len(word)):]
		if len(word) == 0 {
			continue
		}
		if isOneOf(word, "by") && isOneOf(previous, "group") || isOneOf(word, "distinct") && !isOneOf(previous, "is", "not") {
			return true
		}
		previous = word
	}
	return false
}

// callsAggregate reports whether an opening bracket follows an aggregate's name.
func callsAggregate(text []byte) bool {
	for {
		at := bytes.IndexByte(text, '(')
		if at < 0 {
			return false
		}
		end := at
		for end > 0 && (text[end-1] <= ' ' || text[end-1] == '"') {
			end--
		}
		start := end
		for start > 0 && isWordByte(text[start-1]) {
			start--
		}
		if isOneOf(text[start:end], aggregates...) {
			return true
		}
		text = text[at+1:]
	}
}

// startsQuery reports whether text starts with a query, or with a statement that wraps one.
func startsQuery(text []byte) bool {
	word, rest := firstWord(text)
	return isOneOf(word, "select", "with", "table", "explain", "declare") || len(word) == 0 && bytes.HasPrefix(rest, []byte("("))
}

func mayHoldQuery(text []byte) bool { return startsQuery(text) || holdsSeveral(text) }

func holdsSeveral(text []byte) bool {
	return bytes.IndexByte(bytes.TrimRight(text, "; \t\r\n"), ';') >= 0
}

func isSetting(text []byte) bool {
	word, rest := firstWord(text)
	return isOneOf(word, "set") && containsFolded(rest, settingPrefix)
}

// changesView reports whether text may define or rename a view.
func changesView(text []byte) bool {
	word, rest := firstWord(text)
	return isOneOf(word, "create", "alter") && containsWord(foldASCII(string(rest)), "view")
}

// firstWord returns the word that text starts with, after any space and comments.
func firstWord(text []byte) (word, rest []byte) {
	for depth := 0; len(text) > 0; {
		switch {
		case bytes.HasPrefix(text, []byte("/*")):
			text = text[2:]
			depth++
		case depth > 0 && bytes.HasPrefix(text, []byte("*/")):
			text = text[2:]
			depth--
		case depth > 0 || text[0] <= ' ':
			text = text[1:]
		case bytes.HasPrefix(text, []byte("--")):
			_, text, _ = bytes.Cut(text, []byte("\n"))
		default:
			end := wordLength(text)
			return text[:end], text[end:]
		}
	}
	return nil, nil
}

// wordLength returns the length of the word at the very start of text.
func wordLength(text []byte) (length int) {
	for length < len(text) && isWordByte(text[length]) {
		length++
	}
	return length
}

func lowerASCII(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b + 'a' - 'A'
	}
	return b
}

func isWordByte(b byte) bool {
	return 'a' <= b|0x20 && b|0x20 <= 'z' || '0' <= b && b <= '9' || b == '_' || b >= 0x80
}

// isOneOf compares a word with lower-case ones, ignoring its case.
func isOneOf(word []byte, candidates ...string) bool {
	for _, candidate := range candidates {
		if len(word) == len(candidate) && equalFolded(word, candidate) {
			return true
		}
	}
	return false
}

// containsFolded looks for a lower-case string, ignoring the case of text.
func containsFolded(text []byte, lower string) bool {
	for ; len(text) >= len(lower); text = text[1:] {
		if equalFolded(text[:len(lower)], lower) {
			return true
		}
	}
	return false
}

func equalFolded(text []byte, lower string) bool {
	for i, b := range text {
		if lowerASCII(b) != lower[i] {
			return false
		}
	}
	return true
}

// isFalse reports whether the server reads a setting's value as false.
func isFalse(value string) bool {
	return slices.Contains([]string{"off", "of", "false", "f", "no", "n", "0"}, strings.ToLower(value))
}

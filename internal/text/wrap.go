package text

import (
	"regexp"
	"strings"

	"github.com/mattn/go-runewidth"
)

// TerminalWidth is the width that output is made for where no other is known.
const TerminalWidth = 80

// word keeps quoted text in one piece, since that is often a command to copy.
var word = regexp.MustCompile(`(?:"[^"]*"|\S)+`)

// Wrap makes a sentence Safe and breaks it into lines of at most TerminalWidth columns. All but the
// first are indented. A word that is longer than a line stays whole.
func Wrap(sentence string) string {
	return strings.Join(Fill(word.FindAllString(Safe(sentence), -1), "", "  "), "\n")
}

// Fill sets words in lines of at most TerminalWidth columns. first starts the first line, and indent each other.
func Fill(words []string, first, indent string) (lines []string) {
	for _, next := range words {
		switch last := len(lines) - 1; {
		case last < 0:
			lines = append(lines, first+next)
		case runewidth.StringWidth(lines[last]+" "+next) <= TerminalWidth:
			lines[last] += " " + next
		default:
			lines = append(lines, indent+next)
		}
	}
	return lines
}

// Clip makes text Safe and cuts it to a width, with an ellipsis.
func Clip(s string, width int) string { return runewidth.Truncate(Safe(s), width, "…") }

// Package text formats values for people: safe for a terminal, with readable numbers, in tables.
package text

import (
	"strconv"
	"strings"
	"unicode"
)

// Safe escapes control characters, line breaks included, so that a user's value cannot move the
// cursor, reorder the line or forge a row.
func Safe(value string) string {
	var out strings.Builder
	for _, r := range value {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// SafeLines is Safe for a message whose line breaks and indents should stay.
func SafeLines(message string) string {
	lines := strings.Split(message, "\n")
	for i, line := range lines {
		lines[i] = Safe(strings.ReplaceAll(line, "\t", "  "))
	}
	return strings.Join(lines, "\n")
}

// Count writes n with thousands separators.
func Count[N int | int32 | int64](n N) string { return Commas(strconv.FormatInt(int64(n), 10)) }

// Commas puts thousands separators into the whole part of a decimal number.
func Commas(number string) string {
	start := len(number) - len(strings.TrimLeft(number, "+-"))
	end := len(number) - len(strings.TrimLeft(number[start:], "0123456789"))
	for at := end - 3; at > start; at -= 3 {
		number = number[:at] + "," + number[at:]
	}
	return number
}

// Plural writes a count with its noun: "1 row", "3,399 groups".
func Plural[N int | int32 | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Count(n) + " " + many
}

// Bar draws share, from 0 to 1, in at most width cells. Any share above zero shows.
func Bar(share float64, width int) string {
	if !(share > 0) {
		return ""
	}
	eighths := max(1, int(min(share, 1)*float64(8*width)+0.5))
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}

package expr

import (
	"strings"

	pgquery "github.com/pganalyze/pg_query_go/v6"
)

// Strings returns a fragment's string constants as they are written, with their quotes.
func Strings(fragment string) ([]string, error) {
	tokens, err := scan(fragment)
	var constants []string
	for _, t := range tokens {
		if t.kind == pgquery.Token_SCONST {
			constants = append(constants, t.text)
		}
	}
	return constants, err
}

// ReplaceStrings replaces the string constants that are written as a key of replacements.
func ReplaceStrings(fragment string, replacements map[string]string) (string, error) {
	tokens, err := scanInput(fragment)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	copied := 0
	for _, t := range tokens {
		if replacement, ok := replacements[t.text]; ok && t.kind == pgquery.Token_SCONST {
			out.WriteString(fragment[copied:t.start] + replacement)
			copied = t.end
		}
	}
	return out.String() + fragment[copied:], nil
}

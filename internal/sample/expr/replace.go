package expr

import (
	"slices"
	"strings"

	pgquery "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// MapNames replaces the column references in a fragment. rename gets the parts of each dotted
// name, folded as SQL folds them, and returns the SQL to put in its place, if any. Keywords that
// can name a column are offered too; function and type names are not.
func MapNames(fragment string, rename func(parts []string) (string, bool)) (string, error) {
	tokens, err := scanInput(fragment)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	copied := 0
	for i := 0; i < len(tokens); i++ {
		first := i
		for i+2 < len(tokens) && tokens[i+1].text == "." {
			i += 2
		}
		isCall := i+1 < len(tokens) && (tokens[i+1].text == "(" || tokens[i+1].kind == pgquery.Token_SCONST)
		isType := first > 0 && slices.Contains([]pgquery.Token{pgquery.Token_TYPECAST, pgquery.Token_AS, pgquery.Token_COLLATE}, tokens[first-1].kind)
		parts, err := pgsql.ParseQualified(fragment[tokens[first].start:tokens[i].end])
		if err != nil || isCall || isType {
			continue
		}
		if replacement, ok := rename(parts); ok {
			out.WriteString(fragment[copied:tokens[first].start] + replacement)
			copied = tokens[i].end
		}
	}
	return out.String() + fragment[copied:], nil
}

// Replace puts with wherever the tokens of find occur in sql. Both must be the server's rendering,
// which brackets every operation, so that equal tokens are an equal subexpression.
func Replace(sql, find, with string) (string, error) {
	tokens, err := scan(sql)
	if err != nil {
		return "", err
	}
	wanted, err := scan(find)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	copied := 0
	for i := 0; i+len(wanted) <= len(tokens); i++ {
		if slices.EqualFunc(tokens[i:i+len(wanted)], wanted, func(a, b token) bool { return a.text == b.text }) {
			out.WriteString(sql[copied:tokens[i].start] + "(" + with + ")")
			i += len(wanted) - 1
			copied = tokens[i].end
		}
	}
	return out.String() + sql[copied:], nil
}

// CutLabel splits "expression: rest" at the first colon that follows a whole expression, so that
// casts, slices and strings keep theirs.
func CutLabel(text string) (expression, rest string, found bool) {
	for at := 0; at < min(len(text), MaxBytes); at++ {
		if text[at] != ':' {
			continue
		}
		if strings.HasPrefix(text[at:], "::") {
			at++
		} else if _, err := scan(text[:at]); err == nil {
			return strings.TrimSpace(text[:at]), strings.TrimSpace(text[at+1:]), true
		}
	}
	return strings.TrimSpace(text), "", false
}

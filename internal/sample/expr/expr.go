// Package expr handles the SQL fragments in a sample's definition, with PostgreSQL's own scanner:
// it splits lists, checks that a fragment is one expression, and replaces names. It never guesses
// at quoting, so a comma or a name inside a string stays where it is.
package expr

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	pgquery "github.com/pganalyze/pg_query_go/v6"
)

// MaxBytes and MaxTokens bound a fragment, and with it the depth of the parser's recursion.
const (
	MaxBytes  = 16 << 10
	MaxTokens = 1000
)

type token struct {
	kind       pgquery.Token
	start, end int
	text       string
	// depth is the number of brackets open after this token.
	depth int
}

// scan returns a fragment's tokens, without comments.
func scan(fragment string) ([]token, error) {
	if !utf8.ValidString(fragment) || strings.ContainsRune(fragment, 0) {
		return nil, errors.New("it is not UTF-8 text")
	}
	result, err := pgquery.Scan(fragment)
	if err != nil {
		return nil, err
	}
	var tokens []token
	depth := 0
	for _, t := range result.GetTokens() {
		text := fragment[t.GetStart():t.GetEnd()]
		switch {
		case t.GetToken() == pgquery.Token_SQL_COMMENT || t.GetToken() == pgquery.Token_C_COMMENT:
			continue
		case text == ";":
			return nil, errors.New("it has a semicolon")
		case text == "(" || text == "[":
			depth++
		case text == ")" || text == "]":
			depth--
		}
		if depth < 0 {
			break
		}
		tokens = append(tokens, token{t.GetToken(), int(t.GetStart()), int(t.GetEnd()), text, depth})
	}
	if depth != 0 {
		return nil, errors.New("its brackets do not match")
	}
	return tokens, nil
}

// scanInput is scan for what a user typed, within the limits.
func scanInput(fragment string) ([]token, error) {
	tooLong := fmt.Errorf("a SQL fragment may have at most %d bytes and %d tokens; move the logic into an immutable function", MaxBytes, MaxTokens)
	if len(fragment) > MaxBytes {
		return nil, tooLong
	}
	tokens, err := scan(fragment)
	if err != nil {
		return nil, fmt.Errorf("cannot read %q as SQL: %w", fragment, err)
	}
	if len(tokens) > MaxTokens {
		return nil, tooLong
	}
	return tokens, nil
}

// SplitList splits each item as SQL splits a list: at commas outside brackets and quotes.
func SplitList(items ...string) ([]string, error) {
	var parts []string
	for _, item := range items {
		tokens, err := scanInput(item)
		if err != nil {
			return nil, err
		}
		first := 0
		for i := 0; i <= len(tokens); i++ {
			if i < len(tokens) && (tokens[i].text != "," || tokens[i].depth > 0) {
				continue
			}
			if i == first {
				return nil, fmt.Errorf("the list %q has an empty item; remove the extra comma", item)
			}
			parts = append(parts, item[tokens[first].start:tokens[i-1].end])
			first = i + 1
		}
	}
	return parts, nil
}

// Check accepts a fragment that is one expression, and so cannot reach outside the parentheses
// that a statement puts around it. It returns the fragment without surrounding comments.
func Check(fragment string) (string, error) {
	parts, err := SplitList(fragment)
	if err != nil {
		return "", err
	}
	if len(parts) > 1 {
		return "", fmt.Errorf("%q is a list, but one expression is needed here; repeat the option for each", fragment)
	}
	if _, err := pgquery.ParseToJSON("SELECT 1 + (" + parts[0] + ")"); err != nil {
		return "", fmt.Errorf("%q is not a SQL expression: %w; a name with spaces, or a keyword, needs double quotes", fragment, err)
	}
	return parts[0], nil
}

// FromItem parses a prefix and a fragment that together make one item of a FROM clause.
func FromItem(prefix, fragment string) (*pgquery.Node, error) {
	if _, err := scanInput(fragment); err != nil {
		return nil, err
	}
	tree, err := pgquery.Parse("SELECT FROM " + prefix + fragment)
	if err != nil {
		return nil, err
	}
	stmt := tree.GetStmts()[0].GetStmt().GetSelectStmt()
	if len(stmt.GetFromClause()) != 1 || stmt.GetWhereClause() != nil {
		return nil, errors.New("it is more than one join")
	}
	return stmt.GetFromClause()[0], nil
}

package wire

import (
	"slices"
	"strings"
	"unicode/utf8"

	"congressd/internal/query/sqltree"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// wrapping says what a statement does with the query in it.
type wrapping int

const (
	bare wrapping = iota
	explained
	declared
)

// unwrapped is a statement cut where its query starts.
type unwrapped struct {
	wrapping      wrapping
	prefix, query string
	// needsBlock is set for a cursor that is not WITH HOLD.
	needsBlock bool
}

// unwrap finds the query in a SELECT, an EXPLAIN or a DECLARE. Whether the rest is sound is left to
// the server. Nothing else is looked into, so no query that feeds a write is ever approximated.
func unwrap(text string) (u unwrapped, ok bool) {
	if word, _ := firstWord([]byte(text)); !isOneOf(word, "explain", "declare") {
		return unwrapped{query: text}, startsQuery([]byte(text))
	}
	tokens := scan(text)
	if len(tokens) < 3 {
		return u, false
	}
	at := 1
	switch {
	case tokens[0].Token == pg.Token_DECLARE:
		u.wrapping = declared
		at = 1 + indexToken(tokens, pg.Token_FOR)
		u.needsBlock = indexToken(tokens[:at], pg.Token_WITH) < 0
	case tokens[1].Token == pg.Token_ASCII_40 && !opensQuery(tokens[2]):
		u.wrapping = explained
		at = 1 + indexToken(tokens, pg.Token_ASCII_41)
	default:
		u.wrapping = explained
		for at < len(tokens) && slices.Contains([]pg.Token{pg.Token_ANALYZE, pg.Token_ANALYSE, pg.Token_VERBOSE}, tokens[at].Token) {
			at++
		}
	}
	if at == len(tokens) || !opensQuery(tokens[at]) {
		return u, false
	}
	u.prefix = text[:tokens[at].Start]
	u.query = text[tokens[at].Start:]
	return u, true
}

func opensQuery(token *pg.ScanToken) bool {
	return slices.Contains([]pg.Token{pg.Token_SELECT, pg.Token_WITH, pg.Token_TABLE, pg.Token_ASCII_40}, token.Token)
}

// scan returns the tokens of text without its comments, or none if it is malformed.
func scan(text string) []*pg.ScanToken {
	scanned, err := pg.Scan(text)
	if err != nil {
		return nil
	}
	return slices.DeleteFunc(scanned.Tokens, func(token *pg.ScanToken) bool {
		return token.Token == pg.Token_SQL_COMMENT || token.Token == pg.Token_C_COMMENT
	})
}

func indexToken(tokens []*pg.ScanToken, kind pg.Token) int {
	return slices.IndexFunc(tokens, func(token *pg.ScanToken) bool { return token.Token == kind })
}

// piece is one statement of a simple query.
type piece struct {
	text string
	// offset counts the characters before it.
	offset int32
}

// split cuts a simple query into its statements. It returns none unless running them as a pipeline
// has the same effect as running the string, which the server wraps in a block of its own.
func split(text string, inBlock bool) []piece {
	statements, err := sqltree.Split(text)
	if err != nil {
		return nil
	}
	if len(statements) == 1 {
		return []piece{{text: text}}
	}
	pieces := make([]piece, len(statements))
	var offset int
	for i, statement := range statements {
		tokens := scan(statement)
		if len(tokens) == 0 || indexToken(tokens, pg.Token_PARAM) >= 0 {
			return nil
		}
		switch tokens[0].Token {
		case pg.Token_SELECT, pg.Token_WITH, pg.Token_ASCII_40, pg.Token_VALUES, pg.Token_TABLE, pg.Token_EXPLAIN,
			pg.Token_INSERT, pg.Token_UPDATE, pg.Token_DELETE_P, pg.Token_SET, pg.Token_RESET, pg.Token_SHOW,
			pg.Token_SAVEPOINT, pg.Token_RELEASE, pg.Token_CLOSE, pg.Token_MOVE, pg.Token_FETCH:
		case pg.Token_BEGIN_P, pg.Token_START:
			inBlock = true
		case pg.Token_COMMIT, pg.Token_END_P, pg.Token_ROLLBACK, pg.Token_ABORT_P:
			inBlock = false
			if indexToken(tokens, pg.Token_PREPARED) >= 0 {
				return nil
			}
		case pg.Token_DECLARE, pg.Token_LOCK_P:
			if !inBlock || indexToken(tokens, pg.Token_BINARY) >= 0 {
				return nil
			}
		default:
			return nil
		}
		at := strings.Index(text, statement)
		offset += utf8.RuneCountInString(text[:at])
		pieces[i] = piece{text: statement, offset: int32(offset)}
		offset += utf8.RuneCountInString(statement)
		text = text[at+len(statement):]
	}
	return pieces
}

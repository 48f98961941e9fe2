package sqltree

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"
)

// SyntaxError is SQL that does not parse.
type SyntaxError struct {
	Message string
	// Position counts characters from 1, as the server does. It is 0 when unknown.
	Position int
}

func (e *SyntaxError) Error() string { return e.Message }

func syntaxError(err error) error {
	if parseError, ok := errors.AsType[*parser.Error](err); ok {
		return &SyntaxError{Message: parseError.Message, Position: parseError.Cursorpos}
	}
	return &SyntaxError{Message: err.Error()}
}

// Parse reads the statements of UTF-8 SQL, as the server does under standard_conforming_strings.
// Its error is a *SyntaxError or a *LimitError.
func Parse(sql string) ([]*pg.RawStmt, error) {
	// The C parser would stop at a zero byte and take the part before it for the whole.
	if before, _, found := strings.Cut(sql, "\x00"); found {
		return nil, &SyntaxError{Message: "the SQL holds a zero byte", Position: utf8.RuneCountInString(before) + 1}
	}
	if !utf8.ValidString(sql) {
		return nil, &SyntaxError{Message: "the SQL is not valid UTF-8"}
	}
	if err := checkLimits(sql); err != nil {
		return nil, err
	}
	tree, err := pg.Parse(sql)
	if err != nil {
		return nil, syntaxError(err)
	}
	return tree.Stmts, nil
}

// Split returns the statements of a string, each a substring of it without its semicolon. Its
// errors are those of Parse.
func Split(sql string) ([]string, error) {
	parsed, err := Parse(sql)
	if err != nil {
		return nil, err
	}
	statements := make([]string, len(parsed))
	for i, statement := range parsed {
		statements[i] = textOf(statement, sql)
	}
	return statements, nil
}

func textOf(statement *pg.RawStmt, sql string) string {
	text := sql[statement.StmtLocation:]
	if statement.StmtLen > 0 {
		return text[:statement.StmtLen]
	}
	return text
}

// ParseExpr reads one expression.
func ParseExpr(sql string) (*pg.Node, error) {
	parsed, err := Parse("SELECT " + sql)
	if err != nil {
		return nil, err
	}
	if len(parsed) == 1 {
		query := parsed[0].Stmt.GetSelectStmt()
		if list := query.GetTargetList(); len(list) == 1 && Equal(SelectNode(query), SelectNode(Select(list, nil))) {
			return list[0].GetResTarget().Val, nil
		}
	}
	return nil, &SyntaxError{Message: fmt.Sprintf("%q is not one expression", sql)}
}

// Verbatim returns the text of one statement, to stand in brackets as a subquery. It is for SQL
// that must reach the server as it was written.
func Verbatim(sql string) (SQL, error) {
	statements, err := Split(sql)
	if err != nil {
		return SQL{}, err
	}
	if len(statements) != 1 {
		return SQL{}, &SyntaxError{Message: "the SQL is not one statement"}
	}
	return SQL{text: statements[0] + "\n"}, nil // It may end in a comment.
}

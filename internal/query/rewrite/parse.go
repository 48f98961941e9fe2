package rewrite

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"
)

// Statement is parsed SQL. It is immutable, so it may be cached and shared between goroutines.
type Statement struct {
	// Exact is the SQL that gives the exact answer. It is the text given to Parse, unless that
	// calls the paper's sum_error, count_error or avg_error, which are then replaced by 0.
	Exact string
	// Reason is set when the text alone shows that no sample can answer: it is not one read-only
	// SELECT with an aggregate. Relations and Functions may then be empty.
	Reason string
	// Relations and Functions are the names to resolve for Facts. Names of CTEs are left out.
	Relations []Name
	Functions []Name

	query         *pg.SelectStmt
	asksForErrors bool
	// printable reports whether the query means the same once printed.
	printable func() bool
}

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

// MayAggregate reports whether the text holds the name of an aggregate that a sample can answer.
// It does not parse or allocate, so a proxy can afford it on every statement.
func MayAggregate(sql string) bool {
	for i := range len(sql) {
		var word string
		switch sql[i] | 0x20 {
		case 'a':
			word = "avg"
		case 'c':
			word = "count"
		case 'p':
			word = "percentile_"
		case 's':
			if word = "sum"; i+1 < len(sql) && sql[i+1]|0x20 == 't' {
				word = "stddev"
			}
		case 'v':
			if word = "var_"; i+3 < len(sql) && sql[i+3] != '_' {
				word = "variance"
			}
		default:
			continue
		}
		startsWord := i == 0 || sql[i-1]|0x20 < 'a' || sql[i-1]|0x20 > 'z'
		if startsWord && len(sql)-i >= len(word) && strings.EqualFold(sql[i:i+len(word)], word) {
			return true
		}
	}
	return false
}

// Parse reads UTF-8 SQL. Its error is a *SyntaxError or a *LimitError.
func Parse(sql string) (*Statement, error) {
	tree, err := parseTree(sql)
	if err != nil {
		return nil, err
	}
	stmt := &Statement{Exact: sql}
	switch {
	case len(tree.Stmts) == 0:
		stmt.Reason = "there is no statement"
	case len(tree.Stmts) > 1:
		stmt.Reason = "there are several statements"
	case tree.Stmts[0].Stmt.GetSelectStmt() == nil:
		stmt.Reason = "the statement is not a SELECT"
	default:
		stmt.query = tree.Stmts[0].Stmt.GetSelectStmt()
		stmt.printable = sync.OnceValue(func() bool { return survivesPrinting(stmt.query) })
		if stmt.asksForErrors = replaceErrorCalls(stmt.query); stmt.asksForErrors {
			if stmt.Exact, err = deparse(stmt.query); err != nil {
				return nil, syntaxError(err)
			}
		}
		stmt.survey()
	}
	return stmt, nil
}

// Split returns the statements of a string, each a substring of it without its semicolon. Its
// errors are those of Parse.
func Split(sql string) ([]string, error) {
	tree, err := parseTree(sql)
	if err != nil {
		return nil, err
	}
	statements := make([]string, len(tree.Stmts))
	for i, raw := range tree.Stmts {
		if statements[i] = sql[raw.StmtLocation:]; raw.StmtLen > 0 {
			statements[i] = statements[i][:raw.StmtLen]
		}
	}
	return statements, nil
}

func parseTree(sql string) (*pg.ParseResult, error) {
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
	return tree, nil
}

// survey collects the statement's names and finds the reasons that need no facts.
func (s *Statement) survey() {
	for _, table := range tablesRead(s.query, nil) {
		s.Relations = appendNew(s.Relations, relationName(table))
	}
	hasCall := false
	checkClauses := func(query *pg.SelectStmt) {
		if query.GetIntoClause() != nil {
			s.Reason = "SELECT INTO writes a table"
		} else if len(query.GetLockingClause()) > 0 {
			s.Reason = "a locking clause such as FOR UPDATE needs the table's own rows"
		}
	}
	eachSelect(s.query, checkClauses)
	walk(selectNode(s.query), func(node *pg.Node) bool {
		if call := node.GetFuncCall(); call != nil {
			hasCall = true
			s.Functions = appendNew(s.Functions, functionName(call))
		} else if cte := node.GetCommonTableExpr(); cte != nil && cte.Ctequery.GetSelectStmt() == nil {
			s.Reason = "the statement writes"
		}
		return true
	})
	if s.Reason == "" && !hasCall {
		s.Reason = "the query has no aggregate"
	}
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

package dashboard

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"
)

// Query is one statement of a file.
type Query struct {
	Name string
	SQL  string
}

var firstWord = regexp.MustCompile(`^--\s*([\pL\pN_]+)`)

// Parse reads SELECT statements that end in semicolons. A query is named by the first word of the
// comment lines above it, or else by its number.
func Parse(file string) ([]Query, error) {
	file = strings.TrimPrefix(file, "\ufeff")
	if strings.ContainsRune(file, 0) {
		return nil, errors.New("it holds a zero byte; save it as UTF-8")
	}
	tree, err := pg.Parse(file)
	if err != nil {
		return nil, locate(err, file)
	}
	var queries []Query
	for i, statement := range tree.GetStmts() {
		text := file[statement.GetStmtLocation():]
		if length := statement.GetStmtLen(); length > 0 {
			text = text[:length]
		}
		// What follows a semicolon on its line is about the query before.
		if rest, below, _ := strings.Cut(text, "\n"); i > 0 && strings.HasPrefix(strings.TrimSpace(rest), "--") {
			text = below
		}
		query := cutName(text)
		if query.Name == "" {
			query.Name = "query_" + strconv.Itoa(i+1)
		}
		if statement.GetStmt().GetSelectStmt() == nil {
			return nil, fmt.Errorf("%s is not a SELECT; only queries can be scored", query.Name)
		}
		queries = append(queries, query)
	}
	if len(queries) == 0 {
		return nil, errors.New("it holds no query")
	}
	return queries, nil
}

// cutName takes the comment lines off a statement's start. The last paragraph of them names it.
func cutName(text string) Query {
	var query Query
	newParagraph := true
	for line := range strings.Lines(text) {
		trimmed := strings.TrimSpace(line)
		if trimmed != "" && !strings.HasPrefix(trimmed, "--") {
			break
		}
		text = text[len(line):]
		if match := firstWord.FindStringSubmatch(trimmed); match != nil && newParagraph {
			query.Name = match[1]
			newParagraph = false
		}
		newParagraph = newParagraph || trimmed == ""
	}
	query.SQL = strings.TrimSpace(text)
	return query
}

func locate(err error, file string) error {
	syntax, ok := errors.AsType[*parser.Error](err)
	if !ok {
		return err
	}
	characters := []rune(file)
	before := string(characters[:min(max(syntax.Cursorpos-1, 0), len(characters))])
	return fmt.Errorf("line %d: %w; each query must be plain SQL, and end in a semicolon", 1+strings.Count(before, "\n"), err)
}

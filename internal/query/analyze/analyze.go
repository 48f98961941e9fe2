// Package analyze says what a query asks. It is the first step of the query path, and knows nothing
// of samples.
//
// It binds every name, so that each column is written alias.column and no two items of FROM share
// an alias. Below an aggregate it merges views, plain CTEs and wrapper subqueries into the query,
// so that columns trace to a table's. It then lists the groups and aggregates, and brings spellings
// of one thing to one form.
//
// It never talks to a database. What only the server knows comes in as Facts:
//
//	statement, err := analyze.Parse(sql)
//	facts := ...                                  // look up statement.Relations and Functions
//	query, err := analyze.Analyze(analyze.Input{Statement: statement, Facts: facts})
//
// If that fails with an *UnresolvedError, put its probes to the server, add the replies to the
// facts, and call it again.
package analyze

import (
	"fmt"
)

// Input is a statement with what the server says of it.
type Input struct {
	Statement *Statement
	Facts     Facts
}

// RefusalError says why a query is to run unchanged. Every step of the query path may end with one.
type RefusalError struct{ Reason string }

func (e *RefusalError) Error() string { return e.Reason }

// Refuse returns a *RefusalError.
func Refuse(format string, args ...any) error { return &RefusalError{fmt.Sprintf(format, args...)} }

// Analyze returns what a statement asks. Its error is a *RefusalError or an *UnresolvedError.
func Analyze(input Input) (*Query, error) {
	if input.Statement.Reason != "" {
		return nil, &RefusalError{input.Statement.Reason}
	}
	prober := NewProber(input.Facts.Replies)
	bound, err := bind(input.Statement, input.Facts, prober)
	if err != nil {
		return nil, err
	}
	if err := bound.resolveCalls(prober); err != nil {
		return nil, err
	}
	query, err := describe(bound, prober)
	if err != nil {
		return nil, err
	}
	query.AsksForErrors = input.Statement.asksForErrors
	return query, nil
}

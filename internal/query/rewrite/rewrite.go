// Package rewrite prints a query with its estimates in place, as one statement that any client can
// run (paper §5.2). It is the last step of the query path.
//
// Each aggregation's FROM, WHERE and GROUP BY become a subquery with a row for each group. The rest
// stays as the user wrote it. Parameters stay $n, and must be sent with the original's types.
package rewrite

import (
	"errors"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/sqltree"
)

// SQL is a piece of a statement.
type SQL = sqltree.SQL

// Request is the formulas of a query, and the columns wanted of it.
type Request struct {
	Estimates *estimate.Estimates
	Options
}

// Options say which columns to add to the original's. Errors and Diagnostics need estimates with errors.
type Options struct {
	// Errors puts a float8 column c_error after each estimated column c.
	Errors bool
	// Diagnostics appends hidden columns to an answer from a sample: RelativeError, Sparse, Gauges,
	// and the signals of the estimates' audit.
	Diagnostics bool
	// Keys appends a hidden GroupKey column for each grouping expression, where the query is one
	// plain GROUP BY whose groups can be recomputed one by one.
	Keys bool
	// ExactGroups lists groups to compute from the table itself, with error 0, before HAVING,
	// windows, ORDER BY and LIMIT apply. Each holds the GroupKey columns of an earlier answer to
	// the same statement, in the server's text format, with nil for NULL.
	ExactGroups [][]*string
}

// Statement is SQL that is ready to run.
type Statement struct {
	SQL     string
	Columns []Column
}

// Column is a column of a Statement.
type Column struct {
	Name string
	Role Role
}

// Role says what a column holds.
type Role int

// The roles from RelativeError on are hidden: such columns come last and are not for the user.
const (
	// Plain is a column of the original that is not estimated, such as a group's key.
	Plain Role = iota
	// Estimate is a column of the original that depends on an aggregate over the sampled table.
	Estimate
	// Error is the float8 half-width of the interval of the column before it: 0 when the value is
	// exact, NULL when nothing honest can be said.
	Error
	// RelativeError is the float8 largest error ÷ |estimate| of the row, those that picked it
	// included. It is Infinity when an error is unknown, or is not 0 where the estimate is.
	RelativeError
	// Sparse is a boolean, true when so few sampled rows matched that groups may be missing.
	Sparse
	// Gauges is a float8[] with a value and an error for each estimate; see estimate.Gauge.
	Gauges
	// Censuses, Rarity, Doubt and Contender are the estimate.Signal of their names.
	Censuses
	Rarity
	Doubt
	Contender
	// GroupKey is the value of a grouping expression; see Options.ExactGroups.
	GroupKey
)

// Hidden reports whether the column is for the caller rather than the user.
func (r Role) Hidden() bool { return r >= RelativeError }

// Print returns the statement. Its error is an *analyze.RefusalError.
func Print(request Request) (*Statement, error) {
	p := printer{Estimates: request.Estimates, options: request.Options}
	if len(p.options.ExactGroups) > 0 && !p.canMixGroups() {
		return nil, analyze.Refuse("the query's groups cannot be computed one by one")
	}
	sql, columns := p.answer()
	text, err := sqltree.Print(sql)
	if errors.Is(err, sqltree.ErrTooLong) || errors.Is(err, sqltree.ErrUnfaithful) {
		return nil, &analyze.RefusalError{Reason: err.Error()}
	}
	return &Statement{SQL: text, Columns: columns}, err
}

type printer struct {
	*estimate.Estimates
	options Options
}

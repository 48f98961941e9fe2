package rewrite

import (
	"errors"

	"congressd/internal/pg/catalog"
)

// Source says where an answer comes from.
type Source string

// FromTotals and Exact answers are both exact; only the latter reads the table.
const (
	FromSample Source = "sample"
	FromTotals Source = "totals"
	Exact      Source = "exact"
)

// Role says what a result column holds.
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
	// RelativeError is the float8 largest error ÷ |estimate| of the row. It is Infinity when an
	// error is unknown, or is not 0 where the estimate is.
	RelativeError
	// Sparse is a boolean, true when so few sampled rows matched that groups may be missing.
	Sparse
	// GroupKey is the value of a grouping expression; see Options.ExactGroups.
	GroupKey
)

// Hidden reports whether the column is for the caller rather than the user.
func (r Role) Hidden() bool { return r >= RelativeError }

// Column is a column of Result.SQL.
type Column struct {
	Name string
	Role Role
}

// Result is a statement ready to run.
type Result struct {
	// SQL is one statement that any client can run. For the source Exact it is Statement.Exact.
	SQL    string
	Source Source
	// Reason says why the source is Exact.
	Reason string
	// Samples are those that SQL reads: one, unless the query aggregates several tables.
	Samples []*catalog.Sample
	// Rewriting is the rewriting that was used.
	Rewriting Rewriting
	// Columns describes every column of SQL.
	Columns []Column
	// Complete is set when the sample holds every group that the table does. Otherwise groups may
	// be missing if the Sparse column says so, or if the answer has no rows.
	Complete bool
	// Notes are remarks for the user, such as why a bound is unknown.
	Notes []string
}

// ErrRejected marks the server's rejection of a probe; see Facts.Describe.
var ErrRejected = errors.New("the server rejected the probe")

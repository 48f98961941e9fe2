package rewrite

import (
	"fmt"
	"slices"
	"strings"
)

// Rewriting is one of the rewritings of paper §5.2.
type Rewriting string

// The integrated rewritings need a sample with the integrated layout; the others take either.
const (
	Fastest          Rewriting = "auto"
	Integrated       Rewriting = "integrated"
	NestedIntegrated Rewriting = "nested-integrated"
	Normalized       Rewriting = "normalized"
	KeyNormalized    Rewriting = "key-normalized"
)

// Bound is a way to turn a sample's spread into an interval.
type Bound string

// Auto borrows variance between groups; the others are the textbook bounds.
const (
	Auto      Bound = "auto"
	Normal    Bound = "normal"
	Chebyshev Bound = "chebyshev"
	Hoeffding Bound = "hoeffding"
)

// DefaultConfidence is the confidence of intervals when Options gives none.
const DefaultConfidence = 0.95

// Options steer a rewriting. The zero value gives estimates alone, in the original's columns.
type Options struct {
	Rewriting  Rewriting
	Bound      Bound
	Confidence float64
	// FromSettings makes the SQL read congress.confidence and congress.bound each time it runs, as
	// a view should. Confidence and Bound then apply where the session sets neither.
	FromSettings bool
	// Sample names the only sample that may answer.
	Sample string
	// NoTotals keeps exact totals from answering.
	NoTotals bool
	// Errors puts a float8 column c_error after each estimated column c.
	Errors bool
	// Diagnostics appends the hidden columns RelativeError and Sparse to an answer from a sample.
	Diagnostics bool
	// Keys appends a hidden GroupKey column for each grouping expression, where the query is one
	// plain GROUP BY whose groups can be recomputed one by one.
	Keys bool
	// ExactGroups lists groups to compute from the table itself, with error 0, before HAVING,
	// windows, ORDER BY and LIMIT apply. Each holds the GroupKey columns of an earlier answer to
	// the same statement, in the server's text format, with nil for NULL.
	ExactGroups [][]*string
}

// ParseRewriting reads the name of a rewriting.
func ParseRewriting(name string) (Rewriting, error) {
	return parseChoice("rewriting", name, Fastest, Integrated, NestedIntegrated, Normalized, KeyNormalized)
}

// ParseBound reads the name of a bound.
func ParseBound(name string) (Bound, error) {
	return parseChoice("bound", name, Auto, Normal, Chebyshev, Hoeffding)
}

// parseChoice returns the choice of that name, or the first if the name is empty.
func parseChoice[T ~string](what, name string, choices ...T) (T, error) {
	if name == "" {
		return choices[0], nil
	}
	if choice := T(strings.ToLower(name)); slices.Contains(choices, choice) {
		return choice, nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return "", fmt.Errorf("unknown %s %q; use one of %s", what, name, strings.Join(names, ", "))
}

// withDefaults checks the options and fills in those left zero.
func (o Options) withDefaults() (Options, error) {
	var err error
	if o.Rewriting, err = ParseRewriting(string(o.Rewriting)); err != nil {
		return o, err
	}
	if o.Bound, err = ParseBound(string(o.Bound)); err != nil {
		return o, err
	}
	if o.Confidence == 0 {
		o.Confidence = DefaultConfidence
	}
	if !(o.Confidence > 0 && o.Confidence < 1) {
		return o, fmt.Errorf("confidence %v is not between 0 and 1; write it like 0.95", o.Confidence)
	}
	return o, nil
}

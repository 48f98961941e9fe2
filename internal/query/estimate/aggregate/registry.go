// Package aggregate is the one list of the aggregates that congressd can answer.
//
// Each family has a file, which registers it and says how it is computed from exact totals, how from
// a sample, and what its error is. The analyser, the planner, the port and the advisor learn of it
// from here, so a new aggregate is one new file.
package aggregate

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// SQL is a piece of a statement.
type SQL = sqltree.SQL

// Family is some of PostgreSQL's own aggregates that are computed alike. Each skips a row in which
// an argument is NULL, and does not depend on the order of its rows.
type Family struct {
	Names []string
	// Type returns the type of the result, or 0 if it cannot tell.
	Type func(Call) uint32
	// Check says why a call cannot be answered, or returns nil.
	Check func(Call) error
	// FromTotals returns the exact value. It is nil if totals do not give it.
	FromTotals func(Call, Totals) SQL
	// CutError is the half-width where a range cuts cells of totals; see prorated.go. It is empty if there is none.
	CutError sqltree.Template
	// FromSample returns the estimate and its error, and tells the sample what they need.
	FromSample func(*Sample, Estimand) Estimate
	// Hoeffding returns the half-width under that bound, or nothing if the range is not known. It may be nil.
	Hoeffding func(*Sample, Estimand) SQL

	// Counts is set when all that matters of an argument is whether it is NULL.
	Counts bool
	// Adds is set when the result is the sum of the results for any split of the rows.
	Adds bool
	// Windows is set when FromSample needs the rows themselves, for Sample.Window or to rank them.
	Windows bool
	// ErrorCall is set when a query may ask for the error as name_error(x), as in the paper's Figure 2.
	ErrorCall bool
}

var families = map[string]*Family{}

func register(family *Family) {
	for _, name := range family.Names {
		families[name] = family
	}
}

// Names returns the names of all registered aggregates, sorted.
func Names() []string { return slices.Sorted(maps.Keys(families)) }

// ErrorCallSuffix turns the name of an aggregate into that of its error call.
const ErrorCallSuffix = "_error"

// WithErrorCalls returns the names of the aggregates that have an error call, sorted.
func WithErrorCalls() []string {
	return slices.DeleteFunc(Names(), func(name string) bool { return !families[name].ErrorCall })
}

// Named returns the family of one of PostgreSQL's own aggregates, or nil.
func Named(name string) *Family { return families[name] }

// Family returns the family that a call belongs to, or nil.
func (c Call) Family() *Family {
	if !c.Builtin {
		return nil
	}
	return families[c.Function]
}

// Check says why no sample can answer a call, or returns nil.
func (c Call) Check() error {
	name := pgsql.Display(c.Function)
	switch {
	case c.Function == "":
		return errors.New("a JSON aggregate needs every row")
	case !c.Builtin && families[c.Function] != nil:
		return fmt.Errorf("%s is not PostgreSQL's own here: the server takes another function of that name", name)
	case c.Builtin && (c.Function == "min" || c.Function == "max"):
		return fmt.Errorf("%s needs every row: a sample seldom holds the extreme value", name)
	case c.Family() == nil:
		return fmt.Errorf("the aggregate %s cannot be estimated from a sample", name)
	case c.Distinct:
		return fmt.Errorf("%s(DISTINCT …) needs every row: a sample does not show how often a value repeats", name)
	}
	return c.Family().Check(c)
}

package aggregate

import (
	"fmt"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Call is an aggregate as a query calls it.
type Call struct {
	// Function is the name without its schema. It is empty for JSON_ARRAYAGG and JSON_OBJECTAGG.
	Function string
	// Builtin is set when the server takes the name for a function of pg_catalog.
	Builtin  bool
	Distinct bool
	// Args are what is aggregated: none for count(*), and the sort keys of WITHIN GROUP.
	Args []Value
	// Direct are the arguments before WITHIN GROUP.
	Direct []Value
	// Filter picks the rows, and is nil for all.
	Filter *pg.Node
	// Descending and ByOperator describe the order of WITHIN GROUP.
	Descending, ByOperator bool
}

// Value is an expression with its type, which is 0 where it is not known or does not matter.
type Value struct {
	Expr *pg.Node
	Type uint32
}

// Stored is what a sample holds of an argument, beyond the sampled rows' values.
type Stored struct {
	// Constant is set when the value is the same throughout a stratum.
	Constant bool
	// Measure starts the names of its exact totals in the strata view. It is empty if there are none.
	Measure string
	// Filtered is set when the measure has the call's filter in it, as a CASE.
	Filtered bool
	// Copy is set when it can be computed from float8 copies of numeric columns.
	Copy *FloatCopy
	// Profile is what the exact moments say of it, or nil.
	Profile *Profile
}

// FloatCopy is a numeric expression as float8 arithmetic on a sample's copies of its columns.
type FloatCopy struct {
	SQL SQL
	// Scale is the number of decimals that the numeric expression has, or -1 if that varies.
	Scale int
}

// Input is a call over one sample.
type Input struct {
	Call
	// Stored has an item for each of Args, or one for the rows if there are none.
	Stored []Stored
	// StrataFilter is Filter over the strata view, or nil if it may vary within a stratum.
	StrataFilter *pg.Node
	// NonZero is the same call over just the rows in which its argument is not plainly 0, if the
	// argument says which those are.
	NonZero *Input
	// Once is set for a count to which each unit adds one at most.
	Once bool
}

// Totals are the SQL of an argument's exact totals in a group: its values that are not NULL, their
// sum, and the sum of their squares. For count(*), Count is the number of rows.
type Totals struct{ Count, Sum, Squares SQL }

// overMagnitudes checks that every argument is a number or a time.
func overMagnitudes(c Call) error {
	for _, arg := range c.Args {
		if !IsNumber(arg.Type) && !IsTime(arg.Type) {
			return fmt.Errorf("%s is estimated only over numbers and times", c.Function)
		}
	}
	return nil
}

// argType returns the type of the first argument, or 0 if there is none.
func (c Call) argType() uint32 {
	if len(c.Args) == 0 {
		return 0
	}
	return c.Args[0].Type
}

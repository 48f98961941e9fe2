package rewrite

import (
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// variable is a value that some sampled rows have, y in the formulas, and that is NULL in the rest.
// Every count, sum and avg is a function of two of its totals: that of its rows, and that of its
// residuals y − mean. With the mean taken out, no variance is a difference of large numbers.
type variable struct {
	// id numbers the variable's columns.
	id int
	// arg and filter give the value; a nil arg counts every row.
	arg, filter *pg.Node
	// exact and float are SQL for the value in its own type and as a float8.
	exact, float string
	// summed is set when the values matter, not only their number.
	summed bool
	// kind is the type of the values, where they matter.
	kind uint32
	// copy is set when float comes from the sample's float8 copies of numeric columns.
	copy *floatExpr
	// derived is set when the value is computed by a window over the sampled rows.
	derived bool

	// open is set when a stratum's rows that have the value may be only some of its rows, so that
	// a sample with all or none of them proves little.
	open bool
	// constant is set when the value is the same throughout a stratum.
	constant bool
	// residuals and rows say which of its two totals some error depends on.
	residuals, rows bool
}

// named returns the name of one of the variable's columns.
func (v *variable) named(prefix string) string { return prefix + strconv.Itoa(v.id) }

// moment is one of a variable's two totals.
type moment struct {
	variable *variable
	residual bool
}

func (m moment) String() string {
	if m.residual {
		return m.variable.named("e")
	}
	return m.variable.named("c")
}

// state returns the SQL of one of a cell's count (1), sum (2) and sum of squared deviations (3).
// They share one aggregate, so each row is visited once for all three.
func (v *variable) state(index int) string {
	return "(congress.moments(" + v.float + "))[" + strconv.Itoa(index) + "]"
}

// counted returns the argument of count that counts the variable's rows.
func (v *variable) counted() string {
	switch {
	case v.copy != nil || v.derived:
		return v.float
	case v.arg == nil && v.filter == nil:
		return "*"
	}
	return v.exact
}

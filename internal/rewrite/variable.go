package rewrite

import (
	"fmt"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// variable is a value that some sampled rows have, y in the formulas, and that is NULL in the rest.
// Every count, sum and avg is a function of two of its totals: that of its rows, and that of its
// residuals y − mean. With the mean taken out, no variance is a difference of large numbers.
//
// Exported fields are for the templates.
type variable struct {
	// N numbers the variable's columns.
	N int
	// arg and filter give the value; a nil arg counts every row.
	arg, filter *pg.Node
	// exact and float are SQL for the value in its own type and as a float8.
	exact, float string
	// summed is set when the values matter, not only their number.
	summed, isFloat bool
	// copy is set when float comes from the sample's float8 copies of numeric columns.
	copy *floatExpr
	// derived is set when the value is computed by a window over the sampled rows.
	derived bool

	// Open is set when a stratum's rows that have the value may be only some of its rows, so that
	// a sample with all or none of them proves little.
	Open bool
	// Constant is set when the value is the same throughout a stratum.
	Constant bool
	// Residuals and Rows say which of its two totals some error depends on.
	Residuals, Rows bool
}

// named returns the name of one of the variable's columns.
func (v *variable) named(prefix string) string { return prefix + strconv.Itoa(v.N) }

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

// inCell returns the SQL of the moment's sum over a cell: the sampled rows of one group in one stratum.
func (m moment) inCell() string {
	if m.residual {
		return fmt.Sprintf("coalesce(_t%[1]d - _mean%[1]d * _c%[1]d, 0)", m.variable.N)
	}
	return m.variable.named("_c")
}

// pair is two moments whose covariance some error depends on.
type pair struct {
	a, b moment
	// Products is the SQL of q − s²/n in one cell, generalised to two moments.
	Products string
}

// Name ends the names of the pair's columns.
func (p pair) Name() string { return p.a.String() + "_" + p.b.String() }

// A and B name the pair's moments.
func (p pair) A() string { return p.a.String() }

// B is the second moment; see A.
func (p pair) B() string { return p.b.String() }

// Alike reports whether the moments are of one kind but of two variables, as in a ratio of sums.
func (p pair) Alike() bool { return p.a != p.b && p.a.residual == p.b.residual }

// Unrelated is the correlation to assume when the sample shows none.
func (p pair) Unrelated() int {
	if !p.a.residual && identical(p.a.variable.filter, p.b.variable.filter) {
		return 1
	}
	return 0
}

// rowProducts returns a pair's Products, and the aggregates that a cell needs for it, where each
// row is one draw.
func rowProducts(a, b moment) (string, []column) {
	x, y := a.variable, b.variable
	if x == y {
		switch {
		case a.residual && b.residual:
			squares := column{x.named("_squares"), fmt.Sprintf("var_pop(%s) * count(%s)", x.float, x.counted())}
			return fmt.Sprintf("%s + %s ^ 2 * (1 / nullif(_c%d, 0) - 1 / _n)", squares.Name, a.inCell(), x.N), []column{squares}
		case a.residual || b.residual:
			return fmt.Sprintf("%s * (1 - _c%d / _n)", moment{x, true}.inCell(), x.N), nil
		}
		return fmt.Sprintf("_c%[1]d * (1 - _c%[1]d / _n)", x.N), nil
	}

	var needed []column
	joint := func(function string) string {
		c := column{fmt.Sprintf("_%s_%d_%d", function, x.N, y.N), fmt.Sprintf("%s(%s, %s)", function, x.float, y.float)}
		needed = append(needed, c)
		return c.Name
	}
	product := "1"
	if a.residual {
		product = fmt.Sprintf("(%s - _mean%d)", joint("regr_avgy"), x.N)
	}
	if b.residual {
		product += fmt.Sprintf(" * (%s - _mean%d)", joint("regr_avgx"), y.N)
	}
	if a.residual && b.residual {
		product += " + " + joint("covar_pop")
	}
	return fmt.Sprintf("coalesce(%s * (%s), 0) - %s * %s / _n", joint("regr_count"), product, a.inCell(), b.inCell()), needed
}

// unitProducts is like rowProducts where a draw is a unit: all that a join made of one sampled row.
func unitProducts(a, b moment) (string, []column) {
	type term struct{ factor, column string }
	terms := func(m moment) []term {
		if m.residual {
			return []term{{"", m.variable.named("_t")}, {m.variable.named(" * -_mean"), m.variable.named("_c")}}
		}
		return []term{{"", m.variable.named("_c")}}
	}
	var needed []column
	covariance := "0"
	for _, x := range terms(a) {
		for _, y := range terms(b) {
			c := column{"_covar" + x.column + y.column, fmt.Sprintf("covar_pop(coalesce(%s, 0), coalesce(%s, 0))", x.column, y.column)}
			needed, covariance = append(needed, c), covariance+" + "+c.Name+x.factor+y.factor
		}
	}
	return fmt.Sprintf("_support * (%s) + %s * %s * (1 / nullif(_support, 0) - 1 / _n)", covariance, a.inCell(), b.inCell()), needed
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

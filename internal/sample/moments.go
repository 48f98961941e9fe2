package sample

import "congressd/sql"

// Generated returns the float8 columns that the totals table computes from the others as it is
// written, so that a query does no numeric arithmetic.
func (t Template) Generated() []Named {
	if !t.Design.HasMoments {
		return nil
	}
	var columns []Named
	for _, m := range t.Totalled() {
		columns = append(columns, m.generated()...)
	}
	return columns
}

func (m Measure) generated() []Named {
	return []Named{
		column(m.Name+"_finite", m.FiniteCount()+"::float8"),
		column(m.Name+"_mean", m.Moment("mean")),
		column(m.Name+"_variance", m.Moment("variance")),
		column(m.Name+"_kurtosis", m.Moment("kurtosis")),
		column(m.Name+"_float_min", toFloat(m.Name+"_min")),
		column(m.Name+"_float_max", toFloat(m.Name+"_max")),
	}
}

// Moment selects the mean, variance or kurtosis from a row of totals.
func (m Measure) Moment(name string) string {
	return sql.Render("sample/moment.sql", struct{ Moment, M, N string }{name, m.Name, m.FiniteCount() + "::numeric"})
}

// finishedMoments returns the generated columns of the table t, under the names that readers see.
func (m Measure) finishedMoments() []Named {
	columns := []Named{
		column(m.Name+"_min", "t."+m.Name+"_float_min"),
		column(m.Name+"_max", "t."+m.Name+"_float_max"),
	}
	for _, moment := range []string{"_finite", "_mean", "_variance", "_kurtosis"} {
		columns = append(columns, column(m.Name+moment, "t."+m.Name+moment))
	}
	return columns
}

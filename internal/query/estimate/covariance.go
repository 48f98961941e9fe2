package estimate

import (
	"fmt"
	"slices"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// The covariance of two totals is Σ _cov_weight · (q − s·s′/n) over the cells, where s and s′ are their
// sums in the cell and q is the sum of their products. Each form below takes the deviations within
// the cell from the server's stable aggregates, and adds what the rows outside the group, all 0, bring.

// covariances has the columns for each pair's own covariance.
type covariances struct {
	// ofCells are aggregates over a cell's rows, and ofGroups over a group's cells.
	ofCells, ofGroups []Column
}

// crosses reports whether a pair's moments are of two variables.
func crosses(p aggregate.Pair) bool { return p.A.Variable != p.B.Variable }

// centresCells reports whether each cell learns its group's centre before the cells are summed. That
// takes a sort, so the commonest queries do without; see uncentred.
func (s *sampleScan) centresCells() bool {
	return s.formsClusters() || s.oneCellPerGroup() || !s.bound.alwaysAuto() || slices.ContainsFunc(s.needs.Pairs, crosses)
}

func (s *sampleScan) oneCellPerGroup() bool { return s.grouping.Sets == nil && s.scan.KeysAreStrata() }

func (s *sampleScan) covariances() covariances {
	var c covariances
	for _, pair := range s.needs.Pairs {
		var own SQL
		switch {
		case s.formsClusters():
			own = weighted(c.clusterProducts(pair), SQL{})
		case crosses(pair):
			own = weighted(c.crossProducts(pair), SQL{})
		case s.centresCells():
			own = c.ofOneVariable(pair, SQL{})
		default:
			own = c.ofOneVariable(pair, s.centreOf(pair.A.Variable, SQL{}))
		}
		c.ofGroups = append(c.ofGroups, Column{Name: pair.Name("own"), SQL: own})
	}
	return c
}

func weighted(products, filter SQL) SQL {
	return sqltree.Format("coalesce(sum(_cov_weight * ({1})){2}, 0)", products, filter)
}

// ofCell adds an aggregate to the cells and returns its column.
func (c *covariances) ofCell(name string, value SQL) SQL {
	if !slices.ContainsFunc(c.ofCells, func(known Column) bool { return known.Name == name }) {
		c.ofCells = append(c.ofCells, Column{Name: name, SQL: value})
	}
	return sqltree.Name(name)
}

// inCell returns a moment's sum over a cell whose group's centre is known.
func inCell(m aggregate.Moment) SQL {
	if m.Residual {
		return m.Variable.Format("coalesce({s} - {centre} * {m}, 0)")
	}
	return m.Variable.Column("m")
}

// ofOneVariable is for two moments of one variable. mean is their centre, as an aggregate over the
// cells, or empty if they are centred.
func (c *covariances) ofOneVariable(p aggregate.Pair, mean SQL) SQL {
	v := p.A.Variable
	centred := mean.IsZero()
	sum := v.Column("s")
	if centred {
		sum = inCell(aggregate.Moment{Variable: v, Residual: true})
	}
	partial := v.Format(" FILTER (WHERE {m} < _n)")
	outside := func(product SQL) SQL { return weighted(v.Format("{1} * (1 - {m} / _n)", product), partial) }
	rows := outside(v.Column("m"))
	mixed := outside(sum)
	switch {
	case !p.B.Residual:
		return rows
	case !p.A.Residual && centred:
		return mixed
	case !p.A.Residual:
		return sqltree.Format("{1} - coalesce({2} * {3}, 0)", mixed, mean, rows)
	}
	cellMean := v.Format("{1} / nullif({m}, 0)", sum)
	squares := outside(sqltree.Format("{1} * {2}", sum, cellMean))
	if !centred {
		squares = uncentred(squares, mixed, rows, mean, cellMean, partial)
	}
	if v.Constant {
		return squares
	}
	inside := weighted(c.ofCell(v.Name("squares"), sqltree.Format("{1}[3]", moments(v))), SQL{})
	return sqltree.Format("{1} + {2}", inside, squares)
}

// uncentred returns Σ b·(y − mean)² over cells with means y, from Σ b·y², Σ b·y and Σ b. Where the
// mean dwarfs the spread, that difference is all rounding error, and the cells' plain mean square
// about the mean stands in for the weighted one. At the ratio 1e-11, about four digits are left.
func uncentred(squares, mixed, rows, mean, cellMean, filter SQL) SQL {
	unweighted := sqltree.Format("(var_pop({1}){2} + (avg({1}){2} - {3}) ^ 2)", cellMean, filter, mean)
	return sqltree.Format("coalesce(CASE WHEN {1} < 1e-11 * ({2}) ^ 2 THEN {1} * {3} ELSE abs({4} - {2} * (2 * {5} - {2} * {3})) END, 0)",
		unweighted, mean, rows, squares, mixed)
}

// crossProducts is for moments of two variables, where each row is one draw.
func (c *covariances) crossProducts(p aggregate.Pair) SQL {
	x, y := p.A.Variable, p.B.Variable
	for _, m := range [][2]aggregate.Moment{{p.A, p.B}, {p.B, p.A}} {
		if part, whole := m[0], m[1]; !whole.Residual && part.Variable.IsPartOf(whole.Variable) {
			return sqltree.Format("{1} * (1 - {2} / _n)", inCell(part), inCell(whole))
		}
	}
	joint := func(quantity string, function sqltree.Template) SQL {
		return c.ofCell(fmt.Sprintf("_%s_%d_%d", quantity, x.ID, y.ID), sqltree.Format(function, x.Float(), y.Float()))
	}
	meanProduct := aggregate.One
	if p.A.Residual {
		meanProduct = x.Format("({1} - {centre})", joint("first_mean", "regr_avgy({1}, {2})"))
	}
	if p.B.Residual {
		meanProduct = product(meanProduct, y.Format("({1} - {centre})", joint("second_mean", "regr_avgx({1}, {2})")))
	}
	if p.A.Residual && p.B.Residual {
		meanProduct = sqltree.Format("{1} + {2}", meanProduct, joint("covar", "covar_pop({1}, {2})"))
	}
	return sqltree.Format("coalesce({1} * ({2}), 0) - {3} * {4} / _n", joint("both", "regr_count({1}, {2})"), meanProduct, inCell(p.A), inCell(p.B))
}

// clusterProducts is for any two moments where a draw is a cluster: all that a join made of one sampled row.
func (c *covariances) clusterProducts(p aggregate.Pair) SQL {
	type term struct {
		column string
		factor SQL
	}
	terms := func(m aggregate.Moment) []term {
		v := m.Variable
		if m.Residual {
			return []term{{v.Name("s"), aggregate.One}, {v.Name("m"), v.Format("(-{centre})")}}
		}
		return []term{{v.Name("m"), aggregate.One}}
	}
	var covariances []SQL
	for _, x := range terms(p.A) {
		for _, y := range terms(p.B) {
			covariance := sqltree.Format("covar_pop(coalesce({1}, 0), coalesce({2}, 0))", sqltree.Name(x.column), sqltree.Name(y.column))
			covariances = append(covariances, product(c.ofCell("_covar"+x.column+y.column, covariance), x.factor, y.factor))
		}
	}
	return sqltree.Format("_matched * ({1}) + {2} * {3} * (1 / nullif(_matched, 0) - 1 / _n)",
		sqltree.Join(" + ", covariances), inCell(p.A), inCell(p.B))
}

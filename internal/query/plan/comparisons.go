package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// whereOnCopies has the conditions that compare a numeric column with constants read its float8 copy.
// The server tests such a condition as it scans, which the guarded view forbids for numeric's
// operators. Numbers of up to floatDigits keep their order as floats, so the same rows pass.
func (m *matcher) whereOnCopies(conditions []*pg.Node) (copied []*pg.Node) {
	for _, condition := range sqltree.Conjuncts(conditions...) {
		compared := condition.GetAExpr().GetLexpr()
		column, _ := m.column(compared)
		name, hasCopy := m.sample.Design.FloatCopy(column.Name)
		if hasCopy && m.comparesAsFloats(condition) {
			condition = sqltree.Replace(condition, func(node *pg.Node) *pg.Node {
				if node == compared {
					return sqltree.Column(m.table.Alias, name)
				}
				return nil
			})
		}
		copied = append(copied, condition)
	}
	return copied
}

// comparesAsFloats reports whether a condition compares its left side with constants, and none has too many digits.
func (m *matcher) comparesAsFloats(condition *pg.Node) bool {
	compared := condition.GetAExpr().Lexpr
	found := slices.DeleteFunc(comparisonsIn(condition), func(c comparison) bool { return c.left != compared })
	return len(found) > 0 && m.fitsFloat(compared) &&
		!slices.ContainsFunc(found, func(c comparison) bool { return c.right.GetAConst() == nil || !m.fitsFloat(c.right) })
}

// fitsFloat reports whether a float8 tells apart all values with the digits of a column or a constant.
func (m *matcher) fitsFloat(node *pg.Node) bool {
	whole, scale := m.digits(node)
	return min(whole, scale) != unknownDigits && whole+scale <= floatDigits
}

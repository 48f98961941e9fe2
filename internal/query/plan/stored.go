package plan

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
)

// Unusable says why a sample and its totals answer nothing just now, or returns "".
func (s Sample) Unusable() string { return unusable(s, Fastest) }

// Measures finds the parts of expressions that a sample keeps totals of. It gives each the start of
// its columns' names.
func (s Sample) Measures(query *analyze.Query, table *analyze.Source, exprs []*pg.Node, prober *analyze.Prober) map[*pg.Node]string {
	return newMatcher(query, table, s, exprs, prober).measures
}

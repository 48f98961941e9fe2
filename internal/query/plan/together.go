package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// combinations finds which of a grouping's aggregates each expression reads, at its own level or above.
type combinations struct {
	grouping *analyze.Grouping
	all      [][]int
	columns  map[*analyze.Select][][]int
}

func combinationsOf(query *analyze.Query, g *analyze.Grouping) *combinations {
	c := &combinations{grouping: g, columns: map[*analyze.Select][][]int{}}
	if len(g.Aggregates) > 1 {
		c.columnsOf(query.Root)
	}
	return c
}

func (c *combinations) has(a, b int) bool {
	return slices.ContainsFunc(c.all, func(read []int) bool { return slices.Contains(read, a) && slices.Contains(read, b) })
}

// keepTogether leaves to the sample each exact aggregate that an expression combines with an estimate of
// its kind. Their errors then cancel: with an exact divisor, a share of 98% would be as rough as its
// count of rows, and might come out as 104%.
func (c *combinations) keepTogether(exact, sampled []int) (apart, together []int) {
	addsUp := func(index int) bool {
		a := c.grouping.Aggregates[index]
		return a.Check() == nil && a.Family().FromTotals != nil
	}
	apart = slices.Clone(exact)
	together = slices.Clone(sampled)
	for next := 0; next < len(together); next++ {
		estimated := together[next]
		apart = slices.DeleteFunc(apart, func(index int) bool {
			combined := addsUp(index) && addsUp(estimated) && c.has(index, estimated)
			if combined {
				together = append(together, index)
			}
			return combined
		})
	}
	slices.Sort(together)
	return apart, together
}

// covariances counts the pairs of a part's estimates that some expression combines.
func (c *combinations) covariances(part Part) (pairs int) {
	for i, a := range part.Indexes {
		for _, b := range part.Indexes[:i] {
			if part.Source == FromSample && c.has(a, b) {
				pairs++
			}
		}
	}
	return pairs
}

// columnsOf notes a Select's expressions, and returns what each of its columns reads.
func (c *combinations) columnsOf(s *analyze.Select) (columns [][]int) {
	if known, ok := c.columns[s]; ok {
		return known
	}
	for _, arm := range s.Arms {
		for at, read := range c.columnsOf(arm) {
			if at == len(columns) {
				columns = append(columns, nil)
			}
			columns[at] = slices.Compact(slices.Sorted(slices.Values(append(columns[at], read...))))
		}
	}
	for _, input := range s.Inputs {
		c.columnsOf(input.Select)
	}
	for _, scalar := range s.Scalars {
		c.columnsOf(scalar.Select)
	}
	for _, target := range s.Tree.TargetList {
		columns = append(columns, c.note(s, target))
	}
	for _, expression := range append(sqltree.Conjuncts(s.Tree.WhereClause, s.Tree.HavingClause), s.Tree.SortClause...) {
		c.note(s, expression)
	}
	c.columns[s] = columns
	return columns
}

func (c *combinations) note(s *analyze.Select, expression *pg.Node) (read []int) {
	sqltree.Walk(expression, func(node *pg.Node) bool {
		if ref, ok := c.grouping.Refs[node]; ok && ref.Kind == analyze.AggregateRef && s.Grouping == c.grouping {
			read = append(read, ref.Index)
		}
		for _, input := range s.Inputs {
			if at, columns := input.ColumnAt(node), c.columns[input.Select]; at >= 0 && at < len(columns) {
				read = append(read, columns[at]...)
			}
		}
		return true
	})
	slices.Sort(read)
	read = slices.Compact(read)
	c.all = append(c.all, read)
	return read
}

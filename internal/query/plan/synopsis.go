package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// synopsis is a block's FROM and WHERE without the joins that a sample has made already (paper §2).
type synopsis struct {
	block  Block
	sample Sample
	// absorbed has the table, and then the dimensions that the sample stands in for. joins has the
	// alias that the sample knows each by.
	absorbed []*analyze.Source
	joins    []string

	from, conditions []*pg.Node
	// matched holds the conditions that stand in for inner joins.
	matched []*pg.Node
}

// absorbJoins takes out as many joins as it can. Where it cannot, the query keeps them all, which
// is slower but as right.
func absorbJoins(block Block, sample Sample) synopsis {
	g := block.Grouping
	unchanged := synopsis{
		block: block, sample: sample, absorbed: []*analyze.Source{block.Table}, joins: []string{""},
		from: g.From, conditions: g.Where,
	}
	if !g.PlainJoins {
		return unchanged
	}
	s := unchanged
	s.conditions = g.Conditions
	for i, join := range sample.Design.Joins {
		for _, source := range g.Sources {
			if source.Relation.OID == sample.Dimensions[i].OID && s.absorb(source, join) {
				break
			}
		}
	}
	s.from = nil
	for _, source := range g.Sources {
		if source != block.Table && slices.Contains(s.absorbed, source) {
			continue
		}
		if source.Nullable {
			return unchanged
		}
		s.from = append(s.from, source.Item)
	}
	if len(s.absorbed) == 1 || !s.storesAll() {
		return unchanged
	}
	return s
}

// absorb takes a dimension in if it is joined to its parent as in the sample. A LEFT JOIN must have
// no other condition.
func (s *synopsis) absorb(dimension *analyze.Source, join catalog.Join) bool {
	parent := slices.Index(s.joins, join.Parent)
	key, stored := s.sample.stored(join.Alias, join.To[0])
	whole := dimension.Item.GetRangeVar().Inh || !dimension.Relation.HasChildren
	if parent < 0 || !stored || !whole || slices.Contains(s.absorbed, dimension) {
		return false
	}
	rest := slices.Clone(s.conditions)
	if dimension.Nullable {
		rest = slices.Clone(dimension.On)
	}
	for i, column := range join.To {
		from := sqltree.Column(s.absorbed[parent].Alias, join.From[i])
		at := dimension.Equating(rest, column, func(node *pg.Node) bool { return sqltree.Equal(node, from) })
		if at < 0 {
			return false
		}
		rest = slices.Delete(rest, at, at+1)
	}
	if !dimension.Nullable {
		s.conditions = rest
		s.matched = append(s.matched, sqltree.NullTest(sqltree.Column(s.block.Table.Alias, key.Name), pg.NullTestType_IS_NOT_NULL))
	} else if len(rest) > 0 {
		return false
	}
	s.absorbed = append(slices.Clip(s.absorbed), dimension)
	s.joins = append(slices.Clip(s.joins), join.Alias)
	return true
}

// storesAll reports whether the sample has every column of the absorbed dimensions that is still read.
func (s *synopsis) storesAll() bool {
	g := s.block.Grouping
	read := slices.Concat(s.conditions, s.block.rowExpressions()[len(g.From)+len(g.Where):])
	for i, source := range s.absorbed {
		for _, name := range ColumnsOf(source, read...) {
			if _, ok := s.sample.stored(s.joins[i], name); !ok {
				return false
			}
		}
	}
	return true
}

// redirect returns an expression that reads the sample's copies of the dimensions' columns.
func (s *synopsis) redirect(expr *pg.Node) *pg.Node {
	if len(s.absorbed) == 1 {
		return expr
	}
	return sqltree.Replace(expr, func(node *pg.Node) *pg.Node {
		at := slices.Index(s.absorbed, s.block.Grouping.SourceOf(node))
		if at < 0 {
			return nil
		}
		_, name, _ := sqltree.ColumnName(node)
		if column, ok := s.sample.stored(s.joins[at], name); ok {
			return sqltree.Column(s.block.Table.Alias, column.Name)
		}
		return nil
	})
}

func (s *synopsis) redirectAll(exprs []*pg.Node) []*pg.Node {
	redirected := make([]*pg.Node, len(exprs))
	for i, expr := range exprs {
		redirected[i] = s.redirect(expr)
	}
	return redirected
}

package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// scope is what the names at one place in a query can mean.
type scope struct {
	// ranges are the visible items of the FROM clause of level.
	ranges []*rangeEntry
	level  *level
	outer  *scope
	ctes   *cteScope
}

// level is one SELECT while it is being bound.
type level struct {
	// references counts the uses of its columns so far.
	references int
	// ctes are those that its WITH clause must have, each after those that it reads.
	ctes []*cte
	// hasSets is set when it has grouping sets.
	hasSets bool
}

// rangeEntry is an item of FROM as names see it.
type rangeEntry struct {
	// schema is set for a relation that has no alias. The name is empty for a join that has none.
	schema, name string
	columns      []boundColumn
	// hidden is set when its columns need its name, because a join above it offers them too.
	hidden bool
	// source is nil for a join and for a merged subquery, which are no items of the bound FROM.
	source   *Source
	nullable bool
	// renamed is set when a whole row of source has other field names than the query sees.
	renamed bool
	// view is set for a view that its query stands in for, whose rows lack the view's type.
	view bool
}

// boundColumn is a name, and the expression that it stands for.
type boundColumn struct {
	name string
	expr *pg.Node
}

func columnNamed(columns []boundColumn, name string) *pg.Node {
	for _, column := range columns {
		if column.name == name {
			return column.expr
		}
	}
	return nil
}

// seeing returns the scope with other items of its level visible.
func (s *scope) seeing(ranges ...[]*rangeEntry) *scope {
	return &scope{ranges: slices.Concat(ranges...), level: s.level, outer: s.outer, ctes: s.ctes}
}

// offered returns the columns that need no qualifier, in the order of *.
func offered(ranges []*rangeEntry) []boundColumn {
	var columns []boundColumn
	for _, entry := range ranges {
		if !entry.hidden {
			columns = append(columns, entry.columns...)
		}
	}
	return columns
}

// ownColumn returns what a bare name means at the scope's own level, or nil.
func (s *scope) ownColumn(name string) *pg.Node {
	for _, entry := range s.ranges {
		if expr := columnNamed(entry.columns, name); expr != nil && !entry.hidden {
			return expr
		}
	}
	return nil
}

// column returns what a bare name means, or nil.
func (s *scope) column(name string) *pg.Node {
	for ; s != nil; s = s.outer {
		if expr := s.ownColumn(name); expr != nil {
			s.level.references++
			return expr
		}
	}
	return nil
}

// entry returns the item that a qualifier means, or nil.
func (s *scope) entry(qualifier []string) *rangeEntry {
	name := qualifier[len(qualifier)-1]
	schema := ""
	if len(qualifier) > 1 {
		schema = qualifier[len(qualifier)-2]
	}
	for ; s != nil; s = s.outer {
		for _, entry := range s.ranges {
			if entry.name == name && (schema == "" || schema == entry.schema) {
				s.level.references++
				return entry
			}
		}
	}
	return nil
}

// outerReferences counts the uses so far of the columns of the levels around the scope's own.
func (s *scope) outerReferences() (count int) {
	for outer := s.outer; outer != nil; outer = outer.outer {
		count += outer.level.references
	}
	return count
}

package plan

import (
	"cmp"
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// Block is an aggregation, and the table in it that a sample is to stand in for.
type Block struct {
	Grouping *analyze.Grouping
	Table    *analyze.Source
}

// Population returns about how many rows a relation has, and whether a sample may stand in for it.
type Population func(*analyze.Relation) (rows int64, sampled bool)

// Blocks returns the aggregations that samples could answer, whatever those store. It returns a
// reason instead if the query's shape rules them out.
func Blocks(query *analyze.Query, population Population) (blocks []Block, reason string) {
	blocks = findBlocks(query, population)
	for _, block := range blocks {
		reason = cmp.Or(reason, block.obstacle())
	}
	if reason = cmp.Or(reason, readWhole(query, blocks, nil, population)); reason != "" {
		return nil, reason
	}
	return blocks, ""
}

// findBlocks returns each aggregation over a sampled table whose results reach the user.
func findBlocks(query *analyze.Query, population Population) (blocks []Block) {
	seen := map[*analyze.Select]bool{}
	var visit func(*analyze.Select)
	visit = func(s *analyze.Select) {
		if seen[s] {
			return
		}
		seen[s] = true
		if s.Grouping != nil {
			table := largest(s.Grouping.Tables, population)
			if table == nil {
				return
			}
			blocks = append(blocks, Block{s.Grouping, table})
		}
		for _, arm := range s.Arms {
			visit(arm)
		}
		for _, input := range s.Inputs {
			visit(input.Select)
		}
		for _, scalar := range s.Scalars {
			visit(scalar.Select)
		}
	}
	visit(query.Root)
	return blocks
}

// largest picks the table to sample, since the others are read whole.
func largest(tables []*analyze.Source, population Population) (best *analyze.Source) {
	var most int64
	for _, table := range tables {
		if rows, sampled := population(table.Relation); sampled && (best == nil || rows > most) {
			best, most = table, rows
		}
	}
	return best
}

func (b Block) obstacle() string {
	g := b.Grouping
	if b.Table.Obstacle != "" {
		return b.Table.Obstacle
	}
	for _, a := range g.Aggregates {
		if err := a.Check(); err != nil {
			return err.Error()
		}
	}
	name := pgsql.Display(b.Table.Relation.Name)
	sameTable := func(other *analyze.Source) bool {
		return other != b.Table && other.Relation.OID == b.Table.Relation.OID
	}
	switch {
	case g.Obstacle != "":
		return g.Obstacle
	case !slices.Contains(g.Sources, b.Table):
		return name + " is read through a UNION ALL"
	case g.Unsortable && g.Sets != nil:
		return "a key of the grouping sets has a type that cannot be sorted"
	case slices.ContainsFunc(g.Tables, sameTable) || slices.ContainsFunc(g.Others, sameTable):
		return name + " is read more than once (a self-join, or a subquery over the same table), and a sample holds too few of the matching rows"
	}
	for _, column := range ColumnsOf(b.Table, b.rowExpressions()...) {
		if _, known := b.Table.Relation.Column(column); !known && analyze.IsSystemColumn(column) {
			return "a sample does not have the system column " + column
		} else if !known {
			return "a row of " + name + " is used as a whole"
		}
	}
	return ""
}

// readWhole says why no table is sampled, or why one is also read whole, which saves nothing.
func readWhole(query *analyze.Query, whole []Block, byUnit []*analyze.Source, population Population) string {
	var blocks []Block
	for _, block := range whole {
		blocks = append(blocks, block.sampled(population)...)
	}
	for _, table := range byUnit {
		blocks = append(blocks, Block{Table: table})
	}
	for _, table := range query.Tables {
		if _, sampled := population(table.Relation); !sampled || slices.ContainsFunc(blocks, func(b Block) bool { return b.Table == table }) {
			continue
		}
		if blocks == nil || slices.ContainsFunc(blocks, func(b Block) bool { return b.Table.Relation.OID == table.Relation.OID }) {
			return cmp.Or(table.Obstacle, fmt.Sprintf(analyze.InCondition, pgsql.Display(table.Relation.Name)))
		}
	}
	if blocks == nil {
		return "no table in the query has a sample"
	}
	return ""
}

// rowExpressions returns all that is computed from the rows before they are grouped.
func (b Block) rowExpressions() []*pg.Node {
	nodes := slices.Concat(b.Grouping.From, b.Grouping.Where, b.Grouping.Keys)
	for _, a := range b.Grouping.Aggregates {
		nodes = append(nodes, a.Filter)
		for _, arg := range a.Args {
			nodes = append(nodes, arg.Expr)
		}
	}
	return nodes
}

// ColumnsOf returns the sorted names of a source's columns in expressions, with "" for its whole row.
func ColumnsOf(source *analyze.Source, nodes ...*pg.Node) (names []string) {
	sqltree.WalkAll(nodes, func(node *pg.Node) bool {
		if table, name, _ := sqltree.ColumnName(node); table == source.Alias {
			names = sqltree.AppendNew(names, name)
		}
		return true
	})
	slices.Sort(names)
	return names
}

package rewrite

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// reading is a block's rows as one sample would give them. It owns copies of the block's nodes.
type reading struct {
	*place
	block  *block
	sample Sample
	// rows has the block's FROM and WHERE. Its select list holds keys, and for each aggregate the
	// argument and the FILTER, which may be nil.
	rows                *pg.SelectStmt
	keys, args, filters []*pg.Node

	// columns are the sample's columns that the query reads.
	columns []string
	// absorbed counts the joins that a join synopsis has made already, and matched holds the
	// conditions that stand in for the inner ones.
	absorbed int
	matched  []*pg.Node
	// alone is set when FROM is just the table, and fansOut when one of its rows may become several.
	alone, fansOut bool

	alignment
	// totals holds each aggregate's SQL over the strata view, if exact totals answer them all.
	totals []string
}

func (b *block) newReading(from []*pg.Node, relation Relation, sample Sample) (*reading, error) {
	g := &reading{block: b, sample: sample, rows: clone(newSelect(nil, from))}
	own := func(node *pg.Node) *pg.Node {
		if node != nil {
			node = clone(node)
			g.rows.TargetList = append(g.rows.TargetList, target("", node))
		}
		return node
	}
	for _, key := range b.keys {
		g.keys = append(g.keys, own(key))
	}
	for _, a := range b.aggregates {
		g.args, g.filters = append(g.args, own(a.arg)), append(g.filters, own(a.call.AggFilter))
	}
	if b.query.WhereClause != nil {
		g.rows.WhereClause = clone(b.query.WhereClause)
	}
	places := b.findPlaces(g.rows, nil, nil)
	g.place = places[slices.IndexFunc(places, func(p *place) bool { return p.relation.OID == relation.OID && p.obstacle == nil })]

	if err := g.findColumns(); err != nil {
		return nil, err
	}
	g.absorbJoins()
	g.alone = len(g.steps) == 1 && len(g.rows.FromClause) == 1 && g.rows.FromClause[0] == g.last().item
	g.fansOut = slices.ContainsFunc(g.steps, g.multipliesRows)
	g.align()
	g.findTotals()
	return g, nil
}

// rowsExcept returns the rows with the sampled table itself blanked out, for what else they read.
func (g *reading) rowsExcept() *pg.SelectStmt {
	g.last().item.Node = g.block.rawTable("", g.last().alias).Node
	return g.rows
}

// outerAlias returns the alias through which the block knows an unqualified column.
func (g *reading) outerAlias(column string) string {
	if _, ok := g.columnOf(columnNode(column)); ok {
		return g.last().alias
	}
	return "_keys"
}

// stored returns the sample's copy of a column of the table, or of the dimension with that alias.
func (g *reading) stored(join, name string) (catalog.Column, bool) {
	for _, column := range g.sample.Design.Columns {
		if column.Join == join && (join == "" && column.Name == name || join != "" && column.Source == name) {
			return column, true
		}
	}
	return catalog.Column{}, false
}

var systemColumns = []string{"ctid", "tableoid", "xmin", "xmax", "cmin", "cmax"}

// hiddenPrefix starts the names of the sample's own columns where they stand beside users' tables.
const hiddenPrefix = "_congress"

// findColumns lists the table's columns that the query may read, and refuses if one is not stored.
// It goes by name alone, so a doubt costs an exact answer and never a wrong one.
func (g *reading) findColumns() error {
	var names []string
	var err error
	natural, starred := false, false
	walk(selectNode(g.rows), func(node *pg.Node) bool {
		if join := node.GetJoinExpr(); join != nil {
			names, natural = append(names, stringsOf(join.UsingClause)...), natural || join.IsNatural
		}
		if column := node.GetResTarget(); column != nil && isStar(column.Val) && !slices.Contains(g.rows.TargetList, node) {
			starred = true
			return false
		}
		if qualifier, name, ok := columnName(node); ok && err == nil {
			if err = g.checkReference(node); qualifier == "" || g.leadsToTable(qualifier) {
				names = append(names, name)
			}
		}
		return true
	})
	renamed := slices.ContainsFunc(g.steps, func(s step) bool { return len(g.block.aliasOf(s.item).Colnames) > 0 })
	if renamed && starred {
		return refuse("a list of aliases renames the columns of * over %s", g.name)
	}
	for _, field := range g.relation.Columns {
		needed := natural || slices.Contains(names, field.Name)
		if _, ok := g.stored("", field.Name); needed && !ok {
			return refuse("the sample %s does not store the column %s", pgsql.Display(g.sample.Name), pgsql.Display(field.Name))
		} else if needed {
			g.columns = append(g.columns, field.Name)
		}
	}
	return err
}

func isStar(node *pg.Node) bool {
	_, name, _ := columnName(node)
	return name == "*"
}

// leadsToTable reports whether a qualifier may be a way to the table's columns.
func (g *reading) leadsToTable(qualifier string) bool {
	found := false
	for _, s := range g.steps {
		found = found || s.alias == qualifier
		eachJoin(s.query.FromClause, func(join *pg.JoinExpr) { found = found || join.Alias.GetAliasname() == qualifier })
	}
	return found
}

// checkReference refuses a reference to what the table has and a sample does not. It drops the
// schema from the table's name, which the sample stands under as an alias.
func (g *reading) checkReference(node *pg.Node) error {
	qualifier, name, _ := columnName(node)
	ours, known := qualifier == g.last().alias, hasField(g.relation.Columns, name)
	if fields := node.GetColumnRef().Fields; ours && len(fields) > 2 {
		if fields[len(fields)-3].GetString_().GetSval() != g.sample.Table.Schema {
			return refuse("two tables in the query are named %s", g.name)
		}
		node.GetColumnRef().Fields = fields[len(fields)-2:]
	}
	switch {
	case strings.HasPrefix(name, hiddenPrefix):
		return refuse("the column %s has a name that samples use", name)
	case (ours || qualifier == "") && slices.Contains(systemColumns, name):
		return refuse("a sample does not have the system column %s", name)
	case name == "*" && g.leadsToTable(qualifier), qualifier == "" && !known && g.leadsToTable(name), ours && !known && len(g.steps) == 1:
		return refuse("a row of %s is used as a whole", g.name)
	}
	return nil
}

// standIn puts a query over the sample in the table's place, and hands its hidden columns up to the
// block. It returns the references by which the block reads them.
func (g *reading) standIn(from string, hidden, copies []string) []*pg.Node {
	list := slices.Clone(copies)
	for _, name := range hidden {
		list = append(list, name+" AS "+hiddenPrefix+name)
	}
	for _, name := range g.columns {
		list = append(list, pgsql.Ident(name))
	}
	table := g.last()
	table.item.Node = g.block.rawTable("SELECT "+strings.Join(list, ", ")+" FROM "+from, table.alias).Node
	table.query.WhereClause = conjunction(append(conjuncts(table.query.WhereClause), g.matched...))

	references := make([]*pg.Node, len(hidden))
	for i, name := range hidden {
		// Each subquery gives the column a new name, since a * beside it passes on the old one too.
		references[i] = columnNode(hiddenPrefix + name)
		for depth := len(g.steps) - 1; depth > 0; depth-- {
			query, renamed := g.steps[depth].query, fmt.Sprintf("%s%s_%d", hiddenPrefix, name, depth)
			query.TargetList, references[i] = append(query.TargetList, target(renamed, references[i])), columnNode(renamed)
		}
	}
	return references
}

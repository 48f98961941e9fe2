package rewrite

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// maxInlined bounds the copies of CTEs, whose number can double with each CTE.
const maxInlined = 64

// place is where a sampled table stands below an aggregate.
type place struct {
	relation Relation
	name     string
	// steps leads from the block down to the table, through subqueries that pass its rows on.
	steps []step
	// obstacle says why no sample can stand there, if none can.
	obstacle error
}

// step is a query, and the item of its FROM that is or holds the sampled table.
type step struct {
	query *pg.SelectStmt
	item  *pg.Node
	alias string
}

func (p *place) last() step { return p.steps[len(p.steps)-1] }

// columnOf returns the name of the table's column that a node of the block itself refers to.
func (p *place) columnOf(node *pg.Node) (string, bool) {
	qualifier, name, ok := columnName(node)
	return name, ok && len(p.steps) == 1 && (qualifier == p.last().alias || qualifier == "" && hasField(p.relation.Columns, name))
}

// findTable picks the table that a sample is to stand in for: the largest, since the others are
// read whole. It returns the block's FROM with the CTEs that lead to sampled tables written out.
func (b *block) findTable() ([]*pg.Node, *place, error) {
	rows := clone(newSelect(nil, b.query.FromClause))
	places := b.findPlaces(rows, nil, nil)
	if b.options.Sample != "" {
		places = slices.DeleteFunc(places, func(p *place) bool {
			return !slices.ContainsFunc(p.relation.Samples, func(s Sample) bool { return s.Name == b.options.Sample })
		})
	}
	if len(places) == 0 {
		b.leave(clauses(b.query), b.inner, reasonInCondition)
		return nil, nil, nil
	}
	largest := slices.MaxFunc(places, func(a, b *place) int { return cmp.Compare(population(a.relation), population(b.relation)) })
	return rows.FromClause, largest, largest.obstacle
}

func population(relation Relation) (rows int64) {
	for _, sample := range relation.Samples {
		rows = max(rows, sample.Population)
	}
	return rows
}

// findPlaces returns the places of the sampled tables in a query's FROM, in a fixed order.
func (b *block) findPlaces(query *pg.SelectStmt, above []step, obstacle func(name string) error) (places []*place) {
	eachItem(query.FromClause, false, func(item *pg.Node, nullable bool) {
		if !b.touchesSample(item, b.inner) {
			return
		}
		obstacle := obstacle
		if nullable {
			obstacle = func(name string) error {
				return refuse("%s is on the nullable side of an outer join, where a row left out of the sample would look like no match", name)
			}
		}
		b.inlineCTE(item)
		steps := append(slices.Clip(above), step{query, item, b.aliasOf(item).GetAliasname()})
		subquery := item.GetRangeSubselect().GetSubquery().GetSelectStmt()
		if table := item.GetRangeVar(); table != nil && b.inner.lookup(table) == nil {
			places = append(places, b.newPlace(table, steps, obstacle))
		} else if subquery != nil && b.blocksRows(subquery) == "" {
			places = append(places, b.findPlaces(subquery, steps, obstacle)...)
		} else {
			b.eachSampledTable(item, b.inner, func(table *pg.RangeVar, _ Relation) {
				places = append(places, b.newPlace(table, steps, func(name string) error { return refuse(b.whyBlocked(item), name) }))
			}, func(*scope) {})
		}
	})
	return places
}

func (b *block) newPlace(table *pg.RangeVar, steps []step, obstacle func(name string) error) *place {
	p := &place{relation: b.facts.Relations[relationName(table)], name: pgsql.Display(table.Relname), steps: steps}
	switch {
	case obstacle != nil:
		p.obstacle = obstacle(p.name)
	case !table.Inh && p.relation.HasChildren:
		p.obstacle = refuse("ONLY %s leaves out the table's children, and its sample does not", p.name)
	case len(table.Alias.GetColnames()) > 0:
		p.obstacle = refuse("the columns of %s are renamed in FROM", p.name)
	}
	return p
}

// blocksRows says why a subquery's rows do not each come from one row of its FROM, or returns "".
// The reason takes the name of the sampled table.
func (r *rewriter) blocksRows(query *pg.SelectStmt) string {
	hasWindow := false
	eachOwnNode(slices.Concat(query.TargetList, query.SortClause), func(node *pg.Node) {
		hasWindow = hasWindow || node.GetFuncCall().GetOver() != nil
	})
	switch {
	case query.Larg != nil:
		return "%s is read through a set operation below the aggregate"
	case r.aggregates(query):
		return "the query aggregates the aggregates of %s, which a sample would bias"
	case query.LimitCount != nil || query.LimitOffset != nil:
		return "LIMIT or OFFSET picks rows of %s before they are aggregated"
	case query.DistinctClause != nil:
		return "DISTINCT picks rows of %s before they are aggregated"
	case hasWindow:
		return "a window function sees rows of %s before they are aggregated"
	case query.WithClause != nil:
		return "%s is read through a subquery that has a WITH clause of its own"
	}
	return ""
}

func (b *block) whyBlocked(item *pg.Node) string {
	query := item.GetRangeSubselect().GetSubquery().GetSelectStmt()
	if table := item.GetRangeVar(); table != nil {
		link := b.inner.lookup(table)
		if link.clause.Recursive {
			return "%s is read through WITH RECURSIVE"
		}
		query = link.cte.Ctequery.GetSelectStmt()
	}
	switch {
	case item.GetRangeTableSample() != nil:
		return "the query already takes a TABLESAMPLE of %s"
	case query == nil:
		return "%s is read by the argument of a function in FROM"
	}
	return cmp.Or(b.blocksRows(query), "%s is read through a CTE that cannot be merged into the query")
}

// inlineCTE replaces the name of a CTE that passes rows on by its query, provided that each name
// in that query means the same here.
func (b *block) inlineCTE(item *pg.Node) {
	table := item.GetRangeVar()
	if table == nil {
		return
	}
	link := b.inner.lookup(table)
	if link == nil || link.clause.Recursive || b.inlined >= maxInlined {
		return
	}
	body := link.cte.Ctequery.GetSelectStmt()
	movable := b.blocksRows(body) == ""
	for _, name := range tablesRead(body, nil) {
		movable = movable && link.bodyScope().lookup(name) == b.inner.lookup(name)
	}
	if !movable {
		return
	}
	b.inlined++
	alias := b.aliasOf(item)
	alias.Colnames = append(alias.Colnames, link.cte.Aliascolnames[min(len(alias.Colnames), len(link.cte.Aliascolnames)):]...)
	item.Node = &pg.Node_RangeSubselect{RangeSubselect: &pg.RangeSubselect{Subquery: selectNode(clone(body)), Alias: alias}}
}

package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// cte is one item of a WITH clause. It is bound when a query first reads it as it stands, so one
// that is merged wherever it is read, or never read, drops out.
type cte struct {
	raw       *pg.CommonTableExpr
	recursive bool
	// owner has the WITH clause. The CTE's own query sees outer and visible.
	owner   *level
	outer   *scope
	visible *cteScope

	name    string
	columns []string
	// bound is nil until its query has been bound.
	bound *pg.Node
}

// cteScope is a chain of the CTEs that a query can see, innermost first. Nil is the empty one.
type cteScope struct {
	cte   *cte
	outer *cteScope
}

// enter returns the CTEs that the query with this WITH clause sees.
func (s *cteScope) enter(with *pg.WithClause, owner *level, outer *scope) *cteScope {
	inner := s
	for _, node := range with.GetCtes() {
		inner = &cteScope{&cte{raw: node.GetCommonTableExpr(), recursive: with.Recursive, owner: owner, outer: outer, visible: inner}, inner}
	}
	for link := inner; link != s && with.Recursive; link = link.outer {
		link.cte.visible = inner
	}
	return inner
}

// lookup returns the CTE that a name in FROM means, or nil if it means a relation.
func (s *cteScope) lookup(table *pg.RangeVar) *cte {
	for ; s != nil && table.Schemaname == ""; s = s.outer {
		if s.cte.raw.Ctename == table.Relname {
			return s.cte
		}
	}
	return nil
}

func (c *cte) body() *pg.SelectStmt { return c.bound.GetCommonTableExpr().Ctequery.GetSelectStmt() }

func (b *binder) cteReference(c *cte, alias *pg.Alias, at position) boundItem {
	body := c.raw.Ctequery.GetSelectStmt()
	if at.aggregated && !c.recursive && (b.functions.whyRowsChange(body) == "" || stacksRows(body)) && b.mayInline() {
		bound := b.query(body, c.outer, c.visible, at.merging)
		names := renamed(renamed(bound.names, &pg.Alias{Colnames: c.raw.Aliascolnames}), alias)
		return b.subquery(bound, &pg.Alias{Aliasname: alias.Aliasname, Colnames: sqltree.Strings(names...)}, false, at)
	}
	if c.name == "" {
		b.bindCTE(c)
	}
	name := c.name
	if alias.Aliasname != c.raw.Ctename || b.sources[name] != nil {
		name = b.unique(alias.Aliasname)
	}
	visible := renamed(c.columns, alias)
	source := b.addSource(name, sqltree.Table("", c.name, name), distinctNames(visible))
	source.cte = c
	if !slices.Equal(source.Columns, c.columns) {
		source.Item.GetRangeVar().Alias = &pg.Alias{Aliasname: name, Colnames: sqltree.Strings(source.Columns...)}
	}
	return expose(source, alias.Aliasname, visible, at)
}

func (b *binder) bindCTE(c *cte) {
	c.name = b.unique(c.raw.Ctename)
	b.ctes[c.name] = c
	body := c.raw.Ctequery.GetSelectStmt()
	if c.recursive && body.Larg != nil { // The first arm names the columns that the second reads.
		c.nameColumns(b.query(body.Larg, c.outer, c.visible.enter(body.WithClause, &level{}, c.outer), merging{}))
	}
	bound := b.query(body, c.outer, c.visible, merging{})
	c.nameColumns(bound)
	c.bound = &pg.Node{Node: &pg.Node_CommonTableExpr{CommonTableExpr: &pg.CommonTableExpr{
		Ctename: c.name, Aliascolnames: c.raw.Aliascolnames, Ctematerialized: c.raw.Ctematerialized,
		Ctequery: sqltree.SelectNode(bound.tree), SearchClause: c.raw.SearchClause, CycleClause: c.raw.CycleClause,
	}}}
	c.owner.ctes = append(c.owner.ctes, c)
}

func (c *cte) nameColumns(bound boundSelect) {
	c.columns = renamed(bound.names, &pg.Alias{Colnames: c.raw.Aliascolnames})
	if search := c.raw.SearchClause; search != nil {
		c.columns = append(c.columns, search.SearchSeqColumn)
	}
	if cycle := c.raw.CycleClause; cycle != nil {
		c.columns = append(c.columns, cycle.CycleMarkColumn, cycle.CyclePathColumn)
	}
}

// withClause returns nil for no CTEs. As names are unique, RECURSIVE changes nothing for those that are not.
func withClause(ctes []*cte) *pg.WithClause {
	if len(ctes) == 0 {
		return nil
	}
	with := &pg.WithClause{}
	for _, c := range ctes {
		with.Ctes = append(with.Ctes, c.bound)
		with.Recursive = with.Recursive || c.recursive
	}
	return with
}

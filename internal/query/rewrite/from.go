package rewrite

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// eachItem visits the items of a FROM clause that are not joins, and says whether an outer join
// can put NULLs in their place.
func eachItem(from []*pg.Node, nullable bool, visit func(item *pg.Node, nullable bool)) {
	for _, item := range from {
		join := item.GetJoinExpr()
		if join == nil {
			visit(item, nullable)
			continue
		}
		full := nullable || join.Jointype == pg.JoinType_JOIN_FULL
		eachItem([]*pg.Node{join.Larg}, full || join.Jointype == pg.JoinType_JOIN_RIGHT, visit)
		eachItem([]*pg.Node{join.Rarg}, full || join.Jointype == pg.JoinType_JOIN_LEFT, visit)
	}
}

// eachJoin visits the joins of a FROM clause, inner ones first.
func eachJoin(from []*pg.Node, visit func(*pg.JoinExpr)) {
	for _, item := range from {
		if join := item.GetJoinExpr(); join != nil {
			eachJoin([]*pg.Node{join.Larg, join.Rarg}, visit)
			visit(join)
		}
	}
}

// aliasOf returns the alias of a table, CTE or subquery in FROM, giving it one if it has none. It
// returns nil for any other item.
func (r *rewriter) aliasOf(item *pg.Node) *pg.Alias {
	if table := item.GetRangeVar(); table != nil {
		if table.Alias == nil {
			return &pg.Alias{Aliasname: table.Relname}
		}
		return table.Alias
	}
	if subquery := item.GetRangeSubselect(); subquery != nil && subquery.Alias == nil {
		subquery.Alias = &pg.Alias{Aliasname: r.newName("_subquery")}
	}
	return item.GetRangeSubselect().GetAlias()
}

// relationAt returns the relation that an item of FROM names, if it does so without renaming columns.
func (r *rewriter) relationAt(item *pg.Node, visible *scope) (Relation, bool) {
	table := item.GetRangeVar()
	if table == nil || visible.lookup(table) != nil || len(table.Alias.GetColnames()) > 0 {
		return Relation{}, false
	}
	relation, ok := r.facts.Relations[relationName(table)]
	return relation, ok
}

// columnsOf returns the columns of items of FROM, asking the server unless they are all tables.
func (r *rewriter) columnsOf(from []*pg.Node, visible *scope) ([]Field, error) {
	var fields []Field
	known := true
	eachItem(from, false, func(item *pg.Node, _ bool) {
		relation, ok := r.relationAt(item, visible)
		fields, known = append(fields, relation.Columns...), known && ok
	})
	if known {
		return fields, nil
	}
	return r.probe(newSelect(starTargets(), from), visible, "the columns of a LATERAL subquery cannot be listed for *")
}

func hasField(fields []Field, name string) bool {
	return slices.ContainsFunc(fields, func(field Field) bool { return field.Name == name })
}

// namedColumns is like columnsOf for one item, but first renames columns that share a name, so
// that each can be referred to. No valid query mentions them by the old one.
func (r *rewriter) namedColumns(item *pg.Node, visible *scope) ([]Field, error) {
	fields, err := r.columnsOf([]*pg.Node{item}, visible)
	if err != nil {
		return nil, err
	}
	fields = slices.Clone(fields)
	names, seen, renamed := make([]string, len(fields)), map[string]bool{}, false
	for i := range fields {
		if seen[fields[i].Name] {
			fields[i].Name, renamed = r.newName("_twin"), true
		}
		names[i], seen[fields[i].Name] = fields[i].Name, true
	}
	if alias := r.aliasOf(item); renamed {
		alias.Colnames = stringNodes(names)
		if table := item.GetRangeVar(); table != nil {
			table.Alias = alias
		}
	}
	return fields, nil
}

// expandStars replaces * and t.* in the select list by the columns that they stand for.
func (l *level) expandStars() error {
	var list []*pg.Node
	for _, column := range l.query.TargetList {
		qualifier, name, _ := columnName(column.GetResTarget().Val)
		if name != "*" {
			list = append(list, column)
			continue
		}
		items := l.query.FromClause
		if qualifier != "" {
			items = nil
			eachItem(l.query.FromClause, false, func(item *pg.Node, _ bool) {
				if l.aliasOf(item).GetAliasname() == qualifier {
					items = append(items, item)
				}
			})
		}
		for _, item := range items {
			columns, err := l.starColumns(item)
			if err != nil {
				return err
			}
			list = append(list, targets(columns)...)
		}
	}
	l.query.TargetList = list
	return nil
}

// starColumns returns references to the columns of an item of FROM, in the order of *.
func (l *level) starColumns(item *pg.Node) ([]*pg.Node, error) {
	join := item.GetJoinExpr()
	if join.GetAlias() != nil || join.GetIsNatural() || join == nil && l.aliasOf(item) == nil {
		return nil, refuse("* ranges over a function, a NATURAL join or a join with an alias; list the columns instead")
	}
	var columns []*pg.Node
	if join == nil {
		fields, err := l.namedColumns(item, l.inner)
		for _, field := range fields {
			columns = append(columns, columnNode(l.aliasOf(item).Aliasname, field.Name))
		}
		return columns, err
	}
	merged := stringsOf(join.UsingClause)
	for _, name := range merged {
		columns = append(columns, columnNode(name))
	}
	for _, side := range []*pg.Node{join.Larg, join.Rarg} {
		more, err := l.starColumns(side)
		if err != nil {
			return nil, err
		}
		columns = append(columns, slices.DeleteFunc(more, func(column *pg.Node) bool {
			_, name, _ := columnName(column)
			return slices.Contains(merged, name)
		})...)
	}
	return columns, nil
}

package rewrite

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate"
	"congressd/internal/query/sqltree"
)

// contested applies a LIMIT and an OFFSET to sorted rows, and also keeps the contenders: the rows
// whose interval overlaps that of a row on the other side of either end. Rows whose interval
// lies below _lowest can be neither, and are dropped before the windows that must hold all of theirs.
const contested sqltree.Template = `(SELECT * FROM (
    SELECT *, max({share}) FILTER (WHERE _contender) OVER () AS _doubt FROM (
    SELECT *, ({overlaps}) IS TRUE AS _contender FROM (
    SELECT *, min(_low) FILTER (WHERE _place <= _end) OVER (ROWS UNBOUNDED PRECEDING) AS _lowest FROM (
    SELECT *, row_number() OVER () AS _place, coalesce({offset}::bigint, 0)::float8 AS _start,
           coalesce({offset}::bigint, 0) + coalesce({limit}::bigint::float8, 'Infinity') AS _end,
           coalesce(nullif(_value - _margin, 'NaN'), CASE WHEN _margin = 0 THEN {nulls} ELSE '-Infinity' END) AS _low,
           coalesce(nullif(_value + _margin, 'NaN'), CASE WHEN _margin = 0 THEN {nulls} ELSE 'Infinity' END) AS _high
    FROM ({rows}) AS _sorted ({columns}, _value, _margin)) AS _placed) AS _scanned
    WHERE _place <= _end OR _high >= _lowest OR {contender}) AS _compared) AS _doubted
    WHERE _place > _start AND _place <= _end OR _contender AND _doubt > 0 OR {contender}) AS _contested`

// overlaps holds for a contender at the end {1}, which is the place of the last row before it.
const overlaps sqltree.Template = `CASE WHEN _place <= {1} THEN _low {2} max(_high) FILTER (WHERE _place > {1}) OVER ()
               ELSE min(_low) FILTER (WHERE _place <= {1}) OVER () {2} _high END`

// withContenders returns a level's tree with the contenders of its Ranking kept, and their signals set.
func withContenders(tree *pg.SelectStmt, ranking *estimate.Ranking, named *estimate.Level, holes sqltree.Holes) *pg.SelectStmt {
	parts := rankingParts(tree, ranking)
	var targets []*pg.Node
	var columns []SQL
	for i, target := range tree.TargetList {
		name := target.GetResTarget().Name
		value := sqltree.Name("_c" + strconv.Itoa(i+1))
		columns = append(columns, value)
		switch name {
		case named.Signals[estimate.Doubt].Name:
			value = sqltree.Format("greatest({1}, nullif(_doubt, 0))", value)
		case named.Signals[estimate.Contender].Name:
			parts["contender"] = value
			value = sqltree.Format("{1} OR _contender", value)
		}
		targets = append(targets, sqltree.Target(name, holes.Node(value)))
	}
	parts["columns"] = sqltree.List(columns...)

	rows := sqltree.Shallow(tree)
	rows.TargetList = slices.Concat(tree.TargetList, sqltree.Targets([]*pg.Node{holes.Node(ranking.Value), holes.Node(ranking.Error)}))
	rows.LimitCount = nil
	rows.LimitOffset = nil
	rows.LimitOption = pg.LimitOption_LIMIT_OPTION_DEFAULT
	parts["rows"] = holes.Query(rows)

	from := sqltree.Scope(func(name string) SQL { return parts[name] }).Format(contested)
	wrapped := sqltree.Select(targets, []*pg.Node{holes.Item(from)})
	place := sqltree.Column("_contested", "_place")
	wrapped.SortClause = []*pg.Node{pg.MakeSortByNode(place, pg.SortByDir_SORTBY_DEFAULT, pg.SortByNulls_SORTBY_NULLS_DEFAULT, -1)}
	return wrapped
}

// rankingParts fills the holes of contested that do not depend on the level's columns.
func rankingParts(tree *pg.SelectStmt, ranking *estimate.Ranking) map[string]SQL {
	parts := map[string]SQL{
		"limit": sqltree.Format("NULL"), "offset": sqltree.Format("NULL"), "nulls": sqltree.Format("'-Infinity'::float8"),
		"share": estimate.RelativeError(sqltree.Name("_value"), sqltree.Name("_margin")),
	}
	below := sqltree.Format("<")
	if ranking.Tied {
		below = sqltree.Format("<=")
		parts["share"] = sqltree.Format("coalesce(nullif({1}, 0), 'Infinity')", parts["share"])
	}
	if ranking.NullsFirst {
		parts["nulls"] = sqltree.Format("'Infinity'::float8")
	}
	var ends []SQL
	if tree.LimitOffset != nil {
		parts["offset"] = sqltree.Expr(tree.LimitOffset)
		ends = append(ends, sqltree.Format(overlaps, sqltree.Name("_start"), below))
	}
	if tree.LimitCount != nil {
		parts["limit"] = sqltree.Expr(tree.LimitCount)
		ends = append(ends, sqltree.Format(overlaps, sqltree.Name("_end"), below))
	}
	parts["overlaps"] = sqltree.Join(" OR ", ends)
	return parts
}

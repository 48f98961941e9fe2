package query

import (
	"context"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/sqltree"
)

// listGroups has totals list the groups of a scan. They apply as much of the filter as their keys
// decide, and whole says whether that is all of it. It returns nil if no totals can.
func (e *execution) listGroups(ctx context.Context, scan *plan.Scan) (sizes []groupSize, whole bool, err error) {
	g := scan.Grouping
	filter, ok := decidedByTotals(scan)
	if !ok || g.Sets != nil {
		return nil, false, nil
	}
	holes := sqltree.Holes{}
	listing := sqltree.Select(sqltree.Targets([]*pg.Node{holes.Node(sqltree.Format("count(*)"))}), g.From)
	listing.WhereClause = sqltree.And(filter...)
	listing.GroupClause = g.Keys
	sql, err := sqltree.Print(holes.Query(listing))
	if err != nil {
		return nil, false, nil //nolint:nilerr // There are other signs of missing groups.
	}
	counts, err := e.fromTotalsOnly(ctx, e.statement(sql, nil), scan.Sample.Name)
	if err != nil {
		return nil, false, err
	}
	var total float64
	for _, row := range counts {
		rows, _ := strconv.ParseFloat(string(row[0]), 64)
		sizes = append(sizes, groupSize{share: rows, groups: 1})
		total += rows
	}
	for i := range sizes {
		sizes[i].share /= total
	}
	return sizes, len(filter) == len(g.Where), nil
}

// decidedByTotals returns the most conditions that any totals with all of a scan's keys can apply.
func decidedByTotals(scan *plan.Scan) (best []*pg.Node, ok bool) {
	g := scan.Grouping
	for _, keys := range keysOfTotals(scan.Sample) {
		varies := func(node *pg.Node) bool {
			return slices.ContainsFunc(plan.ColumnsOf(scan.Table, node), func(name string) bool { return !slices.Contains(keys, name) })
		}
		if slices.ContainsFunc(slices.Concat(g.Keys, g.From), varies) {
			continue
		}
		if filter := slices.DeleteFunc(slices.Clone(g.Where), varies); !ok || len(filter) > len(best) {
			best = filter
			ok = true
		}
	}
	return best, ok
}

// keysOfTotals returns the columns by which the strata, and each set, keep totals.
func keysOfTotals(sample plan.Sample) [][]string {
	var strata []string
	for _, group := range sample.Design.Groups {
		if group.Column != "" {
			strata = append(strata, group.Column)
		}
	}
	all := [][]string{strata}
	for _, set := range sample.Design.KeptSets() {
		var keys []string
		for _, column := range set.Columns() {
			keys = append(keys, column.Name)
		}
		all = append(all, keys)
	}
	return all
}

// fromTotalsOnly returns the rows of a query of our own, or nil unless totals give them.
func (e *execution) fromTotalsOnly(ctx context.Context, statement Statement, sample string) ([][][]byte, error) {
	p := &Plan{options: Options{Sample: sample}, binding: &statement.Binding, totalsOnly: true}
	if err := p.prepare(ctx, e.session, statement.SQL, statement.ParamOIDs); resolve.Recoverable(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	answer, err := p.Run(ctx, e.session, statement.Binding)
	if err != nil {
		return nil, err
	}
	return answer.Rows, nil
}

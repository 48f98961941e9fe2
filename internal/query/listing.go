package query

import (
	"context"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/sqltree"
)

// listGroups has totals list the groups of a scan. They apply as much of the filter as their keys
// decide, and whole says whether that is all of it. It returns nil if no totals can.
func (e *execution) listGroups(ctx context.Context, scan *plan.Scan) (sizes []groupSize, whole bool, err error) {
	var rows [][][]byte
	switch filter, decided := decidedByTotals(scan); {
	case scan.Grouping.Sets != nil, scan.Units != nil && !scan.ReadsTableOnce():
	case !slices.Contains(scan.KeysOnStrata, nil):
		rows, err = e.listFromStrata(ctx, scan)
	case decided:
		rows, err = e.listFromTotals(ctx, scan, filter)
		whole = len(filter) == len(scan.Grouping.Where)
	}
	var total float64
	for _, row := range rows {
		size := groupSize{groups: 1}
		size.share, _ = strconv.ParseFloat(string(row[0]), 64)
		if len(row) > 1 {
			size.rate, _ = strconv.ParseFloat(string(row[1]), 64)
		}
		sizes = append(sizes, size)
		total += size.share
	}
	for i := range sizes {
		sizes[i].share /= total
	}
	return sizes, whole, err
}

// listFromStrata returns each group's rows, and the share of them that is sampled.
func (e *execution) listFromStrata(ctx context.Context, scan *plan.Scan) ([][][]byte, error) {
	sql, err := sqltree.Print(estimate.ReachQuery(scan, scan.KeysOnStrata))
	if err != nil {
		return nil, nil //nolint:nilerr // There are other signs of missing groups.
	}
	result, err := e.session.Query(ctx, e.statement(sql, nil))
	if err != nil {
		return nil, err
	}
	return result.Rows, nil
}

// listFromTotals returns each group's rows.
func (e *execution) listFromTotals(ctx context.Context, scan *plan.Scan, filter []*pg.Node) ([][][]byte, error) {
	holes := sqltree.Holes{}
	listing := sqltree.Select(sqltree.Targets([]*pg.Node{holes.Node(sqltree.Format("count(*)"))}), scan.Grouping.From)
	listing.WhereClause = sqltree.And(filter...)
	listing.GroupClause = scan.Grouping.Keys
	sql, err := sqltree.Print(holes.Query(listing))
	if err != nil {
		return nil, nil //nolint:nilerr // There are other signs of missing groups.
	}
	return e.fromTotalsOnly(ctx, e.statement(sql, nil), scan.Sample.Name)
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

// keysOfTotals returns the columns by which each set keeps totals.
func keysOfTotals(sample plan.Sample) (all [][]string) {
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

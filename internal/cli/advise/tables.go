package advise

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
)

// table is a relation to sample, with all that the workload asks of it.
type table struct {
	*relation
	uses  []use
	joins []*join
}

func (t *table) weight() float64 {
	total := 0.0
	for _, u := range t.uses {
		total += u.weight
	}
	return total
}

// tablesOf sorts a workload's aggregations by the table to sample, with the most used first. It also
// says which queries no sample would answer, and why.
func tablesOf(ctx context.Context, conn *pgx.Conn, workload []Query) (tables []*table, skipped []string, err error) {
	finder, err := newBlockFinder(ctx, conn)
	if err != nil {
		return nil, nil, err
	}
	tableOf := func(oid uint32) *table {
		if at := slices.IndexFunc(tables, func(t *table) bool { return t.OID == oid }); at >= 0 {
			return tables[at]
		}
		tables = append(tables, &table{relation: finder.catalog.byOID[oid]})
		return tables[len(tables)-1]
	}
	for _, q := range workload {
		found, err := finder.find(ctx, q.SQL)
		if fatal(ctx, conn, err) {
			return nil, nil, err
		} else if err != nil {
			skipped = append(skipped, fmt.Sprintf("%s: %v", q.Origin, err))
			continue
		}
		for _, block := range found.blocks {
			t := tableOf(block.Table.Relation.OID)
			writer := termWriter{analysis: found, star: t.follow(block, finder.catalog.byOID), recorded: q.Recorded}
			t.uses = append(t.uses, useOf(block.Grouping, writer, q.Weight))
		}
	}
	slices.SortStableFunc(tables, func(a, b *table) int { return cmp.Compare(b.weight(), a.weight()) })
	return tables, skipped, nil
}

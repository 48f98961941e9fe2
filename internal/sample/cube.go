package sample

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// groupings returns the groupings that the sample is tuned to, with their weights.
func (t Template) groupings() []catalog.Grouping {
	if t.Design.Groupings != nil {
		return t.Design.Groupings
	}
	var sets []alloc.Set
	switch columns := len(t.Design.Groups); t.Design.Strategy {
	case catalog.House:
		sets = alloc.HouseSets()
	case catalog.Senate:
		sets = alloc.SenateSets(columns)
	case catalog.BasicCongress:
		sets = alloc.BasicCongressSets(columns)
	case catalog.Congress, catalog.Optimal:
		sets = alloc.CongressSets(columns)
	}
	groupings := make([]catalog.Grouping, len(sets))
	for i, set := range sets {
		groupings[i] = catalog.Grouping{Set: set, Weight: 1}
	}
	return groupings
}

// cube has the server roll the strata up, and hands over one grouping at a time: with twelve
// columns there are 4,096 of them, each as large as the list of strata.
func (t Template) cube(ctx context.Context, tx pgx.Tx, strata string, each func(alloc.Grouping)) error {
	groupings := t.groupings()
	var (
		used alloc.Set
		sets []string
	)
	for _, grouping := range groupings {
		used |= grouping.Set
		sets = append(sets, "("+strings.Join(setColumns(grouping.Set), ", ")+")")
	}
	columns := setColumns(used)
	clause := "GROUPING SETS (" + strings.Join(sets, ", ") + ")"
	if len(columns) > 0 && len(groupings) == 1<<len(columns) {
		clause = "CUBE (" + strings.Join(columns, ", ") + ")"
	}
	weights := map[int32]float64{}
	for _, grouping := range groupings {
		weights[leftOut(grouping.Set, columns)] = grouping.Weight
	}
	slices.Reverse(columns) // GROUPING gives its last argument the lowest bit.
	rows, _ := tx.Query(ctx, sql.Render("sample/cube.sql", struct{ Strata, Reversed, Sets string }{strata, strings.Join(columns, ", "), clause}))

	var (
		groups     []alloc.Group
		group      alloc.Group
		mask, last int32
	)
	flush := func() {
		each(alloc.Grouping{Weight: weights[last], Groups: groups})
		groups = groups[:0]
	}
	_, err := pgx.ForEachRow(rows, []any{&mask, &group.Population, &group.Strata}, func() error {
		if mask != last {
			flush()
		}
		groups = append(groups, group)
		last = mask
		return nil
	})
	flush()
	return err
}

func setColumns(set alloc.Set) []string {
	var columns []string
	for i := range alloc.MaxColumns {
		if set&(1<<i) != 0 {
			columns = append(columns, catalog.GroupColumn(i))
		}
	}
	return columns
}

// leftOut returns the mask that cube.sql gives a set: bit i stands for columns[i].
func leftOut(set alloc.Set, columns []string) (mask int32) {
	kept := setColumns(set)
	for i, column := range columns {
		if !slices.Contains(kept, column) {
			mask |= 1 << i
		}
	}
	return mask
}

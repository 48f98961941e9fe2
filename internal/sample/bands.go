package sample

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// binEdges returns the edges of the histogram that bands are cut from. They grow by a constant
// ratio on both sides of zero, so they suit a measure of any scale with no scan to find it.
func binEdges() []float64 {
	var edges []float64
	for step := -60; step <= 180; step++ {
		edge := math.Exp2(float64(step) / 3)
		edges = append(edges, -edge, edge)
	}
	slices.Sort(edges)
	return edges
}

// chooseBands reads the table once to cut the first measure into bands, and sets Design.Band.
func (t Template) chooseBands(ctx context.Context, tx pgx.Tx) error {
	cuts, err := t.WithoutMoments().bandCuts(ctx, tx)
	t.setBand(cuts)
	return err
}

func (t Template) bandCuts(ctx context.Context, tx pgx.Tx) ([]float64, error) {
	edges := binEdges()
	t.setBand(edges)
	tallies, err := t.tallyQuery(ctx, tx)
	if err != nil {
		return nil, err
	}
	bin := t.BandColumn()
	rows, _ := tx.Query(ctx, sql.Render("sample/histogram.sql", struct {
		Template
		Cells, Bin, Finest string
	}{t, t.fromTallies("sample/count.sql", tallies), bin, strings.TrimSuffix(t.GroupList(), ", "+bin)}), pgx.QueryExecModeExec)
	var (
		numbers            []int
		bins               []alloc.Moments
		number             int
		moments            alloc.Moments
		groups, population int64
	)
	if _, err := pgx.ForEachRow(rows, []any{&number, &moments.Count, &moments.Mean, &moments.Variance, &groups, &population}, func() error {
		numbers = append(numbers, number)
		bins = append(bins, moments)
		return nil
	}); err != nil {
		return nil, err
	}
	var cuts []float64
	for _, first := range alloc.Cuts(bins, alloc.Bands(t.Design.Size.Budget(population), groups)) {
		cuts = append(cuts, edges[numbers[first]-1])
	}
	return cuts, nil
}

func (t Template) setBand(cuts []float64) {
	measure := t.Design.Measures[0]
	valueType := "float8"
	if measure.Type.Base() == "numeric" { // It may not fit a float8.
		valueType = "numeric"
	}
	values := make([]string, len(cuts))
	for i, cut := range cuts {
		values[i] = strconv.FormatFloat(cut, 'g', 4, 64)
	}
	bucket := fmt.Sprintf("width_bucket((%s)::%s, '{%s}'::%[2]s[])", measure.SQL, valueType, strings.Join(values, ","))
	t.Design.Band = catalog.NewBand("band of "+measure.Text, bucket)
}

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/internal/text"
)

const previewBarWidth = 8

func previewSample(ctx context.Context, app *app, conn *pgx.Conn, s *catalog.Sample, asJSON bool) error {
	step, done := app.progress()
	step("counting groups")
	preview, err := sample.DryRun(ctx, conn, s)
	done()
	if err != nil {
		return err
	}
	if asJSON {
		return json.NewEncoder(app.stdout).Encode(preview)
	}
	return writePreview(app.stdout, s, preview)
}

func writePreview(w io.Writer, s *catalog.Sample, preview sample.Preview) error {
	table := text.Table{
		Header: append(slices.Clone(preview.Columns), "rows"),
		Right:  append(make([]bool, len(preview.Columns)), true),
	}
	most := 0.0
	var factors []string
	for _, strategy := range preview.Strategies {
		table.Header = append(table.Header, string(strategy.Strategy))
		most = slices.Max(append(slices.Clone(strategy.Rows), most))
		factors = append(factors, fmt.Sprintf("%s %.2f", strategy.Strategy, strategy.ScaleDown))
	}
	width := len(previewRows(most)) + 2
	for i, group := range preview.Shown {
		if i == len(preview.Shown)/2 && preview.Groups > len(preview.Shown) {
			table.Add("…")
		}
		var cells []string
		for _, value := range group.Values {
			if value == nil {
				value = new("NULL")
			}
			cells = append(cells, *value)
		}
		cells = append(cells, text.Count(group.Population))
		for _, strategy := range preview.Strategies {
			cells = append(cells, fmt.Sprintf("%*s %s", width, previewRows(strategy.Rows[i]), text.Bar(strategy.Rows[i]/most, previewBarWidth)))
		}
		table.Add(cells...)
	}
	if _, err := fmt.Fprintf(w, "%s has %s in %s. How each strategy would share %s:\n\n", text.Safe(s.Table.String()),
		text.Plural(preview.Population, "row", "rows"), text.Plural(preview.Groups, "group", "groups"), text.Plural(preview.Budget, "row", "rows")); err != nil {
		return err
	}
	if err := table.Write(w); err != nil {
		return err
	}
	if outliers := preview.Outliers; len(outliers.Limits) > 0 {
		if _, err := fmt.Fprintf(w, "\nThe sample would first take %s whole, out of the same budget: the rows with %s.\n",
			text.Plural(*outliers.Rows, "outlier", "outliers"), text.Safe(outliers.Limits.String())); err != nil {
			return err
		}
	}
	_, err := fmt.Fprintf(w, "\nScale-down factor f: %s.\nHouse gives expected sizes: it often misses a group below 1. Nothing was changed.\n", strings.Join(factors, ", "))
	return err
}

// previewRows shows decimals only where rounding would hide that a group is likely to be lost.
func previewRows(rows float64) string {
	if rows < 1 {
		return strconv.FormatFloat(rows, 'f', 2, 64)
	}
	return text.Commas(strconv.FormatFloat(rows, 'f', 0, 64))
}

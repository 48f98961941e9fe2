package accuracy

import (
	"strings"

	"congressd/internal/bench"
)

// table says how a table is sampled and queried. Its strings are SQL.
type table struct {
	name string
	load func(*bench.B) *bench.DB
	// strata is the sample's --group-by. across cuts across it, and coarser, if set, is a part of it.
	strata, across, coarser string
	sizes                   []string
	// seeds is the most that a query uses. A table with few groups needs more.
	seeds int
	// unrelated is a whole number that says nothing about any measure.
	unrelated string
	measures  []measure
}

// measure is a column whose aggregates are judged.
type measure struct {
	column string
	// divisor, which is positive, is the other part of its ratio, and factor that of its product.
	divisor, factor string
	mostlyZero      bool
	// binary is set if the values are 0 and 1, so that nothing is left when the tail is cut.
	binary bool
	// outlierLimit, if set, is the most that the error of its sums may be, as a multiple of that with --outliers off.
	outlierLimit float64
}

// Outliers must cut the error on a long tail, and may cost a little on a mild one.
const (
	longTail = 0.70
	mildTail = 1.05
)

var tables = []table{
	{
		name:      "flights",
		load:      (*bench.B).Flights,
		strata:    "origin, destination",
		coarser:   "origin",
		across:    "departed::date",
		sizes:     []string{"0.5%", "1%"},
		seeds:     3,
		unrelated: "id",
		measures: []measure{
			{column: "delay", divisor: "distance", factor: "distance", outlierLimit: mildTail},
			{column: "distance", divisor: "abs(delay) + 1", factor: "delay", outlierLimit: mildTail},
		},
	},
	{
		name:      "babies",
		load:      (*bench.B).Babies,
		strata:    "year, sex",
		across:    "left(name, 1)",
		sizes:     []string{"1%", "4%"},
		seeds:     15,
		unrelated: "((hashtext(name) & 65535) + year)",
		measures:  []measure{{column: "births", divisor: "length(name)", factor: "year", outlierLimit: longTail}},
	},
	{
		name:      "diamonds",
		load:      (*bench.B).Diamonds,
		strata:    "cut, color",
		across:    "clarity",
		sizes:     []string{"2%", "8%"},
		seeds:     25,
		unrelated: "id",
		measures: []measure{
			{column: "price", divisor: "carat", factor: "carat", outlierLimit: mildTail},
			{column: "carat", divisor: "price", factor: "price", outlierLimit: mildTail},
		},
	},
	{
		name:      "shapes",
		load:      (*bench.B).Shapes,
		strata:    "shop",
		across:    "day / 7",
		sizes:     []string{"1%", "2.5%"},
		seeds:     9,
		unrelated: "id",
		measures: []measure{
			{column: "lognormal", divisor: "trend", factor: "channel"},
			{column: "whales", divisor: "trend", factor: "channel", outlierLimit: longTail},
			{column: "pareto", divisor: "trend", factor: "channel", outlierLimit: longTail},
			{column: "mostly_zero", divisor: "trend", factor: "channel", mostlyZero: true},
			{column: "rare_event", divisor: "trend", factor: "channel", mostlyZero: true, binary: true},
			{column: "currencies", divisor: "trend", factor: "channel"},
			{column: "trend", divisor: "lognormal", factor: "channel"},
		},
	},
}

// chosenTables returns all the tables, or the one that --table names.
func chosenTables(b *bench.B) []table {
	if b.OnlyTable() == "" {
		return tables
	}
	var names []string
	for _, t := range tables {
		if t.name == b.OnlyTable() {
			return []table{t}
		}
		names = append(names, t.name)
	}
	b.Fatalf("there is no table %q; use --table with one of %s", b.OnlyTable(), strings.Join(names, ", "))
	return nil
}

package choose

import "congressd/internal/pg/catalog"

// Facts are all that Decide knows of a table.
type Facts struct {
	// Table is the name as messages give it.
	Table string
	Rows  float64
	// AtLeast is set when Rows is only a lower bound.
	AtLeast bool
	// Bytes is the table's disk space without its indexes, or 0 where its rows are stored elsewhere.
	Bytes float64
	// Leaves is the number of partitions that totals are also kept by, or 0.
	Leaves int
	// Columns are those of the table's own that the sample stores.
	Columns []Column
	// Groups hold the pilot's values of the grouping expressions that the Spec names.
	Groups []Column
	// Measures and Moments are what would have totals if nothing were chosen.
	Measures, Moments []catalog.Expr

	// Pages has an entry for each row of the pilot. Rows that are stored together have the same one,
	// and it never decreases.
	Pages []int32
	// Head is set when the pilot is the first rows that came, and so not of random pages.
	Head bool
}

// Column is what is known of one column.
type Column struct {
	catalog.Column
	// Quoted is the name as SQL needs it.
	Quoted string
	// Identifier is set for part of a primary or foreign key, and for what a sequence fills.
	Identifier bool
	// Indexed is set when the column leads an index, and Unique when it is all of a unique one.
	Indexed, Unique, ForeignKey, PartitionKey bool
	// Distinct is the number of values by the server's statistics, or 0 if there are none.
	Distinct float64
	// Width is the mean bytes that it takes in a row.
	Width float64
	// Values has an entry for each row of the pilot: an integer itself, a time as Unix seconds, a hash
	// of anything else, and NaN for NULL.
	Values []float64
}

func (c Column) isTime() bool {
	base := c.Type.Base()
	return base == "date" || base == "timestamp without time zone" || base == "timestamp with time zone"
}

// rowBytes is the mean size of a row's stored values.
func (f Facts) rowBytes() float64 {
	bytes := 0.0
	for _, c := range f.Columns {
		bytes += c.Width
	}
	return bytes
}

package plan

import (
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// Prorated is cells of totals that stand in for a table although a range of time cuts some of them.
// All but Item and Void are expressions over a Scan's From.
type Prorated struct {
	// Item takes the table's place in From.
	Item sqltree.SQL
	// Share is a guess at the share of a cut cell's rows that are in the range. It is NULL for a whole cell.
	Share sqltree.SQL
	// Sure is true for a cell that is known to have a row in the range.
	Sure sqltree.SQL
	// Totals has what a whole cell would add to each of the Scan's aggregates.
	Totals []aggregate.Totals
	// Void is true if something besides the range cuts a cell, so that no bound holds.
	Void sqltree.SQL
}

package plan

import "congressd/internal/query/sqltree"

// Prorated describes a Scan's Cells where a range of time cuts some of them. Share and Sure are over its From.
type Prorated struct {
	// Share is a guess at the share of a cut cell's rows that are in the range. It is NULL for a whole cell.
	Share sqltree.SQL
	// Sure is true for a cell that is known to have a row in the range.
	Sure sqltree.SQL
	// Void is true if something besides the range cuts a cell, so that no bound holds.
	Void sqltree.SQL
}

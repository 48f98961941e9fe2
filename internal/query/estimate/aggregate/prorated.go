package aggregate

// A cell that a range cuts gives a share of its totals. Which of its rows are in the range is unknown,
// so the bounds hold for any choice of them, and at any confidence. Of c values with sum s and sum of
// squares q, any k add up to within √(c·q − s²) / 2 of k·s/c. In a template, for each aggregate:
//
//	{c}, {s}, {q}   a cell's totals
//	{k}, {t}        the count and the sum that it is taken to give
//	{spread}        the bound above, with what rounding {t} has changed
//	{a}             the group's estimate
//
// A cell's _share is NULL unless it is cut.

const (
	ofCutCells    = " FILTER (WHERE _share IS NOT NULL)"
	cutCountError = "greatest(sum({k})" + ofCutCells + ", sum({c} - {k}))"
	cutSumError   = "sum(greatest(abs({t}), abs({s} - {t})) + {spread})" + ofCutCells
	cutCount      = "sum({c})" + ofCutCells
	cutDeviation  = "sum({s} * {s} / nullif({c}, 0))" + ofCutCells + " - 2 * {a} * sum({s})" + ofCutCells + " + {a} * {a} * " + cutCount
	// By Cauchy and Schwarz, the root bounds Σ c·|s/c − a| over the cut cells. Only whole cells are sure to be in the divisor.
	cutMeanError = "CASE WHEN " + cutCount + " > 0 THEN coalesce((sqrt(greatest(" + cutCount + " * (" + cutDeviation + "), 0)) + sum({spread})" + ofCutCells + ")" +
		" / nullif(sum({c}) FILTER (WHERE _share IS NULL), 0), 'NaN') END"
)

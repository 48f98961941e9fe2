package query

import "math"

// gauge adds up one estimated column over the rows.
type gauge struct {
	// values and errors are the L2 norms of the numbers that have a known error.
	values, errors float64
	// largest is the greatest of the terms in errors.
	largest float64
	// known counts those numbers, and unknown the cells without an error.
	known, unknown int
	rows           int
}

// add takes in a cell. +Inf stands for what is NULL or no finite number.
func (g *gauge) add(value, halfWidth float64) {
	g.rows++
	switch {
	case halfWidth == 0 && math.IsInf(value, 0):
	case math.IsInf(value, 0) || math.IsInf(halfWidth, 0):
		g.unknown++
		if !math.IsInf(value, 0) {
			g.errors = math.Hypot(g.errors, value)
			g.largest = max(g.largest, math.Abs(value))
		}
	default:
		g.known++
		g.values = math.Hypot(g.values, value)
		g.errors = math.Hypot(g.errors, halfWidth)
		g.largest = max(g.largest, halfWidth)
	}
}

// overall returns √Σ error² ÷ √Σ estimate². A number whose error is unknown is taken to be wholly
// wrong. Like a missing row, that is allowed only for a few.
func (g gauge) overall() float64 {
	if float64(g.unknown) > fewRows*float64(g.rows) || g.unknown > 0 && g.known == 0 {
		return math.Inf(1)
	}
	return g.ratio()
}

// ratio is overall without its limit on the unknown errors.
func (g gauge) ratio() float64 {
	if g.errors == 0 {
		return 0
	}
	return g.errors / g.values
}

// usualRatio is ratio without the worst row, if one row counts as a few.
func (g gauge) usualRatio() float64 {
	if g.errors > 0 && fewRows*float64(g.rows) >= 1 {
		share := g.largest / g.errors
		g.errors *= math.Sqrt(max(0, 1-share*share))
	}
	return g.ratio()
}

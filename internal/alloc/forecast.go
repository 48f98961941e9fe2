package alloc

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Shape is a column's moments in one stratum, with its kurtosis, which is 0 where it is not known.
type Shape struct {
	Moments
	Kurtosis float64
}

// Stratum is what a Forecast knows of a stratum before any outlier is taken from it.
type Stratum struct {
	Population, Sampled int64
	// Group is the position of its finest group. Only bands give a group several strata.
	Group int
	// Shapes has an entry for each column.
	Shapes []Shape
}

// Forecast predicts the standard errors of columns' sums, as rows are taken out of their strata to
// be kept whole. It judges each column twice: over the whole table, and on average over the groups.
type Forecast struct {
	strata  []Stratum
	columns []columnForecast
	// populations are the rows that each stratum has left.
	populations []float64
	// elasticRows are the sampled rows of the strata that pay for outliers: those above their floor
	// and not whole. They stand for elasticPopulation rows.
	elasticRows, elasticPopulation float64
	// spent counts the outliers that would not have been sampled in any case.
	spent float64
}

// columnForecast follows one column.
type columnForecast struct {
	// By stratum: Σx and Σx² over the rows left, and the variance of the estimate of Σx.
	sums, squares, variances []float64
	// By group: the variance of that estimate, and the size that its error is relative to.
	groupVariances, scales []float64
	// overall adds up the variances, and grouped the groups' relative errors.
	overall, grouped           float64
	firstOverall, firstGrouped float64
}

// NewForecast starts from a sample with no outliers.
func NewForecast(strata []Stratum, columns int) *Forecast {
	f := &Forecast{strata: strata}
	groups := 0
	for _, s := range strata {
		groups = max(groups, s.Group+1)
		f.populations = append(f.populations, float64(s.Population))
		if s.Sampled > Floor && s.Sampled < s.Population {
			f.elasticRows += float64(s.Sampled)
			f.elasticPopulation += float64(s.Population)
		}
	}
	for column := range columns {
		f.columns = append(f.columns, f.newColumn(column, groups))
	}
	return f
}

func (f *Forecast) newColumn(column, groups int) columnForecast {
	c := columnForecast{
		variances:      make([]float64, len(f.strata)),
		groupVariances: make([]float64, groups),
		scales:         make([]float64, groups),
	}
	for _, s := range f.strata {
		shape := s.Shapes[column]
		c.sums = append(c.sums, shape.Count*shape.Mean)
		c.squares = append(c.squares, shape.Count*(shape.Variance+shape.Mean*shape.Mean))
		c.scales[s.Group] += shape.Count * shape.meanSize()
	}
	for h := range f.strata {
		f.update(&c, h)
	}
	c.firstOverall = c.overall
	c.firstGrouped = c.grouped
	return c
}

// meanSize stands for the mean of |x|, which unlike the mean is not near zero when signs are mixed.
// By Hölder's inequality the mean distance from the mean is at least σ/√kurtosis.
func (s Shape) meanSize() float64 {
	return max(math.Abs(s.Mean), math.Sqrt(s.Variance/max(1, s.Kurtosis)))
}

// inflation is N/n − 1, which turns a stratum's sum of squares into the variance of its estimate.
func (f *Forecast) inflation(h int) float64 {
	return max(0, f.populations[h]/float64(max(1, f.strata[h].Sampled))-1)
}

// update works a stratum's variance out anew. It is that of a query whose filter brings back part of
// the squared mean, as in risk.
func (f *Forecast) update(c *columnForecast, h int) {
	spread := c.squares[h] - (1-filtered)*c.sums[h]*c.sums[h]/max(1, f.populations[h])
	variance := f.inflation(h) * max(0, spread)
	change := variance - c.variances[h]
	c.variances[h] = variance
	c.overall += change
	if g := f.strata[h].Group; c.scales[g] > 0 {
		before := c.groupVariances[g]
		c.groupVariances[g] = max(0, before+change)
		c.grouped += (math.Sqrt(c.groupVariances[g]) - math.Sqrt(before)) / c.scales[g]
	}
}

// move takes a row out of its stratum if by is 1, and puts it back if by is −1.
func (f *Forecast) move(row Candidate, by float64) {
	h := row.Stratum
	f.populations[h] -= by
	if f.strata[h].Sampled < f.strata[h].Population {
		f.spent += by
	}
	for i, x := range row.Values {
		c := &f.columns[i]
		c.sums[h] -= by * x
		c.squares[h] -= by * x * x
		f.update(c, h)
	}
}

// penalty is the factor by which errors grow when the strata give up some of their sampled rows.
func (f *Forecast) penalty(rows float64) float64 {
	if rows == 0 {
		return 1
	}
	left := f.elasticRows - rows
	if left < 1 {
		return math.Inf(1)
	}
	return math.Sqrt((f.elasticPopulation/left - 1) / (f.elasticPopulation/f.elasticRows - 1))
}

// ratios returns the column's errors, overall and by group, as parts of what they were at first.
func (c *columnForecast) ratios() (overall, grouped float64) {
	if c.firstOverall == 0 || c.firstGrouped == 0 {
		return 1, 1
	}
	return math.Sqrt(max(0, c.overall) / c.firstOverall), max(0, c.grouped) / c.firstGrouped
}

// negligible is the part of its first size below which an error is hardly worth lowering. Without
// it a column that could be made exact would be worth any number of rows.
const negligible = 0.1

// loss adds up the logarithms of all errors, so that halving one is worth the same in any column.
// Counts are one more column, which can only lose.
func (f *Forecast) loss(penalty float64) float64 {
	loss := math.Log(penalty + negligible)
	for i := range f.columns {
		overall, grouped := f.columns[i].ratios()
		loss += math.Log((penalty*overall+negligible)*(penalty*grouped+negligible)) / 2
	}
	return loss
}

// clearGain is the part of some column's error that outliers must remove to be worth their strata,
// which every query pays for. It is above the 12% that they can cost another column.
const clearGain = 0.15

// gainsClearly reports whether the rows taken so far are worth it.
func (f *Forecast) gainsClearly() bool {
	for i := range f.columns {
		overall, grouped := f.columns[i].ratios()
		if f.penalty(f.spent)*(overall+grouped)/2 <= 1-clearGain {
			return true
		}
	}
	return false
}

// ShowsTail reports whether, by its moments alone, a column could gain clearly from at most so many
// outliers. By the Cauchy–Schwarz inequality, a part p of a stratum's rows holds at most √(p·kurtosis)
// of its variance.
func (f *Forecast) ShowsTail(column int, most int64) bool {
	population := floats.Sum(f.populations)
	for rows := float64(most); rows >= 1; rows /= 4 {
		c := f.newColumn(column, len(f.columns[column].scales))
		for h, s := range f.strata {
			shape := s.Shapes[column]
			c.squares[h] -= shape.Count * shape.Variance * min(1, math.Sqrt(rows/population*shape.Kurtosis))
			f.update(&c, h)
		}
		if overall, grouped := c.ratios(); f.penalty(rows)*(overall+grouped)/2 <= 1-clearGain {
			return true
		}
	}
	return false
}

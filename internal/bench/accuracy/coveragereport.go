package accuracy

import (
	"fmt"
	"math"
	"strconv"

	"congressd/internal/bench"
)

// nothing fills a cell for which there was nothing to count.
const nothing = "–"

// coverageReport has a row for each measure in each of its tables.
type coverageReport struct {
	b                    *bench.B
	sums, widths, others *bench.Table
}

func newCoverageReport(b *bench.B) coverageReport {
	b.Note("95%% intervals from samples with default flags, at two sizes, grouped by the strata and across them. " +
		"The filters keep all rows, an unrelated half, an unrelated 1%%, the column's tail, or all but its tail. " +
		"Coverage is the share of the intervals given that hold the exact value; sums include sums of products. " +
		"A query is one aggregate, filter, grouping and size, pooled over its groups and several seeds. " +
		"Width is the median ratio to 1.96 true standard errors, which are computed from the whole table.")
	return coverageReport{
		b: b,
		sums: b.Table("Coverage of sums, means and ratios", "column", "sums, ≥ 93%", "means, ≥ 93%", "ratios, ≥ 93%",
			"worst query, ≥ 88%", "that query (intervals)", "counts", "sums with `normal`"),
		widths: b.Table("Their widths", "column", "width, ≤ 1.6×", "with the tail cut, ≤ 3×",
			"groups of ten rows with an interval, ≥ 95%"),
		others: b.Table("Other aggregates", "column", "`stddev`, ≥ 90%", "NULL", "percentiles, ≥ 90%", "NULL",
			"named `sum_error`, ≥ 93%", "plain `sum_error`, ≥ 87%", "wrong errors of 0 in any aggregate, none"),
	}
}

// add takes the scores of one measure.
func (r coverageReport) add(m measure, all scores) {
	name := all[0].table + "." + m.column
	linear := all.of(sum, product, mean, ratio)
	worst, which := r.worst(linear)
	r.sums.Row(name,
		r.atLeast(all.of(sum, product).pooled().coverage(), 0.93),
		r.atLeast(all.of(mean).pooled().coverage(), 0.93),
		r.atLeast(all.of(ratio).pooled().coverage(), 0.93),
		worst,
		which,
		percent(all.of(count).pooled().coverage()),
		percent(all.of(normalSum).pooled().coverage()))

	r.widths.Row(name,
		r.atMost(linear.where(func(s *score) bool { return s.filter.name != cutsTail }).pooled().medianWidth(), 1.6),
		r.atMost(linear.where(func(s *score) bool { return s.filter.name == cutsTail }).pooled().medianWidth(), 3),
		r.atLeast(linear.pooled().numberShare(), 0.95))

	deviations := all.of(stddev).pooled()
	percentiles := all.of(median, ninetieth).pooled()
	wrongZeros := all.where(func(s *score) bool { return s.kind != normalSum }).pooled().wrongZeros
	r.others.Row(name,
		r.atLeast(deviations.coverage(), 0.90),
		percent(deviations.nullShare()),
		r.atLeast(percentiles.coverage(), 0.90),
		percent(percentiles.nullShare()),
		r.atLeast(all.of(namedError).pooled().coverage(), 0.93),
		r.plainForm(m, all.of(plainError).pooled().coverage()),
		strconv.Itoa(wrongZeros)+" "+r.b.Verdict(wrongZeros == 0))
}

func (r coverageReport) worst(queries scores) (coverage, which string) {
	s := queries.worst()
	if s == nil {
		return nothing, nothing
	}
	return r.atLeast(s.coverage(), 0.88),
		fmt.Sprintf("%s, filter %s, %s, size %s (%d)", s.kind, s.filter.name, s.grouping.name, s.size, s.intervals)
}

// plainForm sets no target for a column that is mostly zero, where only the named form can know the tail.
func (r coverageReport) plainForm(m measure, coverage float64) string {
	if m.mostlyZero {
		return percent(coverage)
	}
	return r.atLeast(coverage, 0.87)
}

func (r coverageReport) atLeast(share, target float64) string {
	if math.IsNaN(share) {
		return nothing
	}
	return percent(share) + " " + r.b.Verdict(share >= target)
}

func (r coverageReport) atMost(width, target float64) string {
	if math.IsNaN(width) {
		return nothing
	}
	return bench.Times(width) + " " + r.b.Verdict(width <= target)
}

func percent(share float64) string {
	if math.IsNaN(share) {
		return nothing
	}
	return strconv.FormatFloat(100*share, 'f', 1, 64) + "%"
}

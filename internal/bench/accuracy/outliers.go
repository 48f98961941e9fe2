package accuracy

import (
	"fmt"
	"math"

	"congressd/internal/bench"
)

// Outliers is the suite that measures what taking extreme rows whole does to the error of sums.
func Outliers(b *bench.B) {
	chosen := chosenTables(b)
	b.Note("The error of `sum(column)` with `--outliers off`, and with default flags. It is the root mean square, over the groups, " +
		"of the true standard error as a share of the group's Σ|x|. That is computed from the whole table under each sample's " +
		"strata and sizes, because on a long tail the errors of a few seeds would mostly show who drew the largest row. " +
		"Both groupings must meet the target.")
	report := b.Table("", "column", "size", "by strata, off", "default", "change", "across strata, off", "default", "change", "target")
	for _, t := range chosen {
		db := t.open(b)
		p := newPopulation(b, db, t.name)
		for _, m := range t.measures {
			for _, size := range bench.Pick(b, t.sizes, t.sizes[:1]) {
				with := t.sample(b, db, size, 1)
				without := t.sample(b, db, size, 1, "--outliers", "off")
				byStrata := compareErrors(p, m, t.byStrata(), with, without)
				across := compareErrors(p, m, t.acrossStrata(), with, without)
				report.Row(t.name+"."+m.column, size,
					bench.Percent(byStrata.without), bench.Percent(byStrata.with), byStrata.change(),
					bench.Percent(across.without), bench.Percent(across.with), across.change(),
					outlierVerdict(b, m, byStrata, across))
			}
		}
	}
}

// comparison holds the relative error of sums with outliers and without them.
type comparison struct{ with, without float64 }

func compareErrors(p *population, m measure, grouping clause, with, without sample) comparison {
	s := selection{noFilter, grouping}
	return comparison{with: relativeError(p.truth(s, with), m), without: relativeError(p.truth(s, without), m)}
}

// relativeError divides by Σ|x|, because a sum of values of both signs may be near 0.
func relativeError(t *truth, m measure) float64 {
	magnitudes := t.exact(measure{column: "abs(" + m.column + ")"}.sum(sum))
	var squares, groups float64
	for key, standardError := range t.standardErrors(m.sum(sum)) {
		if magnitudes[key] > 0 {
			share := standardError / magnitudes[key]
			squares += share * share
			groups++
		}
	}
	return math.Sqrt(squares / groups)
}

func (c comparison) change() string {
	if c.without == 0 {
		return nothing
	}
	return fmt.Sprintf("%+.1f%%", 100*(c.with/c.without-1))
}

func (c comparison) within(limit float64) bool { return c.with <= limit*c.without }

func outlierVerdict(b *bench.B, m measure, byStrata, across comparison) string {
	if m.outlierLimit == 0 {
		return ""
	}
	target := fmt.Sprintf("≤ %+.0f%%", 100*(m.outlierLimit-1))
	return b.Target(target, byStrata.within(m.outlierLimit) && across.within(m.outlierLimit))
}

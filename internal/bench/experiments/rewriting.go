package experiments

import (
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
)

var rewritings = []string{"integrated", "nested-integrated", "normalized", "key-normalized"}

const qg2SQL = `SELECT l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice)
	FROM lineitem GROUP BY l_returnflag, l_linestatus`

// timeRewritings times Qg2 under each rewriting, without intervals as in the paper.
func timeRewritings(db *bench.DB, size string) (times []time.Duration, cells []string) {
	flags := []string{"--group-by", lineitemGroupBy, "--strategy", "congress", "--size", size, "--layout", "integrated"}
	withSample(db, "lineitem", 1, flags, func(string) {
		for _, rewriting := range rewritings {
			elapsed := db.Time(db.Run("rewrite", "--no-errors", "--no-totals", "--rewrite", rewriting, qg2SQL).Stdout)
			times = append(times, elapsed)
			cells = append(cells, bench.Duration(elapsed))
		}
	})
	return times, cells
}

// RewritingBySize is Experiment 3: the time of each rewriting as the sample grows.
func RewritingBySize(b *bench.B) {
	db := defaultTestbed(b).open(b)
	b.Note("Time of Qg2 without intervals. The exact query takes %s.", bench.Duration(db.Time(qg2SQL)))
	table := b.Table("", append([]string{"sample"}, rewritings...)...)
	for _, size := range []string{"1%", "5%", "10%"} {
		_, cells := timeRewritings(db, size)
		table.Row(append([]string{size}, cells...)...)
	}
}

// RewritingByGroups is Experiment 4: the time of each rewriting as groups multiply.
func RewritingByGroups(b *bench.B) {
	b.Note("Time of Qg2 without intervals, on a %s sample.", defaultSize)
	table := b.Table("", append([]string{"groups", "rows", "exact"}, rewritings...)...)
	figure := chart{
		file: "figure-18", title: "Qg2: time by number of groups", series: newSeries(rewritings),
		xLabel: "groups", yLabel: "time (ms)",
	}
	for _, side := range bench.Pick(b, []int{2, 5, 10, 22, 32, 58}, []int{2, 10}) {
		bed := defaultTestbed(b)
		bed.side = side
		// Two rows a group must fit into the sample. The paper's most groups
		// therefore need its largest table, which is no point on the same curve.
		fits := 2*bed.groups() <= bed.rows*7/100
		if !fits {
			bed.rows = 6_000_000
		}
		db := bed.open(b)
		times, cells := timeRewritings(db, defaultSize)
		table.Row(append([]string{text.Count(bed.groups()), text.Count(bed.rows), bench.Duration(db.Time(qg2SQL))}, cells...)...)
		db.Drop()
		if fits {
			for i, elapsed := range times {
				figure.series[i].add(float64(bed.groups()), 1000*elapsed.Seconds())
			}
		}
	}
	figure.saveLines(b)
}

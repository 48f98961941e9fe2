package experiments

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"congressd/internal/bench"
)

var strategies = []string{"house", "senate", "basic-congress", "congress"}

// The queries of the paper's Table 2. Qg2 has two sums, and so two keys a group.
const (
	qg2 query = `SELECT concat_ws(' ', l_returnflag, l_linestatus, measure), sum(value * _sf)
		FROM %s, LATERAL (VALUES ('quantity', l_quantity), ('price', l_extendedprice)) AS m (measure, value)
		GROUP BY l_returnflag, l_linestatus, measure`
	qg3 query = `SELECT concat_ws(' ', l_returnflag, l_linestatus, l_shipdate), sum(l_quantity * _sf)
		FROM %s GROUP BY l_returnflag, l_linestatus, l_shipdate`
)

// qg0 is the set of 20 queries that each sum a random 7% range of the keys.
func qg0(rows int) query {
	random := rand.New(rand.NewPCG(3, 4))
	width := rows * 7 / 100
	starts := make([]string, 20)
	for i := range starts {
		starts[i] = fmt.Sprintf("(%d)", random.IntN(rows*95/100))
	}
	return query(fmt.Sprintf(`SELECT s::text, sum(l_quantity * _sf)
		FROM %%s JOIN (VALUES %s) AS ranges (s) ON l_id BETWEEN s AND s + %d GROUP BY s`, strings.Join(starts, ", "), width))
}

// trial measures samples of one table against the exact answers to some queries.
type trial struct {
	db      *bench.DB
	queries []query
	truths  []answer
}

func newTrial(b *bench.B, bed testbed, queries ...query) trial {
	t := trial{db: bed.open(b), queries: queries}
	for _, q := range queries {
		t.truths = append(t.truths, q.run(t.db, unscaled("lineitem")))
	}
	return t
}

// measure returns each query's mean error and number of lost groups, averaged over seeds.
func (t trial) measure(strategy, size string, seeds int) (errors, lost []float64) {
	errors = make([]float64, len(t.queries))
	lost = make([]float64, len(t.queries))
	flags := []string{"--group-by", lineitemGroupBy, "--strategy", strategy, "--size", size}
	for seed := 1; seed <= seeds; seed++ {
		withSample(t.db, "lineitem", seed, flags, func(view string) {
			for i, q := range t.queries {
				estimate := q.run(t.db, view)
				errors[i] += t.truths[i].meanError(estimate) / float64(seeds)
				lost[i] += float64(t.truths[i].lost(estimate)) / float64(seeds)
			}
		})
	}
	return errors, lost
}

// Accuracy is Experiment 1: each strategy's error on Qg0, Qg3 and Qg2.
func Accuracy(b *bench.B) {
	seeds := bench.Pick(b, 3, 1)
	bed := defaultTestbed(b)
	bed.skew = 1.5
	figures := []chart{
		{file: "figure-14", title: "Qg0: no grouping"},
		{file: "figure-15", title: "Qg3: three grouping columns"},
		{file: "figure-16", title: "Qg2: two grouping columns"},
	}
	b.Note("Mean relative error with z = %g and a %s sample, over %d seeds.", bed.skew, defaultSize, seeds)
	for _, layout := range []string{"at random", "in order of size"} {
		bed.ordered = layout != "at random"
		trial := newTrial(b, bed, qg0(bed.rows), qg3, qg2)
		table := b.Table("Groups laid out "+layout, "strategy", "Qg0", "Qg3", "Qg2", "groups of Qg3 lost")
		for i := range figures {
			figures[i].series = append(figures[i].series, series{name: "groups " + layout})
		}
		for _, strategy := range strategies {
			errors, lost := trial.measure(strategy, defaultSize, seeds)
			table.Row(strategy, bench.Percent(errors[0]), bench.Percent(errors[1]), bench.Percent(errors[2]), bench.Number(lost[1]))
			for i, figure := range figures {
				figure.series[len(figure.series)-1].add(0, 100*errors[i])
			}
		}
	}
	for _, figure := range figures {
		figure.yLabel = "mean error (%)"
		figure.saveBars(b, strategies)
	}
}

// SampleSize is Experiment 2: each strategy's error on Qg2 as the sample grows.
func SampleSize(b *bench.B) {
	bed := defaultTestbed(b)
	trial := newTrial(b, bed, qg2)
	b.Note("Mean relative error of Qg2 with z = %g and the groups laid out at random, for one seed.", bed.skew)
	table := b.Table("", append([]string{"sample"}, strategies...)...)
	figure := chart{
		file: "figure-17", title: "Qg2: error by sample size", series: newSeries(strategies),
		xLabel: "sample size (% of the table)", yLabel: "mean error (%)",
	}
	for _, percent := range bench.Pick(b, []float64{1, 3, 7, 20, 75}, []float64{1, 7}) {
		row := []string{fmt.Sprintf("%g%%", percent)}
		for i, strategy := range strategies {
			errors, _ := trial.measure(strategy, row[0], 1)
			row = append(row, bench.Percent(errors[0]))
			figure.series[i].add(percent, 100*errors[0])
		}
		table.Row(row...)
	}
	figure.saveLines(b)
}

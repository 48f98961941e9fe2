package experiments

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"congressd/internal/bench"
)

// peer is a way to read 1% of flights. with calls use with a source for queries.
type peer struct {
	name string
	with func(db *bench.DB, seed int, use func(source string))
}

var peers = []peer{tablesample("SYSTEM"), tablesample("BERNOULLI"), congress("route", "origin,destination"), congress("origin", "origin")}

func tablesample(method string) peer {
	return peer{"TABLESAMPLE " + method, func(_ *bench.DB, seed int, use func(string)) {
		use(fmt.Sprintf("(SELECT *, 100::float8 AS _sf FROM flights TABLESAMPLE %s (1) REPEATABLE (%d))", method, seed))
	}}
}

func congress(stratum, groupBy string) peer {
	return peer{"congressd by " + stratum, func(db *bench.DB, seed int, use func(string)) {
		withSample(db, "flights", seed, []string{"--group-by", groupBy, "--strategy", "congress", "--size", "1%"}, use)
	}}
}

// flightsQuery sums an expression for each origin, or each route.
func flightsQuery(expression, groupBy string) query {
	return query(fmt.Sprintf("SELECT concat_ws(' ', %[2]s), sum(%[1]s * _sf) FROM %%s GROUP BY %[2]s", expression, groupBy))
}

// PeerAccuracy compares the errors and the lost groups of TABLESAMPLE and of congressd.
func PeerAccuracy(b *bench.B) {
	db := b.Flights()
	seeds := bench.Pick(b, 5, 1)
	b.Note("Each method reads 1%% of flights. Figures are means over %d seeds, and a lost group counts as an error of 100%%.", seeds)
	figure := chart{
		file: "tablesample", title: "Late flights per airport, from 1% of 3 million flights",
		xLabel: "flights from the airport", yLabel: "mean error (%)",
	}
	sizes := flightsQuery("1", "origin").run(db, unscaled("flights"))
	var comparisons []*comparison
	for _, grouping := range []struct{ name, columns string }{{"origin", "origin"}, {"route", "origin, destination"}} {
		comparisons = append(comparisons, newComparison(b, db, grouping.name, grouping.columns))
	}
	for _, peer := range peers {
		for seed := 1; seed <= seeds; seed++ {
			peer.with(db, seed, func(source string) {
				for _, c := range comparisons {
					c.observe(db, source)
				}
			})
		}
		figure.series = append(figure.series, errorBySize(peer.name, comparisons[0].lateErrors, sizes))
		for _, c := range comparisons {
			c.report(peer.name)
		}
	}
	figure.saveLines(b)
}

// comparison gathers one peer's results after another for one grouping.
type comparison struct {
	table                   *bench.Table
	late, minutes           query
	lateTruth, minutesTruth answer

	// One entry a seed, for the current peer.
	lateErrors                  []map[string]float64
	lateMean, minutesMean, lost []float64
}

func newComparison(b *bench.B, db *bench.DB, name, groupBy string) *comparison {
	c := &comparison{late: flightsQuery("(delay > 0)::int", groupBy), minutes: flightsQuery("greatest(delay, 0)", groupBy)}
	c.lateTruth = c.late.run(db, unscaled("flights"))
	c.minutesTruth = c.minutes.run(db, unscaled("flights"))
	c.table = b.Table(fmt.Sprintf("By %s (%s groups)", name, bench.Number(float64(len(c.lateTruth)))),
		"method", "groups lost", "error of late flights", "error of minutes late")
	return c
}

func (c *comparison) observe(db *bench.DB, source string) {
	late := c.late.run(db, source)
	c.lateErrors = append(c.lateErrors, c.lateTruth.errors(late))
	c.lateMean = append(c.lateMean, c.lateTruth.meanError(late))
	c.minutesMean = append(c.minutesMean, c.minutesTruth.meanError(c.minutes.run(db, source)))
	c.lost = append(c.lost, float64(c.lateTruth.lost(late)))
}

func (c *comparison) report(peer string) {
	c.table.Row(peer, bench.Number(stat.Mean(c.lost, nil)), bench.Percent(stat.Mean(c.lateMean, nil)), bench.Percent(stat.Mean(c.minutesMean, nil)))
	c.lateErrors = nil
	c.lateMean = nil
	c.minutesMean = nil
	c.lost = nil
}

// errorBySize averages the groups' errors in bands of size, two to a power of
// ten. The few groups under 300 rows join the lowest band.
func errorBySize(name string, errorsBySeed []map[string]float64, sizes answer) series {
	const lowestBand = 5
	bands := map[int][]float64{}
	for _, errors := range errorsBySeed {
		for group, e := range errors {
			band := max(lowestBand, int(math.Round(2*math.Log10(sizes[group]))))
			bands[band] = append(bands[band], e)
		}
	}
	line := series{name: name}
	for _, band := range slices.Sorted(maps.Keys(bands)) {
		line.add(math.Pow(10, float64(band)/2), 100*stat.Mean(bands[band], nil))
	}
	return line
}

// PeerTime compares the query times of TABLESAMPLE and of congressd.
func PeerTime(b *bench.B) {
	const estimates query = "SELECT origin, sum(_sf), sum(delay * _sf), sum(delay * _sf) / sum(_sf) FROM %s GROUP BY origin"
	db := b.Flights()
	exact := db.Time("SELECT origin, count(*), sum(delay), avg(delay) FROM flights GROUP BY origin")
	b.Note("Count, sum and average by origin, without intervals, with the table in memory.")
	table := b.Table("", "method", "time", "speed-up")
	table.Row("exact", bench.Duration(exact), "")
	for _, peer := range peers {
		peer.with(db, 1, func(source string) {
			elapsed := db.Time(estimates.on(source))
			table.Row(peer.name, bench.Duration(elapsed), bench.Times(bench.Ratio(exact, elapsed)))
		})
	}
}

package main

import (
	"fmt"
	"math"
	"strconv"

	"congressd/internal/bench"
	"congressd/internal/query"
)

func init() { register("optimal", "The optimal strategy beside congress", runOptimal) }

// optimalLeast is the fewest matching flights that an origin needs to be judged.
const optimalLeast = 500

var optimalFilters = [][2]string{
	{"before 10:00", "date_part('hour', departed) < 10"}, {"from 17:00", "date_part('hour', departed) >= 17"},
	{"up to 500 miles", "distance <= 500"}, {"over 1,000 miles", "distance > 1000"},
}

// optimalTally gathers one strategy's estimates under one filter.
type optimalTally struct {
	squares        float64
	shown, covered int
}

func (t optimalTally) rms() float64 { return math.Sqrt(t.squares / float64(t.shown)) }

func runOptimal(b *bench.B) {
	db := b.Flights()
	const means = "SELECT origin, avg(delay)::float8 FROM flights WHERE %s GROUP BY origin"
	truths := make([]map[string]float64, len(optimalFilters))
	for i, filter := range optimalFilters {
		truths[i] = map[string]float64{}
		for _, row := range bench.Rows[struct {
			Origin string
			Mean   float64
		}](db, fmt.Sprintf(means+" HAVING count(*) >= %d", filter[1], optimalLeast)) {
			truths[i][row.Origin] = row.Mean
		}
	}
	seeds := bench.Pick(b, 10, 2)
	measure := func(options ...string) []optimalTally {
		tallies := make([]optimalTally, len(optimalFilters))
		for seed := 1; seed <= seeds; seed++ {
			db.Run(append([]string{"create", "flights", "--group-by", "origin", "--size", "30000", "--maintenance", "manual", "--seed", strconv.Itoa(seed)}, options...)...)
			for i, filter := range optimalFilters {
				for _, row := range db.Answer(fmt.Sprintf(means, filter[1]), query.Options{Errors: true, NoTotals: true}, query.FromSample).Rows {
					if truth, judged := truths[i][string(row[0])]; judged {
						tallies[i].add(b, row, truth)
					}
				}
			}
			db.Run("drop", "flights")
		}
		return tallies
	}
	congress := measure("--strategy", "congress")
	optimal := measure("--strategy", "optimal", "--measure", "delay")

	b.Note("`avg(delay)` by origin from 30,000 rows grouped by origin, over %d seeds, for origins with at least %d matching flights. "+
		"The error is the root mean square, in minutes, of the estimates shown; coverage is that of the 95%% `auto` intervals.", seeds, optimalLeast)
	table := b.Table("", "filter", "origins", "`congress` error", "shown", "`optimal` error", "shown", "less by", "`optimal` coverage", "targets")
	for i, filter := range optimalFilters {
		less := 1 - optimal[i].rms()/congress[i].rms()
		coverage := bench.Ratio(optimal[i].covered, optimal[i].shown)
		table.Row(filter[0], strconv.Itoa(len(truths[i])),
			bench.Number(congress[i].rms()), bench.Percent(bench.Ratio(congress[i].shown, seeds*len(truths[i]))),
			bench.Number(optimal[i].rms()), bench.Percent(bench.Ratio(optimal[i].shown, seeds*len(truths[i]))),
			bench.Percent(less), bench.Percent(coverage), b.AtLeast(100*less, 30, "%")+", "+b.AtLeast(100*coverage, 93, "%"))
	}
}

// add takes a row of an origin, its estimate and the error, which may be NULL.
func (t *optimalTally) add(b *bench.B, row [][]byte, truth float64) {
	estimate, err := strconv.ParseFloat(string(row[1]), 64)
	b.Check(err)
	t.shown++
	t.squares += (estimate - truth) * (estimate - truth)
	if halfWidth, err := strconv.ParseFloat(string(row[2]), 64); err == nil && math.Abs(estimate-truth) <= halfWidth+1e-9 {
		t.covered++
	}
}

package main

import (
	"fmt"
	"math"
	"strconv"

	"congressd/internal/bench"
	"congressd/internal/query"
	"congressd/internal/query/estimate/aggregate"
)

func init() { register("coverage", "How often intervals hold the truth", runCoverage) }

const (
	// z95 is the normal quantile of a 95% interval.
	z95 = 1.959964

	coverageQuery = `SELECT concat_ws('-', %[1]s), count(*), sum(delay), avg(delay) FROM flights WHERE %[2]s GROUP BY %[1]s`

	// coverageTruth gives each group's exact values, and the true standard errors of their estimates:
	// the variance of a stratified total, with each stratum's variance taken from the whole table.
	coverageTruth = `
		WITH routes AS (
			SELECT origin, destination, count(*) FILTER (WHERE %[2]s)::float8 AS c,
			       coalesce(sum(delay::float8) FILTER (WHERE %[2]s), 0) AS s,
			       coalesce(sum(delay::float8 ^ 2) FILTER (WHERE %[2]s), 0) AS q, count(*)::float8 AS population
			FROM flights GROUP BY 1, 2
		), strata AS (
			SELECT *, sum(s) OVER g / nullif(sum(c) OVER g, 0) AS mean,
			       population * (population - sampled) / sampled / greatest(population - 1, 1) AS weight
			FROM routes JOIN (SELECT origin, destination, count(*) AS sampled FROM approx_flights GROUP BY 1, 2) AS n
			     USING (origin, destination)
			WINDOW g AS (PARTITION BY %[1]s)
		)
		SELECT concat_ws('-', %[1]s), ARRAY[sum(c), sum(s), sum(s) / sum(c)],
		       ARRAY[sqrt(abs(sum(weight * (c - c * c / population)))),
		             sqrt(abs(sum(weight * (q - s * s / population)))),
		             sqrt(abs(sum(weight * (q - 2 * mean * s + mean * mean * c - (s - mean * c) ^ 2 / population)))) / sum(c)]
		FROM strata GROUP BY %[1]s HAVING sum(c) > 0`
)

var (
	coverageAggregates = [3]string{"count", "sum", "avg"}
	coverageBounds     = [2]aggregate.Bound{aggregate.Auto, aggregate.Normal}
)

type coverageGroup struct {
	Key                   string
	Values, StandardError []float64
}

// coverageTally gathers one aggregate's intervals under one bound.
type coverageTally struct {
	estimates, covered int
	// widths are half-widths over the ideal ones, where those are not 0.
	widths []float64
}

// coverageCase is one grouping under one filter.
type coverageCase struct {
	grouping, filter, sql string
	truth                 map[string]coverageGroup
	tallies               [len(coverageBounds)][len(coverageAggregates)]coverageTally
}

func runCoverage(b *bench.B) {
	db := b.Flights()
	seeds := bench.Pick(b, 20, 2)
	var cases []*coverageCase
	for seed := 1; seed <= seeds; seed++ {
		db.Run("create", "flights", "--group-by", "origin,destination", "--size", "1%", "--maintenance", "manual", "--seed", strconv.Itoa(seed))
		if cases == nil {
			cases = coverageCases(db) // The seed picks the rows, but not how many a stratum gets.
		}
		for _, c := range cases {
			for i, bound := range coverageBounds {
				answer := answerQuery(b, db, c.sql, query.Options{Errors: true, Bound: bound}, query.FromSample)
				for _, row := range answer.Rows {
					c.add(i, row)
				}
			}
		}
		db.Run("drop", "flights")
	}

	b.Note("95%% intervals for `count(*)`, `sum(delay)` and `avg(delay)` on flights, sampled at 1%% by route, over %d seeds. "+
		"Coverage is the share of the estimates shown whose interval holds the exact value; one with no interval counts as a miss. "+
		"Width is the median ratio to 1.96 true standard errors, which are computed from the whole table.", seeds)
	table := b.Table("", "by", "filter", "aggregate", "groups shown", "`auto` coverage", "`auto` width", "`normal` coverage", "`normal` width", "targets for `auto`")
	for _, c := range cases {
		for i, aggregate := range coverageAggregates {
			auto, normal := c.tallies[0][i], c.tallies[1][i]
			width := auto.width()
			verdict := b.AtLeast(100*auto.coverage(), 93, "%")
			if len(auto.widths) > 0 {
				verdict += ", " + b.AtMost(bench.Median(auto.widths), 1.6, "×")
			}
			table.Row(c.grouping, c.filter, aggregate, bench.Percent(bench.Ratio(auto.estimates, seeds*len(c.truth))),
				bench.Percent(auto.coverage()), width, bench.Percent(normal.coverage()), normal.width(), verdict)
		}
	}
}

func coverageCases(db *bench.DB) []*coverageCase {
	var cases []*coverageCase
	for _, grouping := range [][2]string{{"origin", "origin"}, {"route", "origin, destination"}} {
		for _, filter := range [][2]string{
			{"none", "true"}, {"over 500 miles", "distance > 500"},
			{"from 17:00", "date_part('hour', departed) >= 17"}, {"over 15 minutes late", "delay > 15"},
		} {
			c := &coverageCase{grouping: grouping[0], filter: filter[0], sql: fmt.Sprintf(coverageQuery, grouping[1], filter[1]), truth: map[string]coverageGroup{}}
			for _, group := range bench.Rows[coverageGroup](db, fmt.Sprintf(coverageTruth, grouping[1], filter[1])) {
				c.truth[group.Key] = group
			}
			cases = append(cases, c)
		}
	}
	return cases
}

// add takes a row of a key and three estimates, each with its error.
func (c *coverageCase) add(bound int, row [][]byte) {
	group := c.truth[string(row[0])]
	for i := range coverageAggregates {
		tally := &c.tallies[bound][i]
		tally.estimates++
		estimate, errEstimate := strconv.ParseFloat(string(row[1+2*i]), 64)
		halfWidth, errWidth := strconv.ParseFloat(string(row[2+2*i]), 64)
		if errEstimate != nil || errWidth != nil {
			continue
		}
		if math.Abs(estimate-group.Values[i]) <= halfWidth+1e-9*math.Abs(estimate) {
			tally.covered++
		}
		if ideal := z95 * group.StandardError[i]; ideal > 1e-4 {
			tally.widths = append(tally.widths, halfWidth/ideal)
		}
	}
}

func (t coverageTally) coverage() float64 { return bench.Ratio(t.covered, t.estimates) }

func (t coverageTally) width() string {
	if len(t.widths) == 0 {
		return "exact"
	}
	return strconv.FormatFloat(bench.Median(t.widths), 'f', 2, 64) + "×"
}

package main

import (
	"fmt"
	"strconv"
	"time"

	"congressd/internal/bench"
	"congressd/internal/text"
)

func init() { register("groups", "Many groups", runGroups) }

func runGroups(b *bench.B) {
	groups := bench.Pick(b, 200_000, 10_000)
	db := b.Cached(fmt.Sprintf("readings_%d", groups), func(db *bench.DB) {
		db.Exec("CREATE TABLE readings (id bigint PRIMARY KEY, site int, sensor int, value int)")
		db.Exec(`INSERT INTO readings SELECT i, i % $1 / 2, i % 2, hashint4(i) % 1000
			FROM generate_series(1, 10 * $1::int) AS i`, groups)
	})
	groupsCreation(b, db, groups)
	groupsLinearity(b, db, groups/2)
}

func groupsCreation(b *bench.B, db *bench.DB, groups int) {
	usage := db.Run("create", "readings", "--group-by", "site,sensor", "--size", "25%")
	present := bench.Value[int](db, "SELECT count(*) FROM (SELECT DISTINCT site, sensor FROM approx_readings) AS groups")
	table := b.Table(fmt.Sprintf("A 25%% sample of %s rows in %s groups", text.Count(10*groups), text.Count(groups)),
		"what", "measured", "target")
	table.Row("`create`", bench.Duration(usage.Elapsed), "")
	table.Row("peak memory", bench.Bytes(usage.PeakRSS), b.AtMost(bench.MB(usage.PeakRSS), 100, " MB"))
	table.Row("groups in the sample", text.Count(present), b.Target("all", present == groups))
	db.Run("drop", "readings")
}

// groupsLinearity times sum_error on two samples, one four times the other.
func groupsLinearity(b *bench.B, db *bench.DB, sites int) {
	const growth = 4
	small := 2 * sites
	db.Run("create", "readings", "--name", "small", "--group-by", "site", "--size", strconv.Itoa(small))
	db.Run("create", "readings", "--name", "large", "--group-by", "site", "--size", strconv.Itoa(growth*small))

	table := b.Table("`sum_error` as the sample grows", "groups in the answer",
		text.Count(small)+" rows", text.Count(growth*small)+" rows", "growth", "target")
	for _, grouping := range []struct {
		groups int
		sql    string
	}{{1, "()"}, {sites, "site"}} {
		measure := func(sample string) time.Duration {
			return db.Time(fmt.Sprintf("SELECT congress.sum_error((value, _gid)) FROM approx_%s GROUP BY %s", sample, grouping.sql))
		}
		before, after := measure("small"), measure("large")
		ratio := bench.Ratio(after, before)
		table.Row(text.Count(grouping.groups), bench.Duration(before), bench.Duration(after), bench.Times(ratio), b.AtMost(ratio, growth+1, "×"))
	}
	b.Note("Both samples have %s strata. Linear growth is %d×, and quadratic growth %d×.", text.Count(sites), growth, growth*growth)
}

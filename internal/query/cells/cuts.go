package cells

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// cuts returns a query for the buckets whose cells do not decide the answer, as ParseCut reads them.
func (p printer) cuts() SQL {
	var queries []SQL
	number := 0
	for _, r := range p.readings() {
		for _, place := range r.level.places {
			for _, buckets := range []SQL{p.splitBuckets(r, place), p.looseBuckets(r, place)} {
				if !buckets.IsZero() {
					queries = append(queries, sqltree.Format(
						"(SELECT ARRAY[{1}, CASE WHEN isfinite(_bucket) THEN date_part('epoch', _bucket) END, _count]::pg_catalog.int8[] AS _cut\n    {2} LIMIT {3})",
						sqltree.Int(number), buckets, sqltree.Int(maxCuts+1)))
				}
			}
			number++
		}
	}
	return sqltree.Join("\nUNION ALL\n", queries)
}

// splitBuckets is the FROM and WHERE of the buckets in which an expression of time may have several values.
func (p printer) splitBuckets(r *reading, place *place) SQL {
	checks := r.uses[place].checks
	if checks == nil {
		return SQL{}
	}
	first := p.at(r, place, sqltree.Name("_buckets", "_first"))
	last := p.at(r, place, sqltree.Name("_buckets", "_last"))
	skipped := []SQL{sqltree.Format("(_first < _last) IS NOT TRUE")}
	if starts := p.Attempt.cuts[place]; starts != nil {
		skipped = append(skipped, r.store.within(sqltree.Name("_bucket"), starts))
	}
	skipped = append(skipped, r.excluded(place, first, last)...)
	return sqltree.Format("FROM ({1}) AS _buckets\n    WHERE CASE WHEN {2} THEN false\n        ELSE NOT ({3}) END",
		r.buckets(place), sqltree.Join("\n        OR ", skipped), same(checks, first, last))
}

// buckets selects bounds on the times in each bucket's cells. Those of the clock are bounds on the
// rows, and so on a cell's own unless that has lost its first or last row.
func (r *reading) buckets(place *place) SQL {
	const bounds = "SELECT _bucket, _first, _last, _count FROM {1}{2}"
	reachable := r.bucketBounds(place)
	own := sqltree.Format(bounds, r.store.view, where(reachable))
	switch {
	case r.clock != r.store:
		bucket := sqltree.Name("_bucket")
		if grain := r.store.time.Grain; grain != r.clock.time.Grain {
			bucket = sqltree.Format("date_bin({1} * INTERVAL '1 second', _bucket, {2})", sqltree.Int(int(grain.Duration().Seconds())), r.store.literal(0))
		}
		loose := sqltree.Format(bounds, r.store.view, where(append(slices.Clip(reachable), sqltree.Format("NOT _times_exact"))))
		own = sqltree.Format("SELECT {1} AS _bucket, _first, _last, _count FROM {2}{3} UNION ALL {4}", bucket, r.clock.view, where(reachable), loose)
	case len(r.store.keys) == 0:
		return own
	}
	return sqltree.Format("SELECT _bucket, min(_first) AS _first, max(_last) AS _last, sum(_count) AS _count FROM ({1}) AS _cells GROUP BY 1", own)
}

// looseBuckets is the FROM and WHERE of the buckets in which an extreme that is read is only a bound.
func (p printer) looseBuckets(r *reading, place *place) SQL {
	exact := r.uses[place].exact
	if exact == nil {
		return SQL{}
	}
	conditions := []SQL{cellColumn(place, "_loose")}
	for _, condition := range r.ownConditions(place, func(name string) bool { return r.store.keys[name] != "" }) {
		conditions = append(conditions, p.holes.Expr(condition))
	}
	bucket := sqltree.Format("NULL::pg_catalog.date")
	if r.store.time != nil {
		bucket = sqltree.Name("_bucket")
		for _, test := range r.excluded(place, p.at(r, place, cellColumn(place, "_first")), p.at(r, place, cellColumn(place, "_last"))) {
			conditions = append(conditions, sqltree.Format("NOT ({1})", test))
		}
	}
	cells := r.fromCells(place, p.Attempt.cuts[place],
		sqltree.Format("NOT ({1}) AS {2}", sqltree.Join(" AND ", sqltree.Names(exact)), sqltree.Name(cellPrefix+"_loose")),
		sqltree.Format("{1} AS {2}", bucket, sqltree.Name(cellPrefix+"_bucket")))
	return sqltree.Format("FROM (SELECT {1} AS _bucket, sum({2}) AS _count FROM ({3}) AS {4}\n    WHERE {5} GROUP BY 1) AS _buckets",
		cellColumn(place, "_bucket"), cellColumn(place, "_count"), cells, sqltree.Name(place.Alias), sqltree.Join(" AND ", conditions))
}

// excluded returns tests that each show that no row between two times meets some required condition.
func (r *reading) excluded(place *place, first, last printExpr) (tests []SQL) {
	for _, condition := range r.ownConditions(place, r.store.isTime) {
		tests = append(tests, r.excludes(place, condition, first, last))
	}
	return tests
}

func (r *reading) excludes(place *place, condition *pg.Node, first, last printExpr) SQL {
	return sqltree.Format("{1} IS NOT TRUE AND {2}", first(condition), same(r.checksOf(place, condition), first, last))
}

// ownConditions returns the required conditions that read a place alone, and only columns that pass a test.
func (r *reading) ownConditions(place *place, allowed func(column string) bool) []*pg.Node {
	return slices.DeleteFunc(slices.Clone(place.required), func(condition *pg.Node) bool { return !r.readsOnly(place, condition, allowed) })
}

func (r *reading) readsOnly(place *place, expr *pg.Node, allowed func(column string) bool) bool {
	return r.query.ReadsOnly(place.Source, expr) && !sqltree.Contains(expr, func(node *pg.Node) bool {
		other, name := r.level.placeOf(node)
		return other == place && !allowed(name)
	})
}

// same tests that each value of some checks is the same at two times.
func same(checks []check, first, last printExpr) SQL {
	var tests []SQL
	for _, c := range checks {
		for _, value := range slices.Backward(c.values) { // The last is the likeliest to differ.
			tests = append(tests, sqltree.Format("({1}) IS NOT DISTINCT FROM ({2})", value(first), value(last)))
		}
	}
	return sqltree.Join("\n        AND ", tests).Or(sqltree.Format("true"))
}

package cells

import (
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// Need is what one SELECT asks of a set of totals that is not yet made.
type Need struct {
	Keys []string
	// Time is the column to have buckets of, or empty. Grain is then the coarsest that may serve.
	Time  string
	Grain catalog.Grain
	// Measures are the columns and expressions to keep totals of, under the query's aliases.
	Measures []*pg.Node
	// Extremes is set when a least or greatest value is read.
	Extremes bool

	reading *reading
	// alone is set when no other SELECT reads the table.
	alone bool
}

// Needs says what sets would answer a query. The request has one sample, made up, which has totals of
// each numeric column. Each way has a Need for every SELECT that reads the sample's table. The first
// keeps totals only of columns, and a second, if it spares some keys, of expressions too.
//
// Where no set would answer, its error is an *analyze.RefusalError.
func Needs(request plan.Request) (ways [][]Need, err error) {
	table, samples := Request{Request: request}.largestTable()
	if table == nil {
		return nil, analyze.Refuse("the query does not depend on a table that can be sampled")
	}
	levels, why := findLevels(request.Query, table)
	if why != nil {
		return nil, analyze.Refuse("%s", why.reason)
	}
	return needsOf(request, levels, samples)
}

// NeedsOfPart is Needs for a block with some of its aggregates, whose others a sample gives.
func NeedsOfPart(request plan.Request, block plan.Block) (ways [][]Need, err error) {
	part := levelOf(block, nil)
	finder := &levelFinder{query: request.Query, table: block.Table.Relation}
	for _, item := range block.Grouping.From {
		finder.findPlaces(part, item, false, block.Grouping.Where)
	}
	if len(part.places) != 1 || finder.blocked != nil {
		return nil, analyze.Refuse("totals give part of a query only where it reads the table once")
	}
	if ways, err = needsOf(request, []*level{part}, request.Samples[block.Table.Relation.OID]); err != nil {
		return nil, err
	}
	for _, way := range ways {
		way[0].alone = false
	}
	return ways, nil
}

func needsOf(request plan.Request, levels []*level, samples []plan.Sample) (ways [][]Need, err error) {
	prober := analyze.NewProber(request.Replies)
	types, why := findTypes(request.Query, levels, samples, prober)
	if err := prober.Err(); err != nil {
		return nil, err
	}
	if why != nil {
		return nil, analyze.Refuse("%s", why.reason)
	}

	var plain, computed []Need
	sparesKeys := false
	for _, l := range levels {
		l.assumeNumbers(request.Query, types)
		c := context{query: request.Query, level: l, sample: samples[0], types: types, measures: l.measures(request.Query, samples[0], prober)}
		read, why := c.read(c.ideal(catalog.Minute))
		if why != nil {
			return nil, analyze.Refuse("%s", why.reason)
		}
		other := read.withExpressions()
		plain = append(plain, read.need(len(levels) == 1))
		computed = append(computed, other.need(len(levels) == 1))
		sparesKeys = sparesKeys || len(other.unkept()) < len(read.unkept())
	}
	if sparesKeys {
		return [][]Need{plain, computed}, prober.Err()
	}
	return [][]Need{plain}, prober.Err()
}

// assumeNumbers types the aggregated values of a level whose constants have become parameters, as in
// pg_stat_statements. The server takes some of those for text, and may reject a whole probe for one.
func (l *level) assumeNumbers(query *analyze.Query, types typeMap) {
	if !sqltree.Contains(sqltree.SelectNode(l.tree), isParameter) {
		return
	}
	columnType := func(node *pg.Node) uint32 {
		if p, name := l.placeOf(node); p != nil {
			column, _ := p.Relation.Column(name)
			return column.Type
		}
		return 0
	}
	for _, call := range l.aggregates {
		for _, arg := range call.GetFuncCall().GetArgs() {
			for _, node := range valueParts(arg, query.Call(call)) {
				switch known := types[node]; {
				case known != 0 && (known != pgtype.TextOID || !sqltree.Contains(node, isParameter)):
				case columnType(node) != 0:
					types[node] = columnType(node)
				case sqltree.Contains(node, func(part *pg.Node) bool { return aggregate.IsFloat(columnType(part)) }):
					types[node] = pgtype.Float8OID
				default:
					types[node] = pgtype.NumericOID
				}
			}
		}
	}
}

func isParameter(node *pg.Node) bool { return node.GetParamRef() != nil }

// ideal returns a store that has no key, every measure of the context, and buckets of the level's time column.
func (c context) ideal(grain catalog.Grain) *store {
	s := idealStore(c.sample, c.timeColumn())
	for _, m := range c.measures {
		s.measures = sqltree.AppendNew(s.measures, m.prefix)
	}
	if s.time != nil {
		s.time.Column, _ = storedColumn(c.sample, s.time.Column.Name)
		s.time.Grain = grain
	}
	return s
}

// withExpressions reads the level again, with totals of each aggregated value that would otherwise need a key.
func (r *reading) withExpressions() *reading {
	c := r.context
	c.measures = maps.Clone(c.measures)
	var visit func(node *pg.Node)
	visit = func(node *pg.Node) {
		at := slices.IndexFunc(c.level.places, func(p *place) bool { return !p.nullable && c.query.ReadsOnly(p.Source, node) })
		storable := !sqltree.Contains(node, sqltree.IsSubLink) && !sqltree.Contains(node, isParameter)
		if at >= 0 && storable && aggregate.IsNumber(c.types[node]) && !sqltree.IsColumn(node) && r.needsKey(node) {
			c.measures[node] = measure{place: c.level.places[at], prefix: "_e" + strconv.Itoa(len(c.measures))}
			return
		}
		for _, operand := range valueOperands(node) {
			visit(operand)
		}
	}
	for _, node := range c.level.aggregates {
		for _, arg := range node.GetFuncCall().GetArgs() {
			visit(arg)
		}
	}
	if again, why := c.read(c.ideal(catalog.Minute)); why == nil {
		return again
	}
	return r
}

// needsKey reports whether an expression reads the value of a column other than the time.
func (r *reading) needsKey(root *pg.Node) (needs bool) {
	sqltree.Walk(root, func(node *pg.Node) bool {
		p, name := r.level.placeOf(node)
		needs = needs || p != nil && !r.totalled[node] && !r.store.isTime(name)
		return !r.totalled[node]
	})
	return needs
}

func (r *reading) need(alone bool) Need {
	n := Need{Keys: slices.Sorted(slices.Values(r.unkept())), reading: r, alone: alone}
	if r.usesTime {
		n.Time = r.store.time.Column.Name
		n.Grain = r.wantedGrain()
	}
	for _, p := range r.level.places {
		use := r.uses[p]
		n.Extremes = n.Extremes || use.exact != nil
		for _, prefix := range slices.Sorted(maps.Keys(use.measures)) {
			if _, name := r.level.placeOf(use.measures[prefix]); !slices.Contains(n.Keys, name) {
				n.Measures = append(n.Measures, use.measures[prefix])
			}
		}
	}
	return n
}

// Trial is a Need with buckets of one grain.
type Trial struct{ plan *Plan }

// At returns the trial of a grain. The Need must have a Time.
func (n Need) At(grain catalog.Grain) Trial {
	c := n.reading.context
	read, _ := c.read(c.ideal(grain)) // No obstacle depends on the grain.
	p := &Plan{Sample: c.sample, query: c.query, table: c.level.places[0].Relation, options: [][]*reading{{read}}}
	if !n.alone { // Only a query's one SELECT can be prorated.
		p.options = append(p.options, p.options[0])
	}
	return Trial{p}
}

// Checked reports whether the query may cut a bucket.
func (t Trial) Checked() bool {
	r := t.plan.options[0][0]
	return slices.ContainsFunc(r.level.places, func(p *place) bool { return r.uses[p].checks != nil })
}

// Prorates reports whether the query has a range whose cut buckets could be estimated, and closely. A mean that
// is grouped by time cannot be, where a group is little more than a cut bucket.
func (t Trial) Prorates() bool {
	proration := t.plan.Prorate()
	if proration == nil {
		return false
	}
	g := proration.block.Grouping
	byTime := slices.Contains(plan.ColumnsOf(proration.block.Table, g.Keys...), t.plan.options[0][0].store.time.Column.Name)
	return !byTime || !slices.ContainsFunc(g.Aggregates, func(a *analyze.Aggregate) bool { return !a.Family().Adds })
}

// Cuts returns a query that reads no table. It has a row for each of some buckets that the query reaches:
// its start in seconds since 1970, and whether it is cut. The buckets are taken to have a row at each
// multiple of step. The query is empty if that depends on a parameter or a subquery.
func (t Trial) Cuts(starts []int64, step time.Duration) (string, error) {
	r := t.plan.options[0][0]
	p := printer{Attempt: t.plan.First(), holes: sqltree.Holes{}}
	buckets := make([]SQL, len(starts))
	for i, start := range starts {
		buckets[i] = r.store.literal(start)
	}
	span := sqltree.Float(max(0, r.store.time.Grain.Duration()-step).Seconds())
	var queries []SQL
	for _, place := range r.level.places {
		checks := r.uses[place].checks
		exprs := r.ownConditions(place, r.store.isTime)
		for _, c := range checks {
			exprs = append(exprs, c.root)
		}
		if slices.ContainsFunc(exprs, func(e *pg.Node) bool {
			return sqltree.Contains(e, sqltree.IsSubLink) || sqltree.Contains(e, isParameter)
		}) {
			return "", nil
		}
		first := p.at(r, place, sqltree.Name("_buckets", "_first"))
		last := p.at(r, place, sqltree.Name("_buckets", "_last"))
		queries = append(queries, sqltree.Format("SELECT _first, NOT ({1}) AS _cut FROM _buckets WHERE ({2}) IS NOT TRUE",
			same(checks, first, last), sqltree.Join(" OR ", r.excluded(place, first, last)).Or(sqltree.Format("false"))))
	}
	return sqltree.Print(sqltree.Format(`WITH _buckets AS (SELECT _first, _first + {1} * INTERVAL '1 second' AS _last FROM unnest(ARRAY[{2}]) AS _first)
SELECT date_part('epoch', _first)::pg_catalog.int8, bool_or(_cut) FROM ({3}) AS _reached GROUP BY 1 ORDER BY 1`,
		span, sqltree.List(buckets...), sqltree.Join("\nUNION ALL ", queries)))
}

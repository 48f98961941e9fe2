package cells

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// sharePoints is how many evenly spaced times of a cut cell are tested against the range. The share
// is then within 1% of that of its time, which is far less than rows are uneven.
const sharePoints = 50

// Proration is a way to estimate an answer from cells when only the ends of the query's range cut them.
type Proration struct {
	// Attempt has the finest set, and checks all but the range.
	Attempt Attempt
	block   plan.Block
	// ranges are the conditions of WHERE that read the time column alone.
	ranges []*pg.Node
}

// Prorate returns nil unless the query is one aggregation with such a range, and errors can be carried through it.
func (p *Plan) Prorate() *Proration {
	if len(p.options) != 1 || len(p.options[0][0].level.places) != 1 {
		return nil
	}
	finest := *p.options[0][len(p.options[0])-1]
	only := finest.level.places[0]
	if finest.uses[only].checks == nil {
		return nil
	}
	blocks, _ := plan.Blocks(p.query, func(r *analyze.Relation) (int64, bool) { return 1, r.OID == p.table.OID })
	if len(blocks) != 1 || blocks[0].Table != only.Source || slices.ContainsFunc(blocks[0].Grouping.Aggregates, func(a *analyze.Aggregate) bool {
		of, known := finest.parts[a.Node]
		return !known || a.Family().CutError == "" || of.squares == nil && !a.Family().Counts
	}) {
		return nil
	}
	ranges := slices.DeleteFunc(finest.ownConditions(only, finest.store.isTime), func(condition *pg.Node) bool {
		return !slices.Contains(blocks[0].Grouping.Where, condition) || finest.checksOf(only, condition) == nil
	})
	if len(ranges) == 0 {
		return nil
	}

	rest := *finest.uses[only]
	rest.checks = finest.checksBut(ranges, only, finest.level.clauses()...)
	finest.uses = map[*place]*use{only: &rest}
	narrowed := *p
	narrowed.options = [][]*reading{{&finest}}
	return &Proration{Attempt: narrowed.First(), block: blocks[0], ranges: ranges}
}

// Plan returns what package estimate takes.
func (p *Proration) Plan() *plan.Plan {
	printer := p.Attempt.printer()
	r := p.Attempt.readings()[0]
	place := r.level.places[0]
	scan := r.scan(p.block, printer.holes, p.item(printer, r, place))
	scan.Source = plan.FromSample
	scan.Where = slices.DeleteFunc(slices.Clone(scan.Where), func(condition *pg.Node) bool { return slices.Contains(p.ranges, condition) })
	scan.Prorated = &plan.Prorated{Share: cellColumn(place, "_share"), Sure: cellColumn(place, "_sure"), Void: sqltree.Format("false")}
	if p.Attempt.Checked() {
		scan.Prorated.Void = sqltree.Format("EXISTS ({1})", printer.cuts())
	}
	return &plan.Plan{Query: p.Attempt.query, Rewriting: plan.Fastest, Choices: []plan.Choice{{Block: p.block, Candidates: []*plan.Scan{scan}}}}
}

// item returns the cells that the range does not exclude, each with its share.
func (p *Proration) item(printer printer, r *reading, place *place) SQL {
	from, to := cellColumn(place, "_first"), cellColumn(place, "_last")
	first := printer.at(r, place, from)
	last := printer.at(r, place, to)
	between := printer.at(r, place, sqltree.Format("{1} + ({2} - {1}) * ((_point - 0.5) / {3})::float8", from, to, sqltree.Int(sharePoints)))
	inRange := func(show printExpr) SQL { return show(sqltree.And(p.ranges...)) }
	whole := same(r.checksOf(place, p.ranges...), first, last)
	var excluded []SQL
	for _, condition := range p.ranges {
		excluded = append(excluded, r.excludes(place, condition, first, last))
	}
	exact := sqltree.Format("_times_exact AS {1}", sqltree.Name(cellPrefix+"_exact"))
	return sqltree.Format(`(SELECT *,
        CASE WHEN NOT ({1}) THEN (SELECT avg(({2} IS TRUE)::int) FROM generate_series(1, {3}) AS _point) END AS {4},
        CASE WHEN {1} THEN true ELSE {5} AND ({6} OR {7}) IS TRUE END AS {8}
    FROM ({9}) AS {10} WHERE NOT ({11})) AS {10}`,
		whole, inRange(between), sqltree.Int(sharePoints), sqltree.Name(cellPrefix+"_share"),
		cellColumn(place, "_exact"), inRange(first), inRange(last), sqltree.Name(cellPrefix+"_sure"),
		r.fromCells(place, nil, exact), sqltree.Name(place.Alias), sqltree.Join(" OR ", excluded))
}

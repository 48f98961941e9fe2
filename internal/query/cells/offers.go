package cells

import (
	"maps"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// Offers lets package plan take some aggregates from sets of totals, where those cannot answer the whole
// query. It remembers which Attempt each of its scans stands for.
type Offers struct {
	request  Request
	attempts map[*plan.Cells]Attempt
	// withdrawn has the aggregates for which cells have turned out not to do.
	withdrawn map[*analyze.Aggregate]bool
}

// NewOffers returns those for a request.
func NewOffers(request Request) *Offers {
	return &Offers{request: request, attempts: map[*plan.Cells]Attempt{}, withdrawn: map[*analyze.Aggregate]bool{}}
}

// AttemptOf returns the attempt that a scan stands for, if it is one of these.
func (o *Offers) AttemptOf(scan *plan.Scan) (Attempt, bool) {
	a, ok := o.attempts[scan.Cells]
	return a, ok
}

// Without returns offers that lack the aggregates of a scan.
func (o *Offers) Without(scan *plan.Scan) *Offers {
	fewer := NewOffers(o.request)
	maps.Copy(fewer.withdrawn, o.withdrawn)
	for _, a := range scan.Grouping.Aggregates {
		fewer.withdrawn[a] = true
	}
	return fewer
}

// offer has all that takes a probe, found once for all of a block's aggregates.
type offer struct {
	*Offers
	block plan.Block
	// contexts has one for each sample that may answer.
	contexts []context
}

// Offer implements plan.Totals.
func (o *Offers) Offer(block plan.Block, prober *analyze.Prober) plan.Offer {
	query := o.request.Query
	whole := wholeLevel(query, block)
	// Without types, more seems possible than is. That spares most queries that no set fits a probe.
	samples := slices.DeleteFunc(o.request.samplesOf(block.Table.Relation), func(sample plan.Sample) bool {
		bare := context{query: query, level: levelOf(block.With(nil), whole.places), sample: sample}
		return sample.Unusable() != "" || (Request{}).readings(bare, storesOf(sample)) == nil
	})
	if len(samples) == 0 {
		return nil
	}
	types, blocked := findTypes(query, []*level{whole}, samples, prober)
	if blocked != nil {
		return nil
	}
	made := offer{Offers: o, block: block}
	for _, sample := range samples {
		made.contexts = append(made.contexts, context{query: query, level: whole, sample: sample, types: types, measures: whole.measures(query, sample, prober)})
	}
	return made
}

// WhyNot implements plan.Totals.
func (o *Offers) WhyNot(block plan.Block, prober *analyze.Prober) (reasons []Rejection) {
	levels := []*level{wholeLevel(o.request.Query, block)}
	samples := slices.DeleteFunc(o.request.samplesOf(block.Table.Relation), func(sample plan.Sample) bool { return sample.Unusable() != "" })
	types, blocked := findTypes(o.request.Query, levels, samples, prober)
	if blocked != nil {
		return nil
	}
	for _, sample := range samples {
		if _, why := o.request.options(levels, sample, types, prober); why != nil {
			reasons = append(reasons, Rejection{Sample: sample.Name, Reason: why.reason, Wanted: why.wanted})
		}
	}
	return reasons
}

func wholeLevel(query *analyze.Query, block plan.Block) *level {
	l := levelOf(block, nil)
	finder := &levelFinder{query: query, table: block.Table.Relation}
	for _, item := range block.Grouping.From {
		finder.findPlaces(l, item, false, block.Grouping.Where)
	}
	return l
}

// levelOf returns a block as a SELECT of its keys and aggregates. Its one place is the block's table.
func levelOf(block plan.Block, places []*place) *level {
	g := block.Grouping
	l := &level{places: places}
	for _, a := range g.Aggregates {
		l.aggregates = append(l.aggregates, a.Node)
	}
	l.tree = sqltree.Select(sqltree.Targets(slices.Concat(g.Keys, l.aggregates)), g.From)
	l.tree.WhereClause = sqltree.And(g.Where...)
	l.tree.GroupClause = sqltree.Ordinals(len(g.Keys))
	return l
}

// plan returns the way to some aggregates that reads the fewest cells, or nil.
func (o offer) plan(aggregates []int) (best *Plan) {
	block := o.block.With(aggregates)
	if slices.ContainsFunc(block.Grouping.Aggregates, func(a *analyze.Aggregate) bool { return o.withdrawn[a] }) {
		return nil
	}
	for _, c := range o.contexts {
		c.level = levelOf(block, c.level.places)
		options := [][]*reading{o.request.readings(c, storesOf(c.sample))}
		if options[0] != nil && (best == nil || size(options) < size(best.options)) {
			best = &Plan{Sample: c.sample, query: c.query, table: block.Table.Relation, block: block, options: options}
		}
	}
	return best
}

func (o offer) Size(aggregates []int) (cells int64, ok bool) {
	if p := o.plan(aggregates); p != nil {
		return size(p.options), true
	}
	return 0, false
}

func (o offer) Scan(aggregates []int) *plan.Scan {
	a := o.plan(aggregates).First()
	scan := a.Scan()
	o.attempts[scan.Cells] = a
	return scan
}

// A check comes before the statement that reads a part's cells, but a commit or the clock may cut a bucket in
// between. guardedItem then fails, with a text that is no boolean. standaloneItem reads the table instead.
const (
	guardedItem sqltree.Template = `(SELECT * FROM {item} WHERE (SELECT CASE WHEN EXISTS ({cuts})
    THEN 'a bucket of the totals has just been cut' ELSE 'true' END)::boolean) AS {alias}`
	standaloneItem sqltree.Template = `(WITH _cuts AS MATERIALIZED ({cuts})
    SELECT * FROM {item} WHERE NOT EXISTS (TABLE _cuts)
    UNION ALL SELECT {row} FROM {table} AS {alias} WHERE EXISTS (TABLE _cuts)) AS {alias}`
)

// Scan returns an attempt of Offers as package plan takes it.
func (a Attempt) Scan() *plan.Scan {
	if !a.Checked() {
		return a.scan("{item}")
	}
	scan := a.scan(guardedItem)
	if finest := a.finest(); finest.Checked() {
		scan.Cells.Standalone = finest.scan(standaloneItem).Cells
	} else {
		scan.Cells.Standalone = finest.scan("{item}").Cells
	}
	return scan
}

func (a Attempt) scan(item sqltree.Template) *plan.Scan {
	printer := a.printer()
	r := a.readings()[0]
	p := r.level.places[0]
	parts := map[string]SQL{
		"item": printer.holes[p.item], "cuts": printer.cuts(), "row": r.asCell(p),
		"table": sqltree.Name(p.Relation.Schema, p.Relation.Name), "alias": sqltree.Name(p.Alias),
	}
	scan := r.scan(a.block, printer.holes, sqltree.Scope(func(name string) SQL { return parts[name] }).Format(item))
	scan.Cells.Name = a.Describe()
	return scan
}

// scan returns a block with an item of the reading's cells in its table's place.
func (r *reading) scan(block plan.Block, holes sqltree.Holes, item SQL) *plan.Scan {
	scan := plan.AsItIs(block)
	scan.Source = plan.FromTotals
	scan.Sample = r.sample
	scan.Item = block.Table.Item
	scan.Cells = &plan.Cells{Item: item, Holes: holes}
	for _, a := range block.Grouping.Aggregates {
		of := r.parts[a.Node]
		filter := a.Node.GetFuncCall().GetAggFilter()
		scan.Cells.Totals = append(scan.Cells.Totals, aggregate.Totals{
			Count: filtered(of.count, filter, holes), Sum: filtered(of.sum, filter, holes), Squares: filtered(of.squares, filter, holes),
		})
	}
	return scan
}

// filtered prints what a cell adds to an aggregate that may have a filter. The part may be nil.
func filtered(part formula, filter *pg.Node, holes sqltree.Holes) SQL {
	if filter != nil {
		part = combine("CASE WHEN {1} THEN {2} END", shown(filter), part)
	}
	if part == nil {
		return SQL{}
	}
	return part(holes.Expr)
}

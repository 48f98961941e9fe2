package advise

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/sample/choose"
)

// proposer works out the sample of one table.
type proposer struct {
	conn     *pgx.Conn
	table    *table
	target   Target
	progress func(detail string)

	facts  choose.Facts
	fitter *choose.Fitter
	// notes say what was left out of the strata, and why.
	notes []string
}

// estimated is an ask with what the table's data makes of it.
type estimated struct {
	*ask
	// placed is nil if no set would answer, and demands if no sampled rows would.
	placed  *choose.Placed
	demands []*demand
	// placedBeside and unit are what else the estimate reads, or nil.
	placedBeside *choose.Placed
	unit         *choose.Column
	units        unitForecast
	// mostRows is the sample past which the table is about as fast.
	mostRows float64
	needed   map[*model]float64
}

// needs returns the smallest sample that would answer, which may be infinite. It is 0 if a unit sample alone would.
func (e *estimated) needs(m *model) float64 {
	if e.demands == nil && e.unit != nil {
		return 0
	}
	if _, known := e.needed[m]; !known {
		e.needed[m] = m.forecast(e.demands).needs()
	}
	return e.needed[m]
}

func (p *proposer) propose(ctx context.Context) (Proposal, error) {
	p.progress("reading a pilot")
	if _, err := p.table.sample(ctx, p.conn); err != nil {
		return Proposal{}, err
	}
	var err error
	if p.facts, err = choose.Read(ctx, p.conn, p.table.plainSpec()); err != nil {
		return Proposal{}, err
	}
	if len(p.facts.Pages) == 0 {
		return Proposal{}, errEmpty
	}
	p.fitter = choose.NewFitter(p.facts, p.target.MaxDisk)
	all, pilot, err := p.estimate(ctx)
	if err != nil {
		return Proposal{}, err
	}
	m, err := p.stratify(ctx, pilot, all)
	if err != nil {
		return Proposal{}, err
	}
	workload := p.workload(m, all)
	p.progress("choosing totals and a size")
	fitted := p.fitter.Fit(workload)
	for i, e := range all {
		e.result = p.resultOf(e, m, fitted, fitted.Answers[i])
	}
	return p.proposal(m, fitted), ctx.Err()
}

var errEmpty = errors.New("the table is empty, so there is nothing to size a sample by")

// estimate finds what each query would need that the planner would not leave to the table anyway.
func (p *proposer) estimate(ctx context.Context) (all []*estimated, found *pilot, err error) {
	// A small table is taken to stand in for a large one, as in development.
	weighsCost := !p.target.contract() && p.facts.Rows >= choose.LeastRows
	for i, a := range p.table.asks {
		p.progress(nth("totals for query", i, len(p.table.asks)))
		if weighsCost && a.cost <= query.AtOnceCost {
			a.result = result{reason: cheapTable}
			continue
		}
		e := &estimated{ask: a, mostRows: math.Inf(1), needed: map[*model]float64{}}
		if weighsCost {
			e.mostRows = query.RowsWorthTrying(a.tableCost())
		}
		if err := p.placeTotals(ctx, e); err != nil {
			return nil, nil, err
		}
		if e.unit = p.unitOf(a); a.byUnit != nil && e.unit == nil {
			a.uses = nil
			a.noSample = "its estimates would need more than one unit sample"
		}
		all = append(all, e)
	}
	if found, err = p.readPilot(ctx, all); err != nil {
		return nil, nil, err
	}
	if len(found.Pages) == 0 {
		return nil, nil, errEmpty
	}
	for i, e := range all {
		p.progress(nth("groups of query", i, len(all)))
		e.demands = found.demands(e.uses)
		if e.unit != nil {
			e.units = p.forecastUnits(found, e.ask, e.unit)
		}
	}
	return all, found, ctx.Err()
}

func (p *proposer) workload(m *model, all []*estimated) choose.Workload {
	w := choose.Workload{
		Strata: m.strata, JoinedBytes: p.joinedBytes(m.terms), LeastRows: p.least(m.strata), MostRows: p.largest(),
		Contract: p.target.contract(), Binding: p.target.MaxDisk > 0,
	}
	for _, c := range m.terms {
		if column := p.facts.Column(c.column()); column != nil && column.Faithful() {
			w.StrataKeys = append(w.StrataKeys, column.Name)
		}
	}
	total := 0.0
	for _, e := range all {
		total += e.importance()
	}
	for i, e := range all {
		p.progress(nth("errors of query", i, len(all)))
		q := choose.Query{Share: e.importance() / total, Totals: e.placed, Rows: e.needs(m), MostRows: e.mostRows, Beside: e.placedBeside}
		if e.unit != nil {
			q.Unit = e.unit.Name
			q.UnitPercent = e.units.needs(p.target)
		}
		q.WideRows, q.TellingRows = math.Inf(1), math.Inf(1)
		if !p.target.contract() && q.Rows > 0 && q.Rows <= min(q.MostRows, w.MostRows) {
			q.WideRows, q.TellingRows = m.forecast(e.demands).needsOfReserve()
		}
		for _, u := range e.uses {
			q.Estimated = append(q.Estimated, p.momentsFor(u)...)
		}
		w.Queries = append(w.Queries, q)
	}
	return w
}

// momentsFor returns the numeric columns that a use aggregates. Their moments keep its intervals honest, and name its outliers.
func (p *proposer) momentsFor(u use) (moments []catalog.Expr) {
	for _, s := range u.statistics {
		for _, name := range s.argument.ownColumns() {
			if c := p.facts.Column(name); c != nil && c.Type.Numeric() && s.kind != kindCount {
				moments = append(moments, momentsOf(c))
			}
		}
	}
	return moments
}

// recorded reports whether any of the table's queries may be another role's.
func (p *proposer) recorded() bool {
	return slices.ContainsFunc(p.table.asks, func(a *ask) bool { return a.Recorded })
}

// largest returns the most rows that may be proposed.
func (p *proposer) largest() float64 {
	return min(math.Ceil(p.facts.Rows), float64(p.target.MaxSize.Budget(int64(p.facts.Rows))))
}

// affordable is largest within the budget of disk.
func (p *proposer) affordable(joinedBytes float64) float64 {
	return min(p.largest(), p.fitter.RowsInBudget(joinedBytes))
}

// least returns the fewest rows to propose with some strata.
func (p *proposer) least(strata choose.Groups) float64 {
	return max(1, min(p.largest(), roundUp(max(choose.LeastSize, choose.RowsPerStratum*strata.Count))))
}

package plan

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// Cells are cells of totals that stand in for a Scan's table. Their expressions are over its From.
type Cells struct {
	// Name says which totals they are.
	Name string
	// Item takes the table's place in From.
	Item sqltree.SQL
	// Totals has what a cell adds to each of the Scan's aggregates. It is zero for one that ignores
	// duplicates, whose arguments a cell has once Holes are filled.
	Totals []aggregate.Totals
	Holes  sqltree.Holes
	// Standalone is set for cells that may turn out not to decide the query, which Item then fails. It
	// has cells that read the table in that case.
	Standalone *Cells
}

// Totals is the way to sets of totals, which package cells knows how to read.
type Totals interface {
	// Offer returns nil if no set decides a block's filter and groups.
	Offer(block Block, prober *analyze.Prober) Offer
	// WhyNot says why no one set gives all of a block.
	WhyNot(block Block, prober *analyze.Prober) []Unoffered
}

// Unoffered says why a sample's totals cannot answer.
type Unoffered struct {
	Sample, Reason string
	// Wanted is a set that could, as --totals takes it. It is empty if none could.
	Wanted string
}

// Offer is what sets of totals can give of one block. Its methods take indexes of the block's aggregates.
type Offer interface {
	// Size returns how many cells it takes to give them from one set, if one has them all.
	Size(aggregates []int) (cells int64, ok bool)
	// Scan takes aggregates that have a Size.
	Scan(aggregates []int) *Scan
}

// onStrata returns the scan with the strata and their totals in place of the sampled rows.
func (s Scan) onStrata() *Scan {
	s.Source = FromTotals
	s.From = []*pg.Node{s.Item}
	s.Keys = s.KeysOnStrata
	s.Where = append([]*pg.Node{sqltree.Operation(sqltree.Column("_population"), ">", sqltree.Integer(0))}, s.StrataFilter...)
	s.Cells = &Cells{Name: "the totals of sample " + s.Sample.Name, Item: sqltree.Name(s.Sample.Schema(), "strata")}
	for _, a := range s.Aggregates {
		s.Cells.Totals = append(s.Cells.Totals, strataTotals(a))
	}
	return &s
}

func strataTotals(a aggregate.Input) aggregate.Totals {
	stored := a.Stored[0]
	column := func(name string) sqltree.SQL {
		if a.Filter == nil || stored.Filtered {
			return sqltree.Name(name)
		}
		return sqltree.Expr(sqltree.When(a.StrataFilter, sqltree.Column(name), nil))
	}
	if stored.Measure == "" {
		return aggregate.Totals{Count: column("_population")}
	}
	return aggregate.Totals{Count: column(stored.Measure + "_count"), Sum: column(stored.Measure + "_sum"), Squares: column(stored.Measure + "_squares")}
}

// Standalone returns the plan for SQL that runs with no check before it.
func (p *Plan) Standalone() *Plan {
	return p.Map(func(scan *Scan) *Scan {
		if scan.Cells == nil || scan.Cells.Standalone == nil {
			return scan
		}
		changed := *scan
		changed.Cells = scan.Cells.Standalone
		return &changed
	})
}

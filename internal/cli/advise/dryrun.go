package advise

import (
	"cmp"
	"context"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/rewrite"
	"congressd/internal/query/sqltree"
)

const uncheckedCut = "estimates would pick its rows, and it could not be checked that they pick the right ones"

// leaf is an aggregation, or some of its aggregates, with what would feed it: the sampled rows, unless units or ways are set.
type leaf struct {
	plan.Block
	// units are the columns by any of which a unit sample would.
	units []string
	// direct is set when the table's own rows are aggregated, and not those of a subquery.
	direct bool
	// ways are those for a set of totals to.
	ways [][]cells.Need
}

// dryRun plans a query on samples that are made up, and gives those what the planner finds them to lack.
type dryRun struct {
	resolver *resolve.Resolver
	query    *analyze.Query
	// units has the columns that would serve each aggregation as its unit.
	units   map[*analyze.Source][]string
	hasSets bool
}

// findLeaves takes every step of an estimate. Its error is an *analyze.RefusalError if one refuses.
func (p *planner) findLeaves(ctx context.Context, resolver *resolve.Resolver, found *analysis, sampled func(*relation) bool) error {
	resolver.Samples = map[uint32][]plan.Sample{}
	for _, source := range found.query.Tables {
		r := p.catalog.byOID[source.Relation.OID]
		if !sampled(r) || resolver.Samples[r.OID] != nil {
			continue
		}
		sample, err := r.sample(ctx, p.conn)
		if fatal(ctx, p.conn, err) {
			return err
		} else if err == nil {
			resolver.Samples[r.OID] = []plan.Sample{sample}
		}
	}
	run := &dryRun{resolver: resolver, query: found.query, units: map[*analyze.Source][]string{}}
	first, err := run.choose(ctx)
	if err != nil {
		return err
	}
	for _, choice := range first.Choices {
		if err := run.provide(ctx, choice); err != nil {
			return err
		}
	}
	chosen, err := run.choose(ctx)
	if err != nil {
		return err
	}
	if chosen.Reason != "" {
		return &analyze.RefusalError{Reason: cmp.Or(first.Reason, chosen.Reason)}
	}
	if err := checkEstimates(chosen); err != nil {
		return err
	}
	found.leaves, err = run.leaves(ctx, chosen)
	return err
}

func (d *dryRun) choose(ctx context.Context) (chosen *plan.Plan, err error) {
	err = d.resolver.Settle(ctx, d.query, func(request plan.Request) (err error) {
		if request.Options.NoTotals = !d.hasSets; d.hasSets {
			request.Totals = cells.NewOffers(cells.Request{Request: request})
		}
		chosen, err = plan.Choose(request)
		return err
	})
	return chosen, err
}

// provide gives a sample strata for an aggregation that its rows answer. For any other it gives it a unit, and a
// set for the aggregates that neither rows nor that unit give.
func (d *dryRun) provide(ctx context.Context, choice plan.Choice) error {
	design := &d.resolver.Samples[choice.Table.Relation.OID][0].Design
	if choice.Candidates != nil {
		stratify(design, choice.Block)
		return nil
	}
	units := plan.UnitColumns(d.query, choice.Block)
	d.units[choice.Table] = units
	if units != nil && !slices.ContainsFunc(design.Units, func(u catalog.Unit) bool { return slices.Contains(units, u.Column) }) {
		column := columnOf(design, units[0])
		design.Units = append(design.Units, catalog.Unit{
			Expr: catalog.Expr{Text: column.Name, Column: column.Name, Type: column.Type}, Number: len(design.Units) + 1, Share: catalog.UsualUnitShare,
		})
	}
	var others []int
	for i, a := range choice.Grouping.Aggregates {
		if a.Check() != nil && (!a.Distinct || units == nil) {
			others = append(others, i)
		}
	}
	if others == nil || len(others) == len(choice.Grouping.Aggregates) {
		return nil
	}
	ways, err := d.needs(ctx, choice.With(others))
	if reason, err := refusal(err); reason != "" || err != nil {
		return err
	}
	design.Sets = append(design.Sets, setFor(design, ways[0][0]))
	d.hasSets = true
	return nil
}

func (d *dryRun) needs(ctx context.Context, block plan.Block) (ways [][]cells.Need, err error) {
	err = d.resolver.Settle(ctx, d.query, func(request plan.Request) (err error) {
		ways, err = cells.NeedsOfPart(request, block)
		return err
	})
	return ways, err
}

func columnOf(design *catalog.Design, name string) catalog.Column {
	if at := slices.IndexFunc(design.Columns, func(c catalog.Column) bool { return c.Name == name }); at >= 0 {
		return design.Columns[at]
	}
	return catalog.Column{Name: name}
}

// setFor makes up a set that meets a need.
func setFor(design *catalog.Design, need cells.Need) catalog.Set {
	set := catalog.Set{Number: len(design.Sets) + 1}
	for _, name := range need.Keys {
		set.Keys = append(set.Keys, columnOf(design, name))
	}
	if need.Time != "" {
		set.Time = &catalog.Bucket{Column: columnOf(design, need.Time), Grain: need.Grain}
	}
	for i := range design.Totalled() {
		set.Measures = append(set.Measures, i)
	}
	return set
}

// leaves returns what the plan's best candidates read.
func (d *dryRun) leaves(ctx context.Context, chosen *plan.Plan) (leaves []leaf, err error) {
	for _, choice := range chosen.Choices {
		for _, scan := range choice.Candidates[0].Leaves() {
			l := leaf{Block: scan.Block, direct: scan.ReadsTableOnce()}
			switch {
			case scan.Units != nil:
				if l.units = d.units[choice.Table]; l.units == nil {
					l.units = []string{scan.Units.Column}
				}
			case scan.Cells != nil:
				if l.ways, err = d.needs(ctx, scan.Block); err != nil {
					return nil, err
				}
			}
			leaves = append(leaves, l)
		}
	}
	return leaves, nil
}

// checkEstimates takes the steps that follow the plan, which refuse a few more shapes, such as a count of groups that a sample may lack.
func checkEstimates(chosen *plan.Plan) error {
	estimates, err := estimate.Derive(estimate.Request{Plan: chosen, Options: estimate.Options{Errors: true, Audit: estimate.Contest}})
	if err != nil {
		return err
	}
	if estimates.Unchecked {
		return analyze.Refuse(uncheckedCut)
	}
	_, err = rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{Errors: true, Diagnostics: true}})
	return err
}

// stratify adds the columns that a block groups by or picks values of, as a proposal would. They
// pass for integers, of which any expression is the same throughout a stratum.
func stratify(design *catalog.Design, block plan.Block) {
	design.Strategy = catalog.Congress
	exprs := slices.Clone(block.Grouping.Keys)
	for _, condition := range conjunctsOf(block.Grouping.Conditions...) {
		exprs = append(exprs, subjectOf(condition))
	}
	sqltree.WalkAll(exprs, func(node *pg.Node) bool {
		if at := block.Table.ColumnAt(node); at >= 0 {
			design.Groups = sqltree.AppendNew(design.Groups, catalog.Expr{Column: block.Table.Columns[at], Type: catalog.Type{SQL: "integer"}})
		}
		return true
	})
}

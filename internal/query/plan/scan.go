package plan

import (
	"cmp"
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// unusable says why a sample answers nothing just now, or returns "".
func unusable(sample Sample, rewriting Rewriting) string {
	name := pgsql.Display(sample.Name)
	switch {
	case !sample.Trusted:
		return fmt.Sprintf("the sample %s belongs to a role that does not own its table", name)
	case sample.State == catalog.Building:
		return fmt.Sprintf("the sample %s is still being built", name)
	case sample.OtherSettings != "":
		return fmt.Sprintf("the sample %s is not for this session: %s", name, sample.OtherSettings)
	case sample.State == catalog.Stale || sample.StaleReason != "":
		return fmt.Sprintf("the sample %s is stale: %s", name, cmp.Or(sample.StaleReason, "it awaits a rebuild"))
	case (rewriting == Integrated || rewriting == NestedIntegrated) && sample.Design.Layout != catalog.Integrated:
		return fmt.Sprintf("the %s rewriting needs a sample made with --layout integrated, and %s is not", rewriting, name)
	}
	return ""
}

func missingColumn(names []string, sample Sample) string {
	for _, name := range names {
		if _, ok := sample.stored("", name); !ok {
			return fmt.Sprintf("the sample %s does not store the column %s", pgsql.Display(sample.Name), pgsql.Display(name))
		}
	}
	return ""
}

// stored returns the sample's copy of a column of the table, or of the dimension with that alias.
func (s Sample) stored(join, name string) (catalog.Column, bool) {
	for _, column := range s.Design.Columns {
		if column.Join == join && (join == "" && column.Name == name || join != "" && column.Source == name) {
			return column, true
		}
	}
	return catalog.Column{}, false
}

func newScan(query *analyze.Query, block Block, sample Sample, prober *analyze.Prober) *Scan {
	g := block.Grouping
	joins := absorbJoins(block, sample)
	scan := &Scan{
		Block: block, Source: FromSample, Sample: sample,
		From: joins.from, Item: block.Table.Item, Keys: joins.redirectAll(g.Keys),
		Alone: len(joins.from) == 1 && joins.from[0] == block.Table.Item, FansOut: g.FansOut(joins.absorbed...),
		absorbed: len(joins.absorbed) - 1,
	}
	conditions := joins.redirectAll(joins.conditions)
	scan.Where = slices.Concat(conditions, joins.matched)

	exprs := slices.Concat(scan.Keys, conditions)
	unfiltered := make([][]*pg.Node, len(g.Aggregates))
	for i, a := range g.Aggregates {
		input := aggregate.Input{Call: a.Call}
		input.Filter = joins.redirect(a.Filter)
		input.Args = nil
		for _, arg := range a.Args {
			input.Args = append(input.Args, aggregate.Value{Expr: joins.redirect(arg.Expr), Type: arg.Type})
			exprs = append(exprs, input.Args[len(input.Args)-1].Expr)
		}
		unfiltered[i] = joins.redirectAll(a.Unfiltered)
		exprs = slices.Concat(exprs, unfiltered[i], []*pg.Node{input.Filter})
		scan.Aggregates = append(scan.Aggregates, input)
	}

	m := newMatcher(query, block.Table, sample, exprs, prober)
	scan.Alignment = m.align(scan, conditions, joins.matched)
	scan.Excluded = m.excluded(conditions)
	scan.WhereOnCopies = m.whereOnCopies(scan.Where)
	for i := range scan.Aggregates {
		m.describeInput(&scan.Aggregates[i], unfiltered[i], conditions)
		scan.Aggregates[i].NonZero = m.nonZero(scan.Aggregates[i], conditions)
	}
	return scan
}

// describeInput says what the sample holds of an aggregate's arguments and filter.
func (m *matcher) describeInput(input *aggregate.Input, unfiltered, conditions []*pg.Node) {
	input.StrataFilter = m.onStrata(input.Filter)
	profiles := profiler{m, sqltree.Conjuncts(append([]*pg.Node{input.Filter}, conditions...)...)}
	for _, arg := range input.Args {
		input.Stored = append(input.Stored, aggregate.Stored{
			Constant: m.onStrata(arg.Expr) != nil, Measure: m.measures[arg.Expr], Copy: m.floatCopy(arg.Expr),
			Profile: profiles.ofArgument(arg),
		})
	}
	if len(input.Args) == 0 {
		input.Stored = []aggregate.Stored{{Constant: true}}
	}
	if len(input.Args) > 1 || input.Filter == nil || input.StrataFilter != nil && (len(input.Args) == 0 || input.Stored[0].Measure != "") {
		return
	}
	for _, expr := range unfiltered {
		if measure := m.measures[expr]; measure != "" {
			input.Stored[0].Measure = measure
			input.Stored[0].Filtered = true
			input.Stored[0].Profile = cmp.Or(profiles.stored(measure), input.Stored[0].Profile)
		}
	}
}

// whyNotTotals says why the strata's exact totals cannot answer, or returns "".
func (r Request) whyNotTotals(scan *Scan) string {
	switch {
	case r.Options.NoTotals || r.Options.Rewriting != Fastest:
		return "an estimate was asked for"
	case !scan.WholeStrata:
		return "the query joins, filters or groups by more than the sample's grouping expressions"
	}
	for _, a := range scan.Aggregates {
		switch stored := a.Stored[0]; {
		case a.Family().FromTotals == nil:
			return "totals do not give " + a.Function
		case len(a.Args) > 0 && stored.Measure == "":
			return "the argument of " + a.Function + " is neither a measure nor a column with moments"
		case a.Filter != nil && a.StrataFilter == nil && !stored.Filtered:
			return a.Function + " is filtered by more than the sample's grouping expressions"
		}
	}
	return ""
}

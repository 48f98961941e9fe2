package estimate

import (
	"math"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// The arms of a UNION ALL are stacked into one stratified sample. Each stratum of each arm is a stratum
// of that, with its own moments, and an arm that is read as it is makes one more, sampled whole.
//
// The formulas take strata for independent, which those of two arms over one sample are not: a sampled row
// may stand in both. But whatever the correlation of k totals, Var(Σ Xᵢ) ≤ k Σ Var(Xᵢ). So each error is
// multiplied by √k, where k is the most arms that share their draws and can feed one group.

const stackAlias = "_stack"

// stack makes one scan of the arms of another.
type stack struct {
	query *analyze.Query
	arms  []*plan.Scan
	// rows and strata have, for each arm, the select lists of its rows and of its strata.
	rows, strata [][]Column
}

func (d *deriver) fromArms(scan *plan.Scan, p *propagator) feed {
	s := &stack{query: d.plan.Query, arms: scan.Arms, rows: make([][]Column, len(scan.Arms)), strata: make([][]Column, len(scan.Arms))}
	merged := s.merge(scan)
	fed := d.fromSample(merged, plan.Fastest, p)
	p.independent = p.independent && s.mostTogether(sharesDraws) == 1
	k := s.mostTogether(func(a, b *plan.Scan) bool { return sharesDraws(a, b) && !toldApart(a, b) })
	for i := range fed.aggregates {
		fed.aggregates[i].Estimate = widened(fed.aggregates[i].Estimate, k)
	}
	return feed{aggregates: fed.aggregates, groups: func() (*Groups, error) {
		groups, err := fed.groups()
		if err == nil {
			groups.Sample = s.rowsItem()
		}
		return groups, err
	}}
}

func widened(e aggregate.Estimate, arms int) aggregate.Estimate {
	if arms == 1 {
		return e
	}
	e.Slopes = times(e.Slopes, sqltree.Float(math.Sqrt(float64(arms))))
	e.Items = slices.Clone(e.Items)
	for i, item := range e.Items {
		e.Items[i] = widened(item, arms)
	}
	return e
}

// sharesDraws goes by the seed, under which rows of two tables with one key are drawn together too.
func sharesDraws(a, b *plan.Scan) bool { return a.Sample.Spec.Seed == b.Sample.Spec.Seed }

// toldApart reports whether two arms have different tags for a key, and so no group in common.
func toldApart(a, b *plan.Scan) bool {
	for i := range a.Keys {
		x, y := tagOf(a.Keys[i]), tagOf(b.Keys[i])
		if x != nil && y != nil && !sqltree.Equal(x, y) && inAllSets(a.Grouping, i) {
			return true
		}
	}
	return false
}

// tagOf returns the constant that a key is, if its value has only one spelling, or nil.
func tagOf(key *pg.Node) *pg.Node {
	if args := key.GetCoalesceExpr().GetArgs(); len(args) == 1 && args[0].GetAConst().GetFval() == nil && args[0].GetAConst() != nil {
		return args[0]
	}
	cast := key.GetTypeCast()
	if names := sqltree.StringsOf(cast.GetTypeName().GetNames()); cast.GetArg().GetAConst().GetSval() != nil && names[len(names)-1] == "text" && cast.TypeName.ArrayBounds == nil {
		return cast.Arg
	}
	return nil
}

// mostTogether returns the most sampled arms that stand in a relation to one of them, itself included.
func (s *stack) mostTogether(related func(a, b *plan.Scan) bool) (most int) {
	for _, a := range s.sampled() {
		most = max(most, len(slices.DeleteFunc(s.sampled(), func(b *plan.Scan) bool { return !related(a, b) })))
	}
	return most
}

func (s *stack) sampled() []*plan.Scan {
	return slices.DeleteFunc(slices.Clone(s.arms), func(arm *plan.Scan) bool { return arm.Source == plan.Exact })
}

// all reports whether a test holds for every sampled arm.
func (s *stack) all(test func(*plan.Scan) bool) bool {
	return !slices.ContainsFunc(s.sampled(), func(arm *plan.Scan) bool { return !test(arm) })
}

// add gives each arm's select list a column, and returns its name.
func (s *stack) add(lists [][]Column, value func(*plan.Scan) SQL) string {
	name := "_s" + strconv.Itoa(len(lists[0])+1)
	for i, arm := range s.arms {
		lists[i] = append(lists[i], Column{Name: name, SQL: value(arm)})
	}
	return name
}

func (s *stack) ofRows(value func(*plan.Scan) SQL) *pg.Node {
	return sqltree.Column(stackAlias, s.add(s.rows, value))
}

// ofStrata takes the value for an arm that is read as it is, and a function for the others.
func (s *stack) ofStrata(whole SQL, value func(*plan.Scan) SQL) *pg.Node {
	return sqltree.Column(s.add(s.strata, func(arm *plan.Scan) SQL {
		if arm.Source == plan.Exact {
			return whole
		}
		return value(arm)
	}))
}

// merge returns the scan of the stack.
func (s *stack) merge(scan *plan.Scan) *plan.Scan {
	table := &analyze.Source{Alias: stackAlias, Item: sqltree.Table("", stackAlias, stackAlias), Relation: scan.Table.Relation}
	merged := &plan.Scan{
		Block: plan.Block{Grouping: scan.Grouping, Table: table}, Source: plan.FromSample, Sample: s.sample(),
		From: []*pg.Node{table.Item}, Item: table.Item, FansOut: !s.all(func(arm *plan.Scan) bool { return !arm.FansOut }),
		Alignment: plan.Alignment{Aligned: scan.Aligned, Strata: []*plan.StoredExpr{{Name: "_gid"}}},
	}
	merged.Scattered = !s.all(func(arm *plan.Scan) bool { return !arm.Scattered })
	for i := range scan.Keys {
		merged.Keys = append(merged.Keys, s.ofRows(func(arm *plan.Scan) SQL { return sqltree.Expr(arm.Keys[i]) }))
		merged.KeysOnStrata = append(merged.KeysOnStrata, s.keyOnStrata(i))
	}
	merged.WholeStrata = !slices.Contains(merged.KeysOnStrata, nil) && s.all(func(arm *plan.Scan) bool { return arm.WholeStrata })
	if !s.all(func(arm *plan.Scan) bool { return arm.Excluded.IsZero() }) {
		merged.Excluded = sqltree.Expr(s.ofStrata(never, func(arm *plan.Scan) SQL { return arm.Excluded.Or(never) }))
	}
	for i := range scan.Aggregates {
		merged.Aggregates = append(merged.Aggregates, s.input(scan.Aggregates[:i+1], merged.Aggregates))
	}
	merged.StrataItem = s.strataItem()
	return merged
}

// sample describes the stack as the formulas and the search for missing groups need it.
func (s *stack) sample() plan.Sample {
	sample := s.sampled()[0].Sample
	sample.Sample = new(*sample.Sample)
	sample.Design.Layout = catalog.Normalized // Its rows have no scale factor.
	for _, arm := range s.sampled() {
		if arm.Sample.Design.Band != nil {
			sample.Design.Band = arm.Sample.Design.Band
		}
		if arm.Sample.ID != sample.ID {
			sample.Design.Sets = nil // No one sample's totals list the groups.
		}
	}
	return sample
}

// keyOnStrata returns nil unless the strata of each arm decide a key.
func (s *stack) keyOnStrata(index int) *pg.Node {
	decided := func(arm *plan.Scan) *pg.Node {
		if key := arm.Keys[index]; s.query.ReadsOnly(nil, key) && !sqltree.Contains(key, sqltree.IsSubLink) {
			return key
		}
		return arm.KeysOnStrata[index]
	}
	if slices.ContainsFunc(s.arms, func(arm *plan.Scan) bool { return decided(arm) == nil }) {
		return nil
	}
	return sqltree.Column(s.add(s.strata, func(arm *plan.Scan) SQL { return sqltree.Expr(decided(arm)) }))
}

// input returns the last of some calls over the stack. It shares columns with those before, and so their variables.
func (s *stack) input(calls, before []aggregate.Input) aggregate.Input {
	index := len(before)
	input := aggregate.Input{Call: calls[index].Call}
	of := func(arm *plan.Scan) aggregate.Input { return arm.Aggregates[index] }
	sameFilter := func(other aggregate.Input) bool { return sqltree.Equal(other.Filter, calls[index].Filter) }
	if at := slices.IndexFunc(calls[:index], sameFilter); at >= 0 {
		input.Filter = before[at].Filter
		input.StrataFilter = before[at].StrataFilter
	} else if input.Filter != nil {
		input.Filter = s.ofRows(func(arm *plan.Scan) SQL { return sqltree.Expr(of(arm).Filter) })
		if s.all(func(arm *plan.Scan) bool { return of(arm).StrataFilter != nil }) {
			input.StrataFilter = s.ofStrata(always, func(arm *plan.Scan) SQL { return sqltree.Expr(of(arm).StrataFilter) })
		}
	}
	if len(input.Args) == 0 {
		input.Stored = []aggregate.Stored{{Constant: true}}
	}
	input.Args = slices.Clone(input.Args)
	for i, arg := range input.Args {
		at := slices.IndexFunc(calls[:index], func(other aggregate.Input) bool {
			return sameFilter(other) && i < len(other.Args) && sqltree.Equal(other.Args[i].Expr, arg.Expr)
		})
		if at >= 0 {
			input.Args[i].Expr = before[at].Args[i].Expr
			input.Stored = append(input.Stored, before[at].Stored[i])
			continue
		}
		input.Args[i].Expr = s.ofRows(func(arm *plan.Scan) SQL {
			return onlyWhere(sqltree.Expr, of(arm).Filter, sqltree.Expr(of(arm).Args[i].Expr))
		})
		input.Stored = append(input.Stored, aggregate.Stored{
			Constant: s.all(func(arm *plan.Scan) bool { return of(arm).Stored[i].Constant }),
			Profile:  s.profile(func(arm *plan.Scan) *aggregate.Profile { return of(arm).Stored[i].Profile }),
		})
	}
	return input
}

// profile returns as much as is known of a value in every sampled arm, or nil.
func (s *stack) profile(of func(*plan.Scan) *aggregate.Profile) *aggregate.Profile {
	if !s.all(func(arm *plan.Scan) bool { return of(arm) != nil }) {
		return nil
	}
	merged := &aggregate.Profile{Exact: true, Sure: true, CutHigh: true}
	for _, arm := range s.sampled() {
		merged.Exact = merged.Exact && of(arm).Exact
		merged.Sure = merged.Sure && of(arm).Sure
		// The first widens the floor, and the second narrows it.
		merged.CutLow = merged.CutLow || of(arm).CutLow
		merged.CutHigh = merged.CutHigh && of(arm).CutHigh
	}
	// A stratum that is sampled whole has no weight, but its bounds must not pass for proof of one value.
	whole := aggregate.ConstantProfile(NoError)
	whole.Low = sqltree.Float(math.Inf(-1))
	whole.High = sqltree.Float(math.Inf(1))
	for i, quantity := range quantities(merged) {
		value := func(arm *plan.Scan) SQL { return sqltree.Clause("({1})::float8", *quantities(of(arm))[i]) }
		if s.all(func(arm *plan.Scan) bool { return !value(arm).IsZero() }) {
			*quantity = sqltree.Expr(s.ofStrata(sqltree.Format("{1}::float8", *quantities(whole)[i]), value))
		}
	}
	return merged
}

func quantities(p *aggregate.Profile) []*SQL {
	return []*SQL{&p.Share, &p.Mean, &p.Variance, &p.Kurtosis, &p.Min, &p.Max, &p.Low, &p.High, &p.Large}
}

// gid returns the stack's GID for a stratum of an arm, given the arm's own.
func (s *stack) gid(index int, own SQL) SQL {
	first := int(s.sampled()[0].Sample.FirstGID()) + index*int(catalog.GIDSpan)
	if arm := s.arms[index]; arm.Source != plan.Exact {
		return sqltree.Format("{1} + {2}", own, sqltree.Int(first-int(arm.Sample.FirstGID())))
	}
	return sqltree.Int(first)
}

func (s *stack) rowsItem() SQL {
	fansOut := !s.all(func(arm *plan.Scan) bool { return !arm.FansOut })
	var queries []SQL
	for i, arm := range s.arms {
		var item, own SQL
		// Only the rows that a join has repeated need telling apart.
		row := sqltree.Format("''::text")
		if arm.Source != plan.Exact {
			item = sqltree.Format("{1} AS {2}", sqltree.Name(arm.Sample.Schema(), arm.View("sample")), sqltree.Name(arm.Table.Alias))
			own = sqltree.Name(arm.Table.Alias, "_gid")
		}
		if arm.Source != plan.Exact && fansOut {
			row = sqltree.Format("concat({1}, ':', {2})", sqltree.Int(i), sqltree.Name(arm.Table.Alias, "_row"))
		}
		columns := append(slices.Clip(s.rows[i]), Column{Name: "_gid", SQL: s.gid(i, own)}, column("_row", `{1} COLLATE pg_catalog."C"`, row))
		queries = append(queries, SelectRows(arm, named(columns), item))
	}
	return sqltree.Format("({1}) AS {2}", sqltree.Join("\n    UNION ALL ", queries), sqltree.Name(stackAlias))
}

func (s *stack) strataItem() SQL {
	var queries []SQL
	for i, arm := range s.arms {
		list := named(append(slices.Clip(s.strata[i]), Column{Name: "_gid", SQL: s.gid(i, sqltree.Name("_gid"))}))
		// No formula gives the size of a whole stratum any weight, but some divide by one less.
		query := sqltree.Format("SELECT {1}, 2 AS _population, 2 AS _sampled, 1::float8 AS _sf", list)
		if arm.Source != plan.Exact {
			query = sqltree.Format("SELECT {1}, _population, _sampled, _sf FROM {2} WHERE {3}", list, strataView(arm), strataWhere(arm, "_population > 0"))
		}
		queries = append(queries, query)
	}
	return sqltree.Format("({1}) AS _stacked_strata", sqltree.Join("\n    UNION ALL ", queries))
}

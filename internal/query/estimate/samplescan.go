package estimate

import (
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// maxColumns is a little below the server's limit on a select list, 1,664.
const maxColumns = 1600

// sampleScan writes an aggregation's groups over a sample. The rows are first summed into cells,
// one for each group in each stratum, so that all further work is per stratum and not per row
// (paper §5.2). In a stratum of N rows with n sampled, let s and q be the sum and the sum of
// squares of a value that is 0 outside the group:
//
//	total    = Σ N/n · s
//	variance = Σ N (N − n) / (n (n − 1)) · (q − s²/n)
type sampleScan struct {
	scan      *plan.Scan
	grouping  *analyze.Grouping
	rewriting plan.Rewriting
	bound     bound
	// needs holds what the aggregates have asked for, and estimates what they are.
	needs     *aggregate.Sample
	estimates []aggregate.Estimate
	// needsSpread is set when covariances may be needed: for errors, or to correct an estimate.
	needsSpread bool
	// errorPairs and errorVariables are those that some error depends on.
	errorPairs     []aggregate.Pair
	errorVariables []*aggregate.Variable
	// ofStrata are further columns of _strata, and ofGroups the aggregates that give them to the groups.
	ofStrata, ofGroups []Column
	// fastest is set when no rewriting was asked for by name.
	fastest bool
	// pooled is set when rows are summed with no cells between.
	pooled bool
	// lookups names those of ofStrata that each cell reads, and ofAll are the aggregates over a reach that all groups share.
	lookups []string
	ofAll   []Column
	// census gives the Census of the groups, if one is wanted.
	census SQL
}

func newSampleScan(scan *plan.Scan, rewriting plan.Rewriting, options Options) *sampleScan {
	s := &sampleScan{scan: scan, grouping: scan.Grouping, rewriting: rewriting, bound: newBound(options)}
	windows := slices.ContainsFunc(scan.Aggregates, func(a aggregate.Input) bool { return a.Family().Windows })
	s.needs = &aggregate.Sample{Setting: aggregate.Setting{
		WholeStrata: scan.WholeStrata, FansOut: scan.FansOut, Banded: scan.Sample.Design.Band != nil,
		Copies: !windows && scan.Alone && (rewriting == plan.Fastest || rewriting == plan.KeyNormalized),
		Errors: options.Errors, Interval: s.bound.Interval, Unseen: unseenRatio(scan),
	}}
	for i, a := range scan.Aggregates {
		s.estimates = append(s.estimates, s.needs.Estimate(aggregateName(i), a))
	}
	s.needsSpread = options.Errors || s.needs.Pairs != nil
	if scan.Units != nil {
		s.rewriting = plan.NestedIntegrated
	} else if rewriting == plan.Fastest {
		s.fastest = true
		// Errors need each stratum's size, and with that join made, _sf comes at no cost.
		s.rewriting = plan.KeyNormalized
		if scan.Sample.Design.Layout == catalog.Integrated && !s.needsSpread && !s.usesCopies() {
			s.rewriting = plan.NestedIntegrated
		}
	}
	return s
}

func (s *sampleScan) usesCopies() bool {
	return slices.ContainsFunc(s.needs.Variables, func(v *aggregate.Variable) bool { return v.Copy != nil })
}

// mayLackGroups reports whether the table may have groups of which no row is sampled.
func (s *sampleScan) mayLackGroups() bool { return len(s.scan.Keys) > 0 && !s.scan.Aligned }

// maxCovaried is the most variables whose covariances one expression uses. The pairs grow with the
// square, so past it the variables' errors are simply added, which errs on the wide side.
const maxCovaried = 4

// halfWidth returns t·√(dᵀCd) for derivatives d, and notes the covariances C that it needs.
func (s *sampleScan) halfWidth(slopes []slope) SQL {
	var variables []*aggregate.Variable
	for _, slope := range slopes {
		variables = sqltree.AppendNew(variables, slope.Moment.Variable)
	}
	var terms, multipliers, unproven []SQL
	if len(variables) > maxCovaried {
		for _, v := range variables {
			terms = append(terms, s.halfWidth(slices.DeleteFunc(slices.Clone(slopes), func(s slope) bool { return s.Moment.Variable != v })))
		}
		return sqltree.Join(" + ", terms)
	}
	for i, a := range slopes {
		for j, b := range slopes[:i+1] {
			pair := s.needs.Covariance(a.Moment, b.Moment)
			s.errorPairs = sqltree.AppendNew(s.errorPairs, pair)
			orders := sqltree.Int(2)
			if i == j {
				orders = aggregate.One
			}
			terms = append(terms, product(orders, sqltree.Name(pair.Name("cov")), a.Derivative, b.Derivative))
		}
	}
	for _, v := range variables {
		s.errorVariables = sqltree.AppendNew(s.errorVariables, v)
		multipliers = append(multipliers, v.Column("quantile"))
		unproven = append(unproven, v.Column("unproven"))
	}
	multiplier := multipliers[0]
	if len(multipliers) > 1 {
		multiplier = sqltree.Format("greatest({1})", sqltree.List(multipliers...))
	}
	// Rounding can leave a variance of 0 just below it.
	halfWidth := sqltree.Format("{1} * sqrt(abs({2}))", multiplier, sqltree.Join(" + ", terms))
	if !s.bound.alwaysAuto() {
		halfWidth = sqltree.Format("nullif({1}, CASE WHEN {2} THEN 0 END)", halfWidth, sqltree.Join(" OR ", unproven))
	}
	halfWidth = sqltree.Join(" + ", append([]SQL{halfWidth}, s.unseenMargins(slopes)...))
	return sqltree.Format("CASE WHEN _max_sf = 1 THEN 0 ELSE nullif({1}, 'NaN') END", halfWidth)
}

// groups returns the steps from rows to groups. Call it after the last halfWidth.
func (s *sampleScan) groups() (*Groups, error) {
	for _, v := range s.errorVariables {
		if rows := (aggregate.Moment{Variable: v}); s.lifts(v) {
			s.needs.Covariance(rows, rows)
		}
	}
	s.choosePooling()
	steps := s.summingSteps()
	steps = append(steps, s.boundSteps(lastName(steps))...)
	if s.needs.Rankings != nil {
		steps = append(steps, Step{Name: "_ranked", Star: true, From: sqltree.Format("{1},\n    {2}", sqltree.Name(lastName(steps)), sqltree.Join(",\n    ", s.needs.Rankings))})
	}
	groups := &Groups{Scan: s.scan, Rows: s.rowColumns(), Sample: s.sampleItem()}
	if s.fastest && !s.scan.Wide { // A reserve stores no copies.
		groups.Where = s.scan.WhereOnCopies
	}
	groups.Steps = slices.Concat(s.bound.steps(), s.strataSteps(), steps)
	groups.Result, groups.Exactly = s.resultStep(lastName(steps))

	if s.grouping.Unsortable && (s.weighsRows() || !s.pooled && s.cellMeans() != nil) {
		return nil, analyze.Refuse("a key has a type that cannot be sorted, and these estimates need their groups in order")
	}
	if widest(groups) > maxColumns {
		return nil, analyze.Refuse("the query has too many aggregates to estimate at once; split it")
	}
	return groups, nil
}

func lastName(steps []Step) string { return steps[len(steps)-1].Name }

// summingSteps returns the steps from the rows to the groups with their own covariances.
func (s *sampleScan) summingSteps() []Step {
	if s.needsSpread {
		s.addExpectations()
	}
	switch {
	case !s.pooled:
		covariances := s.covariances()
		return slices.Concat(s.cellSteps(covariances.ofCells), s.scaledSteps(), []Step{s.summedStep(covariances.ofGroups)})
	case s.needs.Pairs == nil:
		return append(s.pooledSteps(), s.summedStep(nil))
	}
	summed := s.summedStep(s.pooledSums())
	return append(s.pooledSteps(), summed, s.covariedStep(summed.Name))
}

// widest returns about the most columns that a step has.
func widest(groups *Groups) int {
	width := len(groups.Rows)
	most := max(width, len(groups.Result.Columns))
	for _, step := range groups.Steps {
		if step.Name == "_strata" {
			continue
		}
		if !step.Star {
			width = 0
		}
		width += len(step.Columns)
		most = max(most, width)
	}
	return most
}

// resultStep returns the last step, and what its columns after the aggregates hold in an exact group.
func (s *sampleScan) resultStep(from string) (result Step, exactly []SQL) {
	result = Step{Columns: plain(s.groupColumns()...), From: sqltree.Name(from), Fenced: true}
	for i, estimate := range s.estimates {
		result.Columns = append(result.Columns, Column{Name: aggregateName(i), SQL: estimate.Value})
	}
	add := func(whenExact sqltree.Template, columns ...Column) {
		for _, c := range columns {
			result.Columns = append(result.Columns, c)
			exactly = append(exactly, sqltree.Format(whenExact))
		}
	}
	if s.needsSpread {
		add("1", plain("_max_sf")...)
	}
	if s.needsSpread && s.mayLackGroups() {
		// A group seen through one or two rows says that others like it were not seen at all.
		add("false", column("_sparse", "EXISTS (SELECT FROM _summed WHERE _max_sf > 1 AND _matched <= 2)"))
	}
	if !s.census.IsZero() {
		add("NULL", Column{Name: "_census", SQL: s.census}, column("_rarity", rarity))
	}
	add("0", s.needs.Margins...)
	for _, v := range s.errorVariables {
		add("0", plain(v.Name("count"), v.Name("quantile"))...)
		if v.Residuals {
			add("0", plain(v.Name("mean"))...)
			add("0", Column{Name: v.Name("centre"), SQL: s.centre(v)})
		}
		add("0", s.unseenColumns(v)...)
		if !s.bound.alwaysAuto() {
			add("false", plain(v.Name("unproven"))...)
		}
	}
	for _, pair := range s.errorPairs {
		add("0", Column{Name: pair.Name("cov"), SQL: s.covariance(pair)})
	}
	return result, exactly
}

// groupColumns returns the columns that tell the groups apart.
func (s *sampleScan) groupColumns() []string {
	if s.grouping.Sets != nil {
		return append(keyNames(s.grouping), "_mask")
	}
	return keyNames(s.grouping)
}

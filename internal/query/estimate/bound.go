package estimate

import (
	"math"
	"slices"
	"strconv"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// bound is the bound and the confidence as formulas need them.
type bound struct {
	aggregate.Interval
	options Options
	// floors is set when the bound may be auto, and isAuto tells whether it is.
	floors bool
	isAuto SQL
	// z is the normal distribution's quantile.
	z SQL
}

func newBound(options Options) bound {
	b := bound{options: options, floors: options.Bound == aggregate.Auto, isAuto: never}
	b.Bound = options.Bound
	if options.FromSettings {
		setting := func(name string) SQL { return sqltree.Format("(SELECT {1} FROM _settings)", sqltree.Name(name)) }
		b.floors = options.Bound != aggregate.Hoeffding
		b.isAuto = setting("_is_auto")
		b.Confidence = setting("_confidence")
		b.z = setting("_z")
		b.Textbook = setting("_textbook")
		return b
	}
	b.Confidence = sqltree.Float(options.Confidence)
	b.z = sqltree.Float(math.Sqrt2 * math.Erfinv(options.Confidence))
	b.Textbook = b.z
	if options.Bound == aggregate.Chebyshev {
		b.Textbook = sqltree.Float(1 / math.Sqrt(1-options.Confidence))
	}
	return b
}

func (b bound) alwaysAuto() bool { return b.floors && !b.options.FromSettings }

const settingsFrom sqltree.Template = `lower(btrim(coalesce(nullif(current_setting('congress.bound', true), ''), {1}))) AS _bound,
         btrim(coalesce(nullif(current_setting('congress.confidence', true), ''), {2})) AS _setting,
         float8div(rtrim(_setting, '%')::float8, CASE WHEN _setting ~ '%' THEN 100 ELSE 1 END) AS _confidence,
         congress.z_quantile(_confidence) AS _z`

// steps reads the session's settings, once. The error aggregates' own function rejects bad values.
func (b bound) steps() []Step {
	if !b.options.FromSettings {
		return nil
	}
	confidence := strconv.FormatFloat(b.options.Confidence, 'f', -1, 64)
	step := Step{
		Name: "_settings", Materialized: true,
		Columns: append(plain("_confidence", "_z"), column("_is_auto", "_bound = 'auto'"),
			column("_textbook", "CASE _bound WHEN 'chebyshev' THEN 1 / sqrt(1 - _confidence) ELSE _z END")),
		From: sqltree.Format(settingsFrom, sqltree.Literal(string(b.Bound)), sqltree.Literal(confidence)),
	}
	if b.floors {
		step.Where = sqltree.Format("congress.half_width('sum', NULL, NULL) IS NULL")
	}
	return []Step{step}
}

// boundSums returns what a group adds up for its bounds.
//
//	{var_weight}  Σ sf (sf − 1) over the group's draws: the variance of a total whose draws have variance 1
//	{df}          the effective number of draws, less one
//	_singleton    whether a stratum with one sampled row, which shows no spread, has it in the group
func (s *sampleScan) boundSums() (columns []Column) {
	for _, v := range s.errorVariables {
		draws := v.Column("m")
		if s.formsClusters() {
			draws = v.Column("draws")
		}
		columns = append(columns,
			column(v.Name("var_weight"), "coalesce(sum(_var_weight * {1}), 0)", draws),
			column(v.Name("df"), "greatest(sum(_var_weight * {1}) ^ 2 / nullif(sum(_var_weight * _var_weight * {1}), 0) - 1, 0)", draws))
	}
	if s.errorPairs != nil && !s.bound.alwaysAuto() {
		columns = append(columns, column("_singleton", "bool_or(_n = 1 AND _sf > 1 AND _matched > 0)"))
	}
	return columns
}

// boundSteps returns the steps from the summed groups to each variable's {quantile}.
func (s *sampleScan) boundSteps(from string) []Step {
	if s.errorPairs == nil {
		return nil
	}
	var steps []Step
	last := Step{Name: "_bounded", Star: true, From: sqltree.Name(from)}
	if s.bound.floors {
		steps = append(steps, s.floorStep(from))
		last.From = sqltree.Name(steps[0].Name)
		last.Fenced = slices.ContainsFunc(s.errorVariables, s.lifts)
	}
	for _, v := range s.errorVariables {
		if s.lifts(v) {
			last.Columns = append(last.Columns, Column{Name: v.Name("lift"), SQL: liftOf(v)})
		}
		last.Columns = append(last.Columns, Column{Name: v.Name("quantile"), SQL: s.quantile(v)})
		if !s.bound.alwaysAuto() {
			last.Columns = append(last.Columns, Column{Name: v.Name("unproven"), SQL: s.unproven(v)})
		}
	}
	return append(steps, last)
}

// noSpread returns a condition that holds when a variable's values agree but for rounding, and
// nothing proves that those not sampled agree too.
func (s *sampleScan) noSpread(v *aggregate.Variable) SQL {
	if !v.Residuals {
		return never
	}
	spread := floorScope(v)("own_residuals")
	if s.bound.floors {
		spread = v.Format("{1} + {extra_e}", spread)
	}
	return v.Format("({1} <= 1e-28 * coalesce({mean} * {mean}, 0) * {var_weight} AND NOT ({2}))", spread, s.proof(v))
}

// unproven returns a condition under which a textbook variance of 0 is only an accident of the sample.
func (s *sampleScan) unproven(v *aggregate.Variable) SQL {
	switch count := (aggregate.Moment{Variable: v}); {
	case v.Rows && v.Open && !v.Residuals && (v.Counted || v.Filter != nil):
		return always // It may agree with another count.
	case v.Rows && v.Open:
		return v.Format("({1} OR {2} = 0)", s.noSpread(v), s.raised(count))
	case v.Rows && v.Profile.IsExact():
		return v.Format("({1} OR {2} = 0 AND {nulls} > 0)", s.noSpread(v), s.raised(count))
	}
	return s.noSpread(v)
}

// studentsT has closed forms for one and two degrees of freedom. Past those, the approximation is
// close at the usual confidences. {1} is z, and {2} the confidence.
const studentsT sqltree.Template = `CASE
               WHEN {df} >= 3 THEN sqrt({df} * (exp({1} ^ 2 * ({df} - 1.5) / ({df} - 1) ^ 2) - 1))
               WHEN {df} >= 2 THEN {2} * sqrt(2 / (1 - {2} ^ 2))
               ELSE tan(pi() / 2 * {2}) END`

// unsettledTail holds when the squared deviations of a value with no known fourth moment leave their
// mean, the variance, more than a quarter in doubt. A few rows then make it, and a few more may be unseen.
const unsettledTail sqltree.Template = "{own_residuals} > (0.25 * {total}) ^ 2"

// quantile returns the number of standard errors in a half-width, or NaN if nothing honest can be said.
func (s *sampleScan) quantile(v *aggregate.Variable) SQL {
	b := s.bound
	var textbook, auto SQL
	if !b.alwaysAuto() {
		blind := sqltree.Name("_singleton")
		if v.Open {
			blind = v.Format("_singleton OR {var_weight} = 0")
		}
		textbook = sqltree.Format(" WHEN NOT {1} THEN CASE WHEN {2} THEN 'NaN' ELSE {3} END", b.isAuto, blind, b.Textbook)
	}
	switch {
	case !b.floors:
	case v.Squares && v.Open && v.Profile != nil:
		// The floor is only as sure as the sample where most of the variance lies between the strata.
		auto = v.Format(" WHEN {1} THEN 'NaN' WHEN {observed} > 2 * {expected} THEN {2} ELSE {3}", s.noSpread(v), v.Format(studentsT, b.z, b.Confidence), b.z)
	case !v.Residuals || v.Profile != nil:
		auto = sqltree.Format(" WHEN {1} THEN 'NaN' ELSE {2}", s.noSpread(v), b.z)
	case v.Squares:
		auto = sqltree.Format(" WHEN {1} OR {2} THEN 'NaN' ELSE {3}", s.noSpread(v), floorScope(v).Format(unsettledTail), v.Format(studentsT, b.z, b.Confidence))
	default:
		auto = sqltree.Format(" WHEN {1} THEN 'NaN' ELSE {2}", s.noSpread(v), v.Format(studentsT, b.z, b.Confidence))
	}
	return sqltree.Format("CASE{1}{2} END", textbook, auto)
}

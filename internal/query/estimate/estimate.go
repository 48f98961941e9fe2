// Package estimate writes the formulas of a plan: each aggregate's value from its source, and the
// error of every column that depends on one. It is the third step of the query path.
//
// What differs between aggregates is in package aggregate. Here is what they share: the steps from
// sampled rows to groups, the covariances, the bounds, and the chain rule that carries errors
// through expressions, subqueries and windows.
package estimate

import (
	"cmp"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// SQL is a piece of a statement.
type SQL = sqltree.SQL

// Column is a named expression.
type Column = aggregate.Column

// DefaultConfidence is the confidence of intervals when Options gives none.
const DefaultConfidence = 0.95

// Options say what errors are wanted. The zero value asks for none.
type Options struct {
	Errors bool
	// Bound is aggregate.Auto if empty.
	Bound      aggregate.Bound
	Confidence float64
	// FromSettings makes the SQL read congress.confidence and congress.bound each time it runs, as
	// a view should. Confidence and Bound then apply where the session sets neither.
	FromSettings bool
	Audit        Audit
}

// Request is a plan that has no Reason, and the errors wanted of it.
type Request struct {
	Plan *plan.Plan
	Options
}

// Estimates are the formulas of a plan.
type Estimates struct {
	Query *analyze.Query
	// Levels has each Select of the query that holds estimates.
	Levels map[*analyze.Select]*Level
	// UnitCTEs has, by name, the queries that read a unit sample in place of those of some CTEs.
	UnitCTEs map[string]*pg.SelectStmt
	// Errors is set when the levels' errors are more than placeholders.
	Errors bool

	// Source is FromTotals only if totals answer every aggregation.
	Source  plan.Source
	Samples []*catalog.Sample
	// Complete is set when the samples hold every group that the tables do.
	Complete bool
	// Incomplete has the scans that may lack groups. Cuts is set when estimates pick rows, and
	// Unchecked when they do so where no Doubt can show. Only an audit sets these three.
	Incomplete      []*plan.Scan
	Cuts, Unchecked bool
	// Notes are remarks for the user, such as why a bound is unknown.
	Notes []string
}

// Level is one Select that holds estimates.
type Level struct {
	// Groups is set for an aggregation. It takes the place of FROM, WHERE and GROUP BY.
	Groups *Groups
	// Holes has what stands for the keys, aggregates and scalars among its outputs.
	Holes   sqltree.Holes
	Scalars []Scalar
	// Errors has each column's half-width, under the name by which the query above reads it. It is
	// zero for a column that is not estimated. The SQL of a UNION ALL's is in its arms.
	Errors []Column
	// Sparse is true when some groups may be missing. It is zero if none can be.
	Sparse Column

	// Signals has those of an audit that apply here. The others are zero.
	Signals [signalCount]Column
	// Filter, if set, takes the place of HAVING, or of WHERE where there are no Groups.
	Filter SQL
	// Ranking is set when the level is to keep the contenders for its LIMIT.
	Ranking *Ranking
	// Gauges are set only for the root.
	Gauges []Gauge

	// estimated says which columns are, and types has the type of each of those.
	estimated []bool
	types     []uint32
}

// Scalar is a scalar subquery that holds an estimate. It becomes a one-row item of FROM, so that it
// runs once for both its value and its error.
type Scalar struct {
	Select *analyze.Select
	// Alias names the item, and ScalarValue its first column.
	Alias string
}

// Names that formulas use for what package rewrite puts in FROM.
const (
	GroupsAlias = "_groups"
	ScalarValue = "_value"
)

// Derive returns the formulas of a plan. Its error is an *analyze.RefusalError.
func Derive(request Request) (*Estimates, error) {
	options := request.Options
	options.Errors = options.Errors || request.Plan.Query.AsksForErrors
	options.Bound = cmp.Or(options.Bound, aggregate.Auto)
	options.Confidence = cmp.Or(options.Confidence, DefaultConfidence)
	d := newDeriver(request.Plan, options)
	d.result.UnitCTEs = request.Plan.UnitCTEs()
	d.dropsUnseen = cutsParts(request.Plan, options)
	if !d.isSampled() {
		d.options.Audit = NoAudit
	}
	if _, err := d.level(request.Plan.Query.Root); err != nil {
		return nil, err
	}
	d.avoidNestedLoops()
	return d.result, nil
}

type deriver struct {
	plan    *plan.Plan
	options Options
	result  *Estimates
	names   int
	// dropsUnseen leaves out the groups that totals list and a sample lacks.
	dropsUnseen bool
}

func newDeriver(chosen *plan.Plan, options Options) *deriver {
	return &deriver{plan: chosen, options: options, result: &Estimates{
		Query: chosen.Query, Levels: map[*analyze.Select]*Level{}, Errors: options.Errors, Source: plan.FromTotals, Complete: true,
	}}
}

// newName returns a name that the statement has not been given before.
func (d *deriver) newName(prefix string) string {
	d.names++
	return prefix + strconv.Itoa(d.names)
}

// level returns the formulas of a Select, or nil if it holds no estimate.
func (d *deriver) level(s *analyze.Select) (level *Level, err error) {
	if known := d.result.Levels[s]; known != nil {
		return known, nil
	}
	switch {
	case s.Arms != nil:
		level, err = d.union(s)
	case s.Grouping != nil:
		level, err = d.aggregation(s)
	default:
		level, err = d.projection(s)
	}
	if level == nil || err != nil {
		return nil, err
	}
	for i := range level.Errors {
		if !level.Errors[i].SQL.IsZero() {
			level.Errors[i].Name = d.newName("_congress_error")
		}
	}
	if !level.Sparse.SQL.IsZero() {
		level.Sparse.Name = d.newName("_congress_sparse")
	}
	for i := range level.Signals {
		if !level.Signals[i].SQL.IsZero() {
			level.Signals[i].Name = d.newName("_congress_signal")
		}
	}
	d.result.Levels[s] = level
	return level, nil
}

func (d *deriver) union(s *analyze.Select) (*Level, error) {
	var union *Level
	for _, arm := range s.Arms {
		level, err := d.level(arm)
		if err != nil {
			return nil, err
		}
		if level == nil {
			continue
		}
		if union == nil {
			union = &Level{Errors: slices.Clone(level.Errors), estimated: slices.Clone(level.estimated), types: slices.Clone(level.types)}
		}
		for i, halfWidth := range level.Errors {
			union.Errors[i].SQL = union.Errors[i].SQL.Or(halfWidth.SQL)
			union.estimated[i] = union.estimated[i] || level.estimated[i]
			union.types[i] = cmp.Or(union.types[i], level.types[i])
		}
		union.Sparse.SQL = union.Sparse.SQL.Or(level.Sparse.SQL)
		for i, signal := range level.Signals {
			union.Signals[i].SQL = union.Signals[i].SQL.Or(signal.SQL)
		}
	}
	if union != nil && d.options.Audit != NoAudit {
		d.auditUnion(s.Tree, union)
	}
	return union, nil
}

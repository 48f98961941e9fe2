package estimate

import (
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// KeyName returns the column of a group that holds a key.
func KeyName(index int) string { return fmt.Sprintf("_k%d", index+1) }

func aggregateName(index int) string { return fmt.Sprintf("_a%d", index+1) }

// aggregation makes a Select's outputs read the columns of its groups. The rest of it stays as the
// user wrote it, so the server gives every expression over the aggregates its usual type and meaning.
func (d *deriver) aggregation(s *analyze.Select) (*Level, error) {
	scan := d.plan.Best(s.Grouping)
	if scan == nil {
		return nil, nil
	}
	for _, leaf := range scan.Leaves() {
		d.result.Samples = sqltree.AppendNew(d.result.Samples, leaf.Sample.Sample)
	}
	p := newPropagator(d.plan.Query, s)
	fed := d.feed(scan, p)
	p.readGroups(s.Grouping, fed)
	level, err := d.finish(p)
	if err != nil {
		return nil, err
	}
	level.Groups, err = fed.groups()
	return level, err
}

// feed is what a scan gives an aggregation.
type feed struct {
	aggregates []fedAggregate
	// groups is called after the last half-width has been asked for.
	groups func() (*Groups, error)
}

// fedAggregate is a column of the groups.
type fedAggregate struct {
	aggregate.Estimate
	name string
	// exact is set for one from totals.
	exact bool
}

func newFeed(scan *plan.Scan, estimates []aggregate.Estimate, groups func() (*Groups, error)) feed {
	fed := feed{groups: groups}
	for i, estimate := range estimates {
		fed.aggregates = append(fed.aggregates, fedAggregate{Estimate: estimate, name: aggregateName(i), exact: scan.Source == plan.FromTotals})
	}
	return fed
}

// feed also tells the propagator how to read the scan's errors and signals.
func (d *deriver) feed(scan *plan.Scan, p *propagator) feed {
	if scan.Parts != nil {
		return d.fromParts(scan, p)
	}
	d.result.Complete = d.result.Complete && scan.Aligned
	if scan.Source == plan.FromTotals {
		return newFeed(scan, make([]aggregate.Estimate, len(scan.Aggregates)), func() (*Groups, error) { return fromTotals(scan), nil })
	}
	d.result.Source = plan.FromSample
	switch {
	case scan.Prorated != nil:
		return newFeed(scan, proratedEstimates(scan), func() (*Groups, error) { return fromProrated(scan), nil })
	case scan.Arms != nil:
		return d.fromArms(scan, p)
	}
	return d.fromSample(scan, d.plan.Rewriting, p)
}

func (d *deriver) fromSample(scan *plan.Scan, rewriting plan.Rewriting, p *propagator) feed {
	sampled := newSampleScan(scan, rewriting, d.options)
	p.ofMoments = sampled.halfWidth
	p.independent = scan.Grouping.Sets == nil && !scan.FansOut
	if sampled.mayLackGroups() {
		p.sparse = sqltree.Name(GroupsAlias, "_sparse")
	}
	if sampled.mayLackGroups() && d.options.Audit != NoAudit {
		d.takeCensus(sampled, p)
	}
	d.noteMissingRanges(scan.Grouping, sampled.estimates)
	return newFeed(scan, sampled.estimates, sampled.groups)
}

// readGroups fills the holes for keys and aggregates. It goes through the tree and not the map of
// references, so that the same query always gives the same SQL.
func (p *propagator) readGroups(g *analyze.Grouping, fed feed) {
	values := make([]*value, len(fed.aggregates))
	for i, a := range fed.aggregates {
		if call := g.Aggregates[i].Call; !a.exact {
			values[i] = &value{slopes: a.Slopes, number: aggregate.IsNumber(call.Family().Type(call)), items: a.Items}
		}
	}
	sqltree.WalkAll(p.level.Outputs(), func(node *pg.Node) bool {
		ref, isRef := g.Refs[node]
		if !isRef {
			return true
		}
		switch ref.Kind {
		case analyze.KeyRef:
			p.holes[node] = sqltree.Name(GroupsAlias, KeyName(ref.Index))
		case analyze.AggregateRef:
			p.holes[node] = sqltree.Name(GroupsAlias, fed.aggregates[ref.Index].name)
			if values[ref.Index] != nil {
				p.estimates[node] = values[ref.Index]
			} else {
				p.exact[node] = exactAggregate(g.Aggregates[ref.Index].Call)
			}
		case analyze.ErrorRef:
			p.holes[node] = p.halfWidth(fed.aggregates[ref.Index].Slopes)
		case analyze.GroupingRef:
			p.holes[node] = groupingCall(g, ref.Keys)
		}
		return false
	})
}

func (d *deriver) noteMissingRanges(g *analyze.Grouping, estimates []aggregate.Estimate) {
	for i, estimate := range estimates {
		if !estimate.NoRange {
			continue
		}
		name, err := sqltree.Print(sqltree.Expr(g.Aggregates[i].Node))
		if err != nil {
			name = g.Aggregates[i].Function
		}
		d.result.Notes = sqltree.AppendNew(d.result.Notes, "no range is known for "+name+
			", so it has no hoeffding bound; that needs a count, or the sum or avg of a --measure or of a column with moments, and no one-to-many join")
	}
}

// projection carries the errors of a Select's subqueries and CTEs to its own columns.
func (d *deriver) projection(s *analyze.Select) (*Level, error) {
	p := newPropagator(d.plan.Query, s)
	var sparse []SQL
	estimated := false
	for _, input := range s.Inputs {
		level, err := d.level(input.Select)
		if err != nil {
			return nil, err
		}
		if level == nil {
			continue
		}
		estimated = true
		p.readInput(input.Source, level)
		p.signals.inherit(level, input.Alias)
		if level.Signals[Doubt].Name != "" {
			d.auditOuterJoin(p, input.Alias)
		}
		if level.Sparse.Name != "" {
			sparse = append(sparse, sqltree.Format("{1} IS NOT FALSE", sqltree.Name(input.Alias, level.Sparse.Name)))
		}
	}
	p.sparse = sqltree.Join(" OR ", sparse)
	level, err := d.finish(p)
	if err != nil || !estimated && level.Scalars == nil {
		return nil, err
	}
	return level, nil
}

func (p *propagator) readInput(input *analyze.Source, level *Level) {
	values := make([]*value, len(level.Errors))
	for i := range values {
		values[i] = level.valueOf(i, input.Alias)
	}
	sqltree.WalkAll(slices.Concat(p.level.Outputs(), p.filter(), p.joinConditions()), func(node *pg.Node) bool {
		if at := input.ColumnAt(node); at >= 0 {
			p.readColumn(node, level, at, values[at])
		}
		return true
	})
}

// valueOf returns a column as the query above sees it under an alias, or nil if it is not estimated.
func (l *Level) valueOf(column int, alias string) *value {
	if !l.estimated[column] {
		return nil
	}
	return &value{slopes: aggregate.Within(sqltree.Name(alias, l.Errors[column].Name)), number: aggregate.IsNumber(l.types[column])}
}

// finish takes in a Select's scalars, and gives each of its columns an error.
func (d *deriver) finish(p *propagator) (*Level, error) {
	level := &Level{Holes: p.holes, Sparse: Column{SQL: p.sparse}}
	for _, scalar := range p.level.Scalars {
		inner, err := d.level(scalar.Select)
		if err != nil {
			return nil, err
		}
		if inner == nil {
			continue
		}
		alias := d.newName("_scalar")
		level.Scalars = append(level.Scalars, Scalar{scalar.Select, alias})
		p.signals.inherit(inner, alias)
		p.holes[scalar.SubLink] = sqltree.Name(alias, ScalarValue)
		p.readColumn(scalar.SubLink, inner, 0, inner.valueOf(0, alias))
	}
	if err := p.checkWindows(); err != nil {
		return nil, err
	}
	for _, column := range sqltree.Values(p.level.Tree) {
		var halfWidth SQL
		switch {
		case !p.estimated(column) && !p.keepsError(column):
		case p.query.ReturnsSet(column):
			return nil, analyze.Refuse("a set-returning function is applied to an aggregate")
		case !d.options.Errors || !p.estimated(column):
			halfWidth = NoError
		case p.roundsToWhole(column):
			halfWidth = sqltree.Format("ceil({1})", p.halfWidth(p.derive(column).slopes))
		default:
			halfWidth = p.halfWidth(p.derive(column).slopes)
		}
		level.Errors = append(level.Errors, Column{SQL: halfWidth})
		level.estimated = append(level.estimated, p.estimated(column))
		level.types = append(level.types, p.query.Type(column))
	}
	if d.options.Audit != NoAudit {
		d.auditCuts(p, level)
		level.Signals = p.signals.columns()
		if p.level == p.query.Root {
			level.Gauges = p.gauges()
		}
	}
	return level, nil
}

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
	d.result.Samples = sqltree.AppendNew(d.result.Samples, scan.Sample.Sample)
	d.result.Complete = d.result.Complete && scan.Aligned

	p := newPropagator(d.plan.Query, s)
	estimates := make([]aggregate.Estimate, len(scan.Aggregates))
	var sampled *sampleScan
	if scan.Prorated != nil {
		d.result.Source = plan.FromSample
		estimates = proratedEstimates(scan)
	} else if scan.Source == plan.FromSample {
		d.result.Source = plan.FromSample
		sampled = newSampleScan(scan, d.plan.Rewriting, d.options)
		estimates = sampled.estimates
		p.ofMoments = sampled.halfWidth
		p.independent = s.Grouping.Sets == nil && !scan.FansOut
		if sampled.mayLackGroups() {
			p.sparse = sqltree.Name(GroupsAlias, "_sparse")
		}
		if sampled.mayLackGroups() && d.options.Audit != NoAudit {
			d.takeCensus(sampled, p)
		}
		d.noteMissingRanges(s.Grouping, estimates)
	}
	p.readGroups(scan, estimates)
	level, err := d.finish(p)
	switch {
	case err != nil:
	case scan.Prorated != nil:
		level.Groups = fromProrated(scan)
	case sampled == nil:
		level.Groups = fromTotals(scan)
	default:
		level.Groups, err = sampled.groups()
	}
	return level, err
}

// readGroups fills the holes for keys and aggregates. It goes through the tree and not the map of
// references, so that the same query always gives the same SQL.
func (p *propagator) readGroups(scan *plan.Scan, estimates []aggregate.Estimate) {
	g := scan.Grouping
	values := make([]*value, len(estimates))
	for i, estimate := range estimates {
		call := scan.Aggregates[i].Call
		values[i] = &value{slopes: estimate.Slopes, number: aggregate.IsNumber(call.Family().Type(call)), items: estimate.Items}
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
			p.holes[node] = sqltree.Name(GroupsAlias, aggregateName(ref.Index))
			p.estimates[node] = values[ref.Index]
		case analyze.ErrorRef:
			p.holes[node] = p.halfWidth(values[ref.Index].slopes)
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
		if at := input.ColumnAt(node); at >= 0 && values[at] != nil {
			p.estimates[node] = values[at]
		}
		return true
	})
}

// valueOf returns a column as the query above sees it under an alias, or nil if it is not estimated.
func (l *Level) valueOf(column int, alias string) *value {
	if l.Errors[column].Name == "" {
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
		if estimate := inner.valueOf(0, alias); estimate != nil {
			p.estimates[scalar.SubLink] = estimate
		}
	}
	if err := p.checkWindows(); err != nil {
		return nil, err
	}
	for _, column := range sqltree.Values(p.level.Tree) {
		var halfWidth SQL
		switch {
		case !p.estimated(column):
		case p.query.ReturnsSet(column):
			return nil, analyze.Refuse("a set-returning function is applied to an aggregate")
		case !d.options.Errors:
			halfWidth = NoError
		case p.roundsToWhole(column):
			halfWidth = sqltree.Format("ceil({1})", p.halfWidth(p.derive(column).slopes))
		default:
			halfWidth = p.halfWidth(p.derive(column).slopes)
		}
		level.Errors = append(level.Errors, Column{SQL: halfWidth})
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

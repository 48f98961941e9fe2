package estimate

import (
	"slices"
	"strconv"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// Where the aggregates of one aggregation have several sources, each part forms its own groups, and
// those are joined by their keys. The first part keeps all its columns, so that its covariances still
// count. Each other gives just a half-width for each aggregate, and those add.
//
// In a group that a part lacks, its aggregates are NULL and their errors unknown. Such a row would be
// in doubt at every cut by an estimate, and sort first. So where there is such a cut the group is
// dropped, and then counts as missing, as it would from that part alone.

// PartName returns the name by which steps read one of Groups.Parts.
func PartName(index int) SQL { return sqltree.Name(partPrefix(index) + "_groups") }

func partPrefix(index int) string { return "_part" + strconv.Itoa(index+1) }

// cutsParts reports whether a plan has parts, and estimates that pick rows.
func cutsParts(chosen *plan.Plan, options Options) bool {
	if !slices.ContainsFunc(chosen.Choices, func(c plan.Choice) bool { return c.Candidates[0].Parts != nil }) {
		return false
	}
	options.Errors = true
	options.Audit = Report
	d := newDeriver(chosen, options)
	_, err := d.level(chosen.Query.Root)
	return err == nil && d.result.Cuts
}

// joinedPart is one part, as the join reads it.
type joinedPart struct {
	plan.Part
	feed
	index int
	// passed has the columns of its own that it gives the joined groups, and exactly their values in an exact group.
	passed  []Column
	exactly []SQL
}

func (j *joinedPart) column(name string) SQL { return sqltree.Name(partPrefix(j.index), name) }

// pass gives the joined groups a value over the part's own, and returns it as the query reads it.
func (j *joinedPart) pass(value SQL, whenExact sqltree.Template) SQL {
	name := partPrefix(j.index) + "_c" + strconv.Itoa(len(j.passed)+1)
	j.passed = append(j.passed, Column{Name: name, SQL: value})
	j.exactly = append(j.exactly, sqltree.Format(whenExact))
	return sqltree.Name(GroupsAlias, name)
}

func (j *joinedPart) mayLackGroups() bool { return len(j.Keys) > 0 && !j.Aligned }

func (d *deriver) fromParts(scan *plan.Scan, p *propagator) feed {
	listed := scan.Aligned && !d.dropsUnseen
	if listed {
		// One part has every group, so it is of no account which the others lack.
		defer func(audit Audit, complete bool) {
			d.options.Audit = audit
			d.result.Complete = complete
			p.sparse = SQL{}
		}(d.options.Audit, d.result.Complete)
		d.options.Audit = NoAudit
	}
	parts := make([]*joinedPart, len(scan.Parts))
	aggregates := make([]fedAggregate, len(scan.Aggregates))
	for i, part := range scan.Parts {
		parts[i] = &joinedPart{Part: part, index: i}
		read := d.otherPart
		if i == 0 {
			read = d.firstPart
		}
		for at, a := range read(parts[i], p) {
			aggregates[part.Indexes[at]] = a
		}
	}
	return feed{aggregates: aggregates, groups: func() (*Groups, error) { return d.joinParts(scan, parts, aggregates) }}
}

func (d *deriver) firstPart(j *joinedPart, p *propagator) []fedAggregate {
	j.feed = d.feed(j.Scan, p)
	aggregates := slices.Clone(j.aggregates)
	if !j.mayLackGroups() {
		return aggregates
	}
	// The join makes this NULL where the part lacks the group.
	lacking := aggregate.Within(j.pass(NoError, "0"))
	for i := range aggregates {
		aggregates[i].Slopes = slices.Concat(aggregates[i].Slopes, lacking)
	}
	return aggregates
}

func (d *deriver) otherPart(j *joinedPart, p *propagator) []fedAggregate {
	own := newPropagator(p.query, p.level)
	j.feed = d.feed(j.Scan, own)
	within := func(slopes []slope) []slope { return aggregate.Within(j.pass(own.halfWidth(slopes), "0")) }
	aggregates := slices.Clone(j.aggregates)
	for i, a := range aggregates {
		aggregates[i].name = partPrefix(j.index) + a.name
		if a.exact || !d.options.Errors {
			continue
		}
		aggregates[i].Slopes = within(a.Slopes)
		aggregates[i].Items = nil
		for _, item := range a.Items {
			aggregates[i].Items = append(aggregates[i].Items, aggregate.Estimate{Slopes: within(item.Slopes)})
		}
	}
	p.independent = p.independent && (own.independent || j.Source == plan.FromTotals)
	if !own.sparse.IsZero() && d.options.Errors {
		own.sparse = j.pass(own.sparse, "false")
	}
	if !own.sparse.IsZero() {
		p.sparse = sqltree.Format("({1} IS NOT FALSE{2})", own.sparse, sqltree.Clause(" OR {1}", p.sparse))
	}
	for signal, terms := range own.signals {
		for _, term := range terms {
			p.signals.add(Signal(signal), j.pass(term, "NULL"))
		}
	}
	return aggregates
}

// joinParts uses FULL JOIN even where another would do, as the one kind that cannot be a nested loop.
func (d *deriver) joinParts(scan *plan.Scan, parts []*joinedPart, aggregates []fedAggregate) (*Groups, error) {
	names := keyNames(scan.Grouping)
	if scan.Grouping.Sets != nil {
		names = append(names, "_mask")
	}
	groups := &Groups{Scan: scan}
	values := make([]Column, len(aggregates))
	var further []Column
	var found []SQL
	for i, j := range parts {
		own, err := j.groups()
		if err != nil {
			return nil, err
		}
		groups.Parts = append(groups.Parts, own)
		groups.Steps = append(groups.Steps, Step{
			Name: partPrefix(i), Star: true, Columns: append(slices.Clip(j.passed), column("_found", "true")),
			From: sqltree.Format("{1} AS {2}", PartName(i), sqltree.Name(GroupsAlias)),
		})
		groups.Result.From = joinPart(groups.Result.From, parts[:i+1], names)
		for at, index := range j.Indexes {
			values[index] = Column{Name: aggregates[index].name, SQL: j.column(j.aggregates[at].name)}
		}
		kept := j.passed
		if i == 0 {
			kept = slices.Concat(own.Result.Columns[len(names)+len(j.Indexes):], kept)
			groups.Exactly = slices.Clone(own.Exactly)
		}
		for _, c := range kept {
			further = append(further, Column{Name: c.Name, SQL: j.column(c.Name)})
		}
		groups.Exactly = append(groups.Exactly, j.exactly...)
		// A part that has every group lacks one only if it is of another time than the others.
		if d.dropsUnseen || !j.mayLackGroups() {
			found = append(found, j.column("_found"))
		}
	}
	for _, name := range names {
		groups.Result.Columns = append(groups.Result.Columns, Column{Name: name, SQL: firstOf(parts, name)})
	}
	groups.Result.Columns = slices.Concat(groups.Result.Columns, values, further)
	// A strict test would let the server turn the join into another kind.
	groups.Result.Where = sqltree.Clause("num_nulls({1}) = 0", sqltree.List(found...))
	groups.Result.Fenced = true
	return groups, nil
}

// joinPart joins the last of some parts to the others, by the columns that tell groups apart.
func joinPart(others SQL, parts []*joinedPart, names []string) SQL {
	last := parts[len(parts)-1]
	if others.IsZero() {
		return sqltree.Name(partPrefix(last.index))
	}
	conditions := []SQL{always}
	for _, name := range names {
		// Arrays take NULLs for equal, and unlike IS NOT DISTINCT FROM they can be hashed.
		conditions = append(conditions, sqltree.Format("ARRAY[{1}] = ARRAY[{2}] AND num_nulls({1}) = num_nulls({2})", firstOf(parts[:len(parts)-1], name), last.column(name)))
	}
	return sqltree.Format("{1} FULL JOIN {2} ON {3}", others, sqltree.Name(partPrefix(last.index)), sqltree.Join(" AND ", conditions))
}

// firstOf returns a key as the first part that has the group gives it.
func firstOf(parts []*joinedPart, name string) SQL {
	var columns []SQL
	for _, j := range parts {
		columns = append(columns, j.column(name))
	}
	return sqltree.Format("coalesce({1})", sqltree.List(columns...))
}

package query

import (
	"context"
	"errors"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/resolve"
)

var errMisreadErrorCall = errors.New("with standard_conforming_strings off, a query cannot have both a backslash and sum_error or its like; " +
	"set it on, or read the _error columns instead")

// lookUp resolves the statement's names. It refuses when no sample can answer, whatever the query asks.
func (p *Plan) lookUp(ctx context.Context, session Session, sql string, statement *analyze.Statement) (err error) {
	refusal := &Rejection{Reason: statement.Reason}
	if p.options.Exact {
		refusal = &Rejection{Reason: "an exact answer was asked for", Cause: Asked}
	} else if refusal.Reason == "" && len(statement.Relations) == 0 && !mayAggregate(statement) {
		refusal.Reason = noAggregate
	}
	if refusal.Reason != "" && statement.Exact == sql {
		return refusal
	}
	if p.binding != nil && statement.Exact == sql {
		if err := p.askTable(ctx, session, *p.binding); err != nil {
			return err
		} else if p.tableIsCheap(atOnceCost) {
			return &Rejection{Reason: cheapTable, Cause: Cheap}
		}
	}
	if p.resolver, err = resolve.New(ctx, session); err != nil {
		return err
	}
	switch state := p.resolver.State; {
	case state.Misreads(sql) && statement.Exact != sql:
		return errMisreadErrorCall
	case refusal.Reason != "":
		return refusal
	case !state.Installed:
		return analyze.Refuse(`this database has no samples; "congressd create" makes one`)
	case !state.Allowed:
		return analyze.Refuse("this role may not use the congress schema")
	case state.Written && !p.options.Stored:
		return &Rejection{Reason: "this transaction has written, and a sample would not show that", Cause: OwnWrite}
	case state.Misreads(sql):
		return analyze.Refuse("standard_conforming_strings is off, and the query has a backslash")
	}

	p.resolver.Facts.Durable = p.options.Stored
	err = p.resolver.LookUp(ctx, statement, resolve.Installed)
	if mismatch, ok := errors.AsType[*resolve.SchemaError](err); ok {
		p.SchemaErr = mismatch.Err
		return analyze.Refuse("%v", mismatch)
	} else if resolve.Recoverable(err) {
		return analyze.Refuse("the samples could not be looked up: %s", serverMessage(err))
	} else if err != nil {
		return err
	}
	p.Unsampled = len(p.resolver.Samples) == 0
	if p.options.Stored {
		p.overlookStaleness()
	}
	if p.remembers() && p.mayFallBack() {
		if l, known := p.options.Memory.recall(p.textKey(*p.binding), p.table.scannedRows(1)); known {
			return l.rejection()
		}
	}
	return p.checkSamples(statement)
}

const noAggregate = "the query has no aggregate"

// mayAggregate reports whether a statement may make one row of several.
func mayAggregate(statement *analyze.Statement) bool {
	return len(statement.Functions) > 0 || statement.Groups
}

func (p *Plan) overlookStaleness() {
	for _, samples := range p.resolver.Samples {
		for _, sample := range samples {
			if sample.Generation > 0 {
				sample.State = catalog.Ready
				sample.StaleReason = ""
			}
		}
	}
}

// checkSamples spares the steps and their round trips when there is no sample to take them for.
func (p *Plan) checkSamples(statement *analyze.Statement) error {
	relations := p.resolver.Facts.Relations
	calls := mayAggregate(statement)
	var names []string
	for _, relation := range relations {
		calls = calls || relation.Definition != nil && mayAggregate(relation.Definition)
	}
	if !calls {
		return analyze.Refuse(noAggregate)
	}
	for _, samples := range p.resolver.Samples {
		for _, sample := range samples {
			if p.options.Sample == "" || sample.Name == p.options.Sample {
				return nil
			}
			names = append(names, pgsql.Display(sample.Name))
		}
	}
	if p.options.Sample != "" && len(relations) == len(p.resolver.Relations) {
		slices.Sort(names)
		return &UnknownSampleError{Name: p.options.Sample, Known: names}
	}
	if len(statement.Relations) != 1 {
		return analyze.Refuse("no table in the query has a sample that this role may read")
	}
	name := statement.Relations[0]
	if relation := relations[name]; relation != nil && relation.Kind == "v" {
		return analyze.Refuse("%s has no sample that this role may read, and is no view that can be seen through to one", pgsql.Display(name.Name))
	}
	return analyze.Refuse("%s has no sample that this role may read", pgsql.Display(name.Name))
}

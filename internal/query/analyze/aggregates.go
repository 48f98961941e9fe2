package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// addAggregate returns the index of the aggregate that a node calls, adding it if it is new.
func (r *groupingReader) addAggregate(node *pg.Node, builtin bool) int {
	node = r.setKeys.substitute(node)
	a := &Aggregate{Node: node, Call: readCall(node.GetFuncCall(), builtin)}
	if family := a.Family(); family != nil && len(a.Args) == 1 {
		r.normalize(a, family)
	}
	if at := slices.IndexFunc(r.g.Aggregates, func(seen *Aggregate) bool { return sameCall(seen.Call, a.Call) }); at >= 0 {
		return at
	}
	r.g.Aggregates = append(r.g.Aggregates, a)
	return len(r.g.Aggregates) - 1
}

// readCall takes a call apart. It is nil for a JSON aggregate.
func readCall(call *pg.FuncCall, builtin bool) aggregate.Call {
	if call == nil {
		return aggregate.Call{}
	}
	c := aggregate.Call{Function: functionName(call).Name, Builtin: builtin, Distinct: call.AggDistinct, Filter: call.AggFilter}
	for _, arg := range call.Args {
		c.Args = append(c.Args, aggregate.Value{Expr: arg})
	}
	if call.AggWithinGroup {
		c.Direct = c.Args
		c.Args = nil
		for _, node := range call.AggOrder {
			order := node.GetSortBy()
			c.Args = append(c.Args, aggregate.Value{Expr: order.Node})
			c.Descending = order.SortbyDir == pg.SortByDir_SORTBY_DESC
			c.ByOperator = order.UseOp != nil
		}
	}
	return c
}

func sameCall(a, b aggregate.Call) bool {
	same := func(x, y aggregate.Value) bool { return sqltree.Equal(x.Expr, y.Expr) }
	return a.Function == b.Function && a.Builtin == b.Builtin && a.Distinct == b.Distinct &&
		a.Descending == b.Descending && a.ByOperator == b.ByOperator &&
		slices.EqualFunc(a.Args, b.Args, same) && slices.EqualFunc(a.Direct, b.Direct, same) && sqltree.Equal(a.Filter, b.Filter)
}

// normalize brings the spellings of an aggregate of one argument to one form.
func (r *groupingReader) normalize(a *Aggregate, family *aggregate.Family) {
	arg := a.Args[0].Expr
	if a.Filter == nil {
		a.Unfiltered = append(a.Unfiltered, arg)
	} else {
		a.Unfiltered = append(a.Unfiltered, sqltree.When(a.Filter, arg, nil))
	}
	for {
		condition, value := r.asFilter(arg)
		if condition == nil {
			break
		}
		a.Filter = sqltree.And(a.Filter, condition)
		arg = value
	}
	a.Args[0].Expr = arg
	if family.Counts && !a.Distinct && r.neverNull(arg) {
		a.Args = nil
	}
}

// asFilter splits CASE WHEN condition THEN value END, and returns nil for anything else. A value
// without a type of its own is left in the CASE, which makes it text.
func (r *groupingReader) asFilter(arg *pg.Node) (condition, value *pg.Node) {
	choice := arg.GetCaseExpr()
	if choice == nil || choice.Arg != nil || len(choice.Args) != 1 || !isNull(choice.Defresult) {
		return nil, nil
	}
	arm := choice.Args[0].GetCaseWhen()
	if constant := arm.Result.GetAConst(); constant.GetIsnull() || constant.GetSval() != nil {
		return nil, nil
	}
	// A view's definition gives the NULL the value's type. Another type might widen the value.
	if oid := r.evidentType(choice.Defresult); choice.Defresult.GetTypeCast() != nil && (oid == 0 || oid != r.evidentType(arm.Result)) {
		return nil, nil
	}
	return arm.Expr, arm.Result
}

func (r *groupingReader) neverNull(expr *pg.Node) bool {
	if args := expr.GetCoalesceExpr().GetArgs(); len(args) > 0 {
		return slices.ContainsFunc(args, r.neverNull)
	}
	if constant := expr.GetAConst(); constant != nil {
		return !constant.Isnull
	}
	source := r.g.SourceOf(expr)
	if source == nil || source.Relation == nil || source.Nullable || r.facts.Durable {
		return false
	}
	at := source.ColumnAt(expr)
	return at >= 0 && source.Relation.Columns[at].NotNull
}

package analyze

import (
	"cmp"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// resolveCalls has the server say what a call means where functions in pg_catalog share their name
// with others, as sum does with an extension's sum(vector). Those that are PostgreSQL's own get its schema.
func (t *boundTree) resolveCalls(prober *Prober) error {
	var builtin []*pg.FuncCall
	var refusal error
	sqltree.Walk(sqltree.SelectNode(t.root), func(node *pg.Node) bool {
		call := node.GetFuncCall()
		function := t.functions.of(call)
		if !function.overloaded() {
			return true
		}
		if !prober.Describe(t.sameAsBuiltin(call)).Rejected {
			builtin = append(builtin, call)
			function.Traits = *function.Catalog
		}
		if function.Volatile {
			refusal = cmp.Or(refusal, volatile(call))
		}
		return true
	})
	if err := cmp.Or(prober.Err(), refusal); err != nil {
		return err
	}
	for _, call := range builtin {
		call.Funcname = builtinName(call)
	}
	return nil
}

func builtinName(call *pg.FuncCall) []*pg.Node {
	return sqltree.Strings("pg_catalog", functionName(call).Name)
}

// sameAsBuiltin returns a query that the server accepts only if a call means the same with
// pg_catalog before it: ORDER BY may name two columns at once if they are one expression.
func (t *boundTree) sameAsBuiltin(call *pg.FuncCall) *pg.SelectStmt {
	qualified := sqltree.Shallow(call)
	qualified.Funcname = builtinName(call)
	// The test for NULL gives both a type that has an order.
	query := t.selecting(
		sqltree.NullTest(sqltree.CallNode(call), pg.NullTestType_IS_NULL),
		sqltree.NullTest(sqltree.CallNode(qualified), pg.NullTestType_IS_NULL))
	for _, target := range query.TargetList {
		target.GetResTarget().Name = "same"
	}
	query.SortClause = ascending(sqltree.Column("same"))
	return query
}

func ascending(keys ...*pg.Node) (clause []*pg.Node) {
	for _, key := range keys {
		clause = append(clause, pg.MakeSortByNode(key, pg.SortByDir_SORTBY_DEFAULT, pg.SortByNulls_SORTBY_NULLS_DEFAULT, -1))
	}
	return clause
}

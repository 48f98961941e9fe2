package rewrite

import (
	"context"
	"errors"
	"fmt"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// Rewrite returns the SQL that answers the statement. It fails only on bad options, or with an
// error of Facts.Describe other than a rejection.
func (s *Statement) Rewrite(ctx context.Context, facts Facts, options Options) (*Result, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	if s.Reason != "" {
		return s.unchanged(facts, s.Reason), nil
	}
	r := &rewriter{
		statement: s, facts: facts, options: options,
		describe:   func(probe string) ([]Field, error) { return facts.Describe(ctx, probe) },
		withErrors: options.Errors || options.Diagnostics || s.asksForErrors,
		result:     Result{Source: FromTotals, Complete: true},
	}
	result, err := r.run()
	if r.failure != nil {
		err = r.failure
	}
	if refused, ok := errors.AsType[*refusalError](err); ok {
		return s.unchanged(facts, refused.reason), nil
	} else if err != nil {
		return nil, err
	}
	return result, nil
}

func (s *Statement) unchanged(facts Facts, reason string) *Result {
	result := &Result{SQL: s.Exact, Source: Exact, Reason: reason, Complete: true}
	for _, field := range facts.Fields {
		result.Columns = append(result.Columns, Column{Name: field.Name})
	}
	return result
}

// refusalError ends a rewriting: the query is to run unchanged.
type refusalError struct{ reason string }

func (e *refusalError) Error() string { return e.reason }

func refuse(format string, args ...any) error {
	return &refusalError{fmt.Sprintf(format, args...)}
}

// errTooComplex bounds the work that one statement can cause.
var errTooComplex = refuse("the query is too complex to rewrite")

// rewriter holds the state of one call of Rewrite. It never changes the statement's own tree.
type rewriter struct {
	statement  *Statement
	facts      Facts
	options    Options
	describe   func(probe string) ([]Field, error)
	withErrors bool

	result    Result
	fragments []*fragment
	// left lists the sampled tables that the rewritten query still reads whole.
	left []leftover
	// names, probes and inlined count generated names, round trips and copies of CTEs.
	names, probes, inlined int
	// failure is the first error of the helpers that build SQL text. They carry on with a harmless
	// value, so that formulas need no error check between their terms.
	failure error
}

// leftover is a sampled table that no sample stands in for, and why.
type leftover struct {
	oid    uint32
	reason string
}

func (r *rewriter) fail(err error) {
	if r.failure == nil {
		r.failure = err
	}
}

// newName returns a column name that the statement has not been given before.
func (r *rewriter) newName(prefix string) string {
	r.names++
	return fmt.Sprintf("%s%d", prefix, r.names)
}

func (r *rewriter) run() (*Result, error) {
	for _, name := range r.statement.Functions {
		if r.facts.Functions[name].Volatile {
			return nil, refuse("%s is volatile, so it must run on the table's own rows", pgsql.Display(name.Name))
		}
	}
	go r.statement.printable() // It takes as long as the rewriting, and needs nothing from it.
	top, err := r.rewriteQuery(r.statement.query, nil)
	if err != nil {
		return nil, err
	}
	for _, left := range r.left {
		// Reading a table whole beside its sample saves nothing.
		if top == nil || r.sampled(left.oid) {
			return nil, &refusalError{left.reason}
		}
	}
	if top == nil {
		return nil, refuse("no table in the query has a sample")
	}
	if !r.statement.printable() {
		return nil, refuse("the query uses syntax that cannot be written back faithfully")
	}
	r.present(top)
	return &r.result, nil
}

// sampled reports whether a sample of the table answers some part of the query.
func (r *rewriter) sampled(oid uint32) bool {
	for _, sample := range r.result.Samples {
		if sample.Table.OID == oid {
			return true
		}
	}
	return false
}

// eachSampledTable visits the sampled tables that a node reads, through CTEs too, and those CTEs.
func (r *rewriter) eachSampledTable(node *pg.Node, visible *scope, visit func(*pg.RangeVar, Relation), visitCTE func(*scope)) {
	seen := map[*pg.CommonTableExpr]bool{}
	var inspect func(*pg.RangeVar, *scope)
	inspect = func(table *pg.RangeVar, visible *scope) {
		if link := visible.lookup(table); link == nil {
			if relation := r.facts.Relations[relationName(table)]; len(relation.Samples) > 0 {
				visit(table, relation)
			}
		} else if !seen[link.cte] {
			seen[link.cte] = true
			visitCTE(link)
			eachRangeVar(link.cte.Ctequery.GetSelectStmt(), link.bodyScope(), inspect)
		}
	}
	eachRangeVar(&pg.SelectStmt{WhereClause: node}, visible, inspect)
}

// touchesSample reports whether a node reads a sampled table.
func (r *rewriter) touchesSample(node *pg.Node, visible *scope) bool {
	found := false
	r.eachSampledTable(node, visible, func(*pg.RangeVar, Relation) { found = true }, func(*scope) {})
	return found
}

// leave records that nodes stay as they are. The reason takes the name of a sampled table in them.
func (r *rewriter) leave(nodes []*pg.Node, visible *scope, reason string) {
	r.eachSampledTable(pg.MakeListNode(nodes), visible, func(table *pg.RangeVar, relation Relation) {
		r.left = append(r.left, leftover{relation.OID, fmt.Sprintf(reason, pgsql.Display(table.Relname))})
	}, func(link *scope) { link.kept = true })
}

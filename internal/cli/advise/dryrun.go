package advise

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/rewrite"
	"congressd/internal/query/sqltree"
)

const uncheckedCut = "estimates would pick its rows, and it could not be checked that they pick the right ones"

// checkEstimates takes the steps that follow plan.Blocks, which refuse a few more shapes, such as a
// count of groups that a sample may lack. Its samples are stratified on plain columns, so the
// planner asks the server nothing.
func checkEstimates(query *analyze.Query, blocks []plan.Block, population plan.Population) error {
	samples := map[uint32][]plan.Sample{}
	for _, block := range blocks {
		table := block.Table.Relation
		if samples[table.OID] == nil {
			rows, _ := population(table)
			samples[table.OID] = []plan.Sample{sampleOfEveryColumn(table, rows)}
		}
		stratify(&samples[table.OID][0].Design, block)
	}
	chosen, err := plan.Choose(plan.Request{Query: query, Samples: samples, Options: plan.Options{NoTotals: true}})
	if err != nil {
		return err
	}
	if chosen.Reason != "" {
		return &analyze.RefusalError{Reason: chosen.Reason}
	}
	estimates, err := estimate.Derive(estimate.Request{Plan: chosen, Options: estimate.Options{Errors: true, Audit: estimate.Contest}})
	if err != nil {
		return err
	}
	if estimates.Unchecked {
		return analyze.Refuse(uncheckedCut)
	}
	_, err = rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{Errors: true, Diagnostics: true}})
	return err
}

// stratify adds the columns that a block groups by or picks values of, as a proposal would. They
// pass for integers, of which any expression is the same throughout a stratum.
func stratify(design *catalog.Design, block plan.Block) {
	exprs := slices.Clone(block.Grouping.Keys)
	for _, condition := range conjunctsOf(block.Grouping.Conditions...) {
		exprs = append(exprs, subjectOf(condition))
	}
	sqltree.WalkAll(exprs, func(node *pg.Node) bool {
		if at := block.Table.ColumnAt(node); at >= 0 {
			design.Groups = sqltree.AppendNew(design.Groups, catalog.Expr{Column: block.Table.Columns[at], Type: catalog.Type{SQL: "integer"}})
		}
		return true
	})
}

// sampleOfEveryColumn makes up a sample that has one stratum.
func sampleOfEveryColumn(table *analyze.Relation, population int64) plan.Sample {
	s := &catalog.Sample{Name: table.Name, State: catalog.Ready, Trusted: true}
	for _, column := range table.Columns {
		s.Design.Columns = append(s.Design.Columns, catalog.Column{Name: column.Name})
	}
	return plan.Sample{Sample: s, Population: population}
}

// Package steptest holds the resolved names of a small shop, on which the steps of the query path
// are tested without a database.
package steptest

import (
	"errors"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// The OIDs of the tables.
const (
	Sales uint32 = 20000 + iota
	Products
	Tags
)

var views = map[string]struct {
	definition string
	columns    []string
}{
	"stg_sales": {"WITH source AS (SELECT * FROM sales) SELECT id AS sale_id, region, product, qty * price AS revenue FROM source", []string{"sale_id", "region", "product", "revenue"}},
	"fct_sales": {"SELECT s.*, p.category FROM stg_sales s LEFT JOIN products p ON p.product = s.product", []string{"sale_id", "region", "product", "revenue", "category"}},
	"by_region": {"SELECT region, count(*) FROM sales GROUP BY region", []string{"region", "n"}},
	// A view that may not be seen through has no definition.
	"guarded": {"", []string{"region"}},
}

// Facts returns the shop's tables, its views and some functions. No probe has a reply.
func Facts(tb testing.TB) analyze.Facts {
	tb.Helper()
	facts := analyze.Facts{Relations: map[analyze.Name]*analyze.Relation{}, Functions: map[analyze.Name]analyze.Function{}, Replies: analyze.Replies{}}
	add := func(relation *analyze.Relation) {
		relation.Schema = "shop"
		relation.Readable = true
		facts.Relations[analyze.Name{Name: relation.Name}] = relation
		facts.Relations[analyze.Name{Schema: "shop", Name: relation.Name}] = relation
	}
	integer := func(name string) analyze.Column { return analyze.Column{Name: name, Type: pgtype.Int4OID} }
	numeric := func(name string) analyze.Column { return analyze.Column{Name: name, Type: pgtype.NumericOID} }
	text := func(name string) analyze.Column { return analyze.Column{Name: name, Type: pgtype.TextOID} }
	add(&analyze.Relation{OID: Sales, Name: "sales", Kind: "r", UniqueKeys: [][]string{{"id"}}, Columns: []analyze.Column{
		{Name: "id", Type: pgtype.Int4OID, NotNull: true}, text("region"), integer("product"), integer("qty"), numeric("price"), numeric("discount"), text("note"),
	}})
	add(&analyze.Relation{OID: Products, Name: "products", Kind: "r", UniqueKeys: [][]string{{"product"}}, Columns: []analyze.Column{integer("product"), text("category")}})
	add(&analyze.Relation{OID: Tags, Name: "tags", Kind: "r", Columns: []analyze.Column{integer("product"), text("tag")}})
	for name, view := range views {
		relation := &analyze.Relation{Name: name, Kind: "v"}
		for _, column := range view.columns {
			relation.Columns = append(relation.Columns, analyze.Column{Name: column})
		}
		if view.definition != "" {
			relation.Definition = Parse(tb, view.definition)
		}
		add(relation)
	}

	builtin := func(traits analyze.Traits, names ...string) {
		for _, name := range names {
			facts.Functions[analyze.Name{Name: name}] = analyze.Function{Traits: traits, Builtin: true, Catalog: &traits}
		}
	}
	builtin(analyze.Traits{Aggregate: true}, append(aggregate.Names(), "max", "string_agg")...)
	builtin(analyze.Traits{}, "upper", "round", "sqrt", "lag", "ntile", "to_char")
	builtin(analyze.Traits{Volatile: true}, "random")
	builtin(analyze.Traits{ReturnsSet: true}, "generate_series")
	return facts
}

// Parse parses a statement that must be valid.
func Parse(tb testing.TB, sql string) *analyze.Statement {
	tb.Helper()
	statement, err := analyze.Parse(sql)
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	return statement
}

// Analyze analyses a query on the shop. Types that are not evident stay unknown.
func Analyze(tb testing.TB, sql string) *analyze.Query {
	tb.Helper()
	input := analyze.Input{Statement: Parse(tb, sql), Facts: Facts(tb)}
	query, err := analyze.Analyze(input)
	if unresolved, ok := errors.AsType[*analyze.UnresolvedError](err); ok {
		for _, probe := range unresolved.Probes {
			input.Facts.Replies[probe.Key] = analyze.Reply{}
		}
		query, err = analyze.Analyze(input)
	}
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	return query
}

// Sample returns a sample of sales by region, with the measure qty and moments of
// discount. It stores every column but note.
func Sample(name string) plan.Sample {
	column := func(name, typeSQL string) catalog.Column {
		return catalog.Column{Name: name, Type: catalog.Type{SQL: typeSQL}}
	}
	return plan.Sample{Rows: 1000, Population: 100_000, Sample: &catalog.Sample{
		ID: 1, Name: name, State: catalog.Ready, Trusted: true, Table: catalog.Relation{OID: Sales},
		Design: catalog.Design{
			Layout: catalog.Integrated,
			Columns: []catalog.Column{
				column("id", "integer"), column("region", "text"), column("product", "integer"), column("qty", "integer"),
				column("price", "numeric(12,2)"), column("discount", "numeric(3,2)"),
			},
			Groups:   []catalog.Expr{ColumnExpr("region", "text")},
			Measures: []catalog.Expr{ColumnExpr("qty", "integer")},
			Moments:  []catalog.Expr{ColumnExpr("discount", "numeric(3,2)")}, HasMoments: true,
		},
	}}
}

// ColumnExpr returns a stored expression that is just a column.
func ColumnExpr(name, typeSQL string) catalog.Expr {
	return catalog.Expr{SQL: name, Column: name, Type: catalog.Type{SQL: typeSQL}}
}

// Plan plans a query that needs no probe, for some samples of sales.
func Plan(tb testing.TB, sql string, options plan.Options, samples ...plan.Sample) *plan.Plan {
	tb.Helper()
	chosen, err := plan.Choose(plan.Request{Query: Analyze(tb, sql), Samples: map[uint32][]plan.Sample{Sales: samples}, Options: options})
	if err != nil {
		tb.Fatalf("%s: %v", sql, err)
	}
	return chosen
}

// Text prints a piece of SQL.
func Text(tb testing.TB, sql sqltree.SQL) string {
	tb.Helper()
	text, err := sqltree.Print(sql)
	if err != nil {
		tb.Fatal(err)
	}
	return text
}

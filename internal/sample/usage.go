package sample

import (
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Example names the parts of a query that shows how to use the sample.
type Example struct {
	View string
	// Group is a grouping expression and Value a numeric column. Either may be empty.
	Group, Value string
	// Name is the column's name as a literal.
	Name string
}

// Example picks the first grouping column, and the first column that has moments.
func (t Template) Example() Example {
	example := Example{View: catalog.Relation{Schema: t.Table.Schema, Name: t.ViewName()}.String()}
	if len(t.Design.Groups) > 0 {
		example.Group = t.Design.Groups[0].SQL
	}
	for _, e := range slices.Backward(t.Design.Totalled()) {
		if e.Column != "" {
			example.Value = pgsql.Ident(e.Column)
			example.Name = pgsql.Literal(e.Column)
		}
	}
	return example
}

// ExampleQuery returns SQL that estimates from the sample's approx_ view, with errors.
func ExampleQuery(s *catalog.Sample) string { return sql.Render("sample/example.sql", SQL(s)) }

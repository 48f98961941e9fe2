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
}

// Example picks the first grouping column, and a number that is neither a key nor a group.
func (t Template) Example() Example {
	example := Example{View: catalog.Relation{Schema: t.Table.Schema, Name: t.ViewName()}.String()}
	if len(t.Design.Groups) > 0 {
		example.Group = t.Design.Groups[0].SQL
	}
	for _, c := range slices.Backward(t.Design.Columns) {
		grouped := slices.ContainsFunc(t.Design.Groups, func(g catalog.Expr) bool { return g.Column == c.Name })
		if c.Type.Numeric() && !grouped && !slices.Contains(t.Design.Key, c) {
			example.Value = pgsql.Ident(c.Name)
		}
	}
	return example
}

// ExampleQuery returns SQL that estimates from the sample's approx_ view, with errors.
func ExampleQuery(s *catalog.Sample) string { return sql.Render("sample/example.sql", SQL(s)) }

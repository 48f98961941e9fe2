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

// TableQuery returns a query of the table that the sample or its totals can answer.
func TableQuery(s *catalog.Sample) string {
	own := func(e catalog.Expr) bool {
		return slices.ContainsFunc(s.Design.Columns, func(c catalog.Column) bool { return c.Join == "" && c.Name == e.Column })
	}
	list := "count(*)"
	if at := slices.IndexFunc(s.Design.Totalled(), own); at >= 0 {
		list += ", avg(" + s.Design.Totalled()[at].SQL + ")"
	}
	from := " FROM " + s.Table.SQL()
	if groups := s.Design.Groups; len(groups) > 0 && (s.Design.Joins == nil || own(groups[0])) {
		return "SELECT " + groups[0].SQL + ", " + list + from + " GROUP BY 1 ORDER BY 2 DESC LIMIT 10"
	}
	return "SELECT " + list + from
}

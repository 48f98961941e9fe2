package capture

import (
	"slices"
	"testing"

	"congressd/internal/pg/catalog"
)

func column(name, sqlType string) catalog.Column {
	return catalog.Column{Name: name, Type: catalog.Type{SQL: sqlType}}
}

func TestWhichColumnsEveryRowNeeds(t *testing.T) {
	design := catalog.Design{
		Key:      []catalog.Column{column("id", "text")},
		Groups:   []catalog.Expr{{SQL: `lower(doc_type)`}, {SQL: `("a ""b""" ->> 'k'::text)`}},
		Measures: []catalog.Expr{{SQL: "length(body)"}},
		Joins:    []catalog.Join{{From: []string{"shop"}}, {Parent: "shop", From: []string{"region"}}},
	}
	for name, want := range map[string]bool{
		"id": true, "doc_type": true, `a "b"`: true, "body": true, "shop": true,
		"doc": false, "type": false, "region": false, "b.dy": false,
	} {
		if got := essential(design, name); got != want {
			t.Errorf("%s is essential: %t, want %t", name, got, want)
		}
	}
}

func TestARecipeServesAllItsSamples(t *testing.T) {
	id := column("id", "integer")
	doc := column("doc", "jsonb")
	source := func(spec catalog.Spec, design catalog.Design, columns ...catalog.Column) Source {
		return Source{Sample: &catalog.Sample{Spec: spec, Design: design}, Columns: columns}
	}
	keyed := catalog.Design{Key: []catalog.Column{id}, KeyEnforced: true}
	storesDoc := source(catalog.Spec{MaxBacklog: 900}, keyed, id, doc)
	for name, c := range map[string]struct {
		other                    Source
		leavesOut, keyed, byStmt bool
		limit                    int64
	}{
		"fewer columns":     {source(catalog.Spec{}, keyed, id), true, true, true, 900},
		"a lower limit":     {source(catalog.Spec{MaxBacklog: 50}, keyed, id), true, true, true, 50},
		"row triggers":      {source(catalog.Spec{Capture: catalog.ByRow}, keyed, id), true, true, false, 900},
		"no key":            {source(catalog.Spec{}, catalog.Design{}, id), true, false, true, 900},
		"grouped by it":     {source(catalog.Spec{}, catalog.Design{KeyEnforced: true, Groups: []catalog.Expr{{SQL: "doc"}}}, doc), false, true, true, 900},
		"joined to another": {Source{Sample: &catalog.Sample{}, Place: 1, Columns: []catalog.Column{doc}}, false, true, true, 900},
	} {
		recipe := Recipe{Keyed: true, ByStatement: true}
		recipe.addSource(storesDoc)
		recipe.addSource(c.other)
		got := []bool{recipe.MayLeaveOut(), recipe.Keyed, recipe.ByStatement}
		if want := []bool{c.leavesOut, c.keyed, c.byStmt}; !slices.Equal(got, want) || recipe.Cap() != c.limit || len(recipe.Columns) != 2 {
			t.Errorf("%s: got %+v", name, recipe)
		}
	}
}

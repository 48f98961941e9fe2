package config

import (
	"errors"
	"fmt"
	"reflect"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/sample/choose"
	"congressd/internal/sample/expr"
)

// StoredName returns the name that the sample has in the database. Parse has checked it.
func (s Sample) StoredName() string {
	name := s.Name
	if name == "" {
		name = s.Table
	}
	parts, err := pgsql.ParseQualified(name)
	if err != nil {
		return ""
	}
	return parts[len(parts)-1]
}

// StoredName returns the name that the view has in the database, without its prefix.
func (v View) StoredName() string {
	name, _ := pgsql.ParseName(v.Name) // Parse has checked it.
	return name
}

// check finds what is wrong without asking a database, and gives each entry its place.
func (d *decoder) check(root *node, config *Config) {
	taken := map[string]int{} // samples and views share the names approx_*
	claim := func(name string, entry *node) {
		if first, ok := taken[name]; ok && name != "" {
			d.fail(entry.lineOf("name"), fmt.Errorf("the name %s is already used on line %d; give this entry another name",
				pgsql.Display(name), first))
		}
		taken[name] = entry.lineOf("name")
	}
	for i := range config.Samples {
		sample := &config.Samples[i]
		entry := root.child("samples").children[i]
		sample.Place = Place{d.file, entry.line}
		d.checkSample(entry, sample.Spec)
		claim(sample.StoredName(), entry)
	}
	for i := range config.Views {
		view := &config.Views[i]
		entry := root.child("views").children[i]
		view.Place = Place{d.file, entry.line}
		d.checkView(entry, view)
		claim(view.StoredName(), entry)
	}
	d.checkRoles(root, config.Roles)
}

func (d *decoder) checkView(entry *node, view *View) {
	if view.Name == "" || view.SQL == "" {
		d.fail(entry.line, errors.New(`a view needs both "name" and "sql"`))
		return
	}
	_, err := pgsql.ParseName(view.Name)
	d.fail(entry.lineOf("name"), err)
	_, err = analyze.Parse(view.SQL)
	d.fail(entry.lineOf("sql"), err)
	for _, option := range [][2]string{
		{"confidence", view.Confidence}, {"bound", view.Bound}, {"sample", view.Sample}, {"rewrite", view.Rewrite}, {"totals", view.Totals},
	} {
		d.fail(entry.lineOf(option[0]), view.Options.Set(option[0], option[1]))
	}
}

// checkSample finds the line of a bad value by trying each alone, in a Spec that is otherwise sound.
func (d *decoder) checkSample(entry *node, spec catalog.Spec) {
	if spec.Table == "" {
		d.fail(entry.line, errors.New(`a sample needs a "table"`))
		return
	}
	before := len(d.problems)
	d.checkExpressions(entry, "group_by", spec.GroupBy)
	d.checkExpressions(entry, "measures", spec.Measures)
	for _, field := range fieldsOf(reflect.TypeFor[catalog.Spec]()) {
		value := reflect.ValueOf(spec).FieldByIndex(field.index)
		if value.Kind() == reflect.Slice || value.IsZero() {
			continue
		}
		trial := catalog.Spec{Table: "t", Size: "1", GroupBy: []string{"g"}, Measures: []string{"m"}}
		reflect.ValueOf(&trial).Elem().FieldByIndex(field.index).Set(value)
		d.fail(entry.lineOf(field.key), choose.Check(trial))
	}
	if len(d.problems) == before {
		d.fail(entry.line, choose.Check(spec))
	}
}

// checkExpressions catches, among others, a call that YAML has cut at the comma between its arguments.
func (d *decoder) checkExpressions(entry *node, key string, items []string) {
	for _, item := range items {
		if _, err := expr.SplitList(item); err != nil {
			d.fail(entry.lineOf(key), fmt.Errorf("%s: %w; inside [ ], put quotes around an expression that has a comma", key, err))
			return
		}
	}
}

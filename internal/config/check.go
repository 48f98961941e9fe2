package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"congressd/internal/catalog"
	"congressd/internal/expr"
	"congressd/internal/pgsql"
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
		sample, entry := &config.Samples[i], root.child("samples").children[i]
		sample.Place = Place{d.file, entry.line}
		d.checkSample(entry, sample.Spec)
		claim(sample.StoredName(), entry)
	}
	for i := range config.Views {
		view, entry := &config.Views[i], root.child("views").children[i]
		view.Place = Place{d.file, entry.line}
		if view.Name == "" || view.SQL == "" {
			d.fail(entry.line, errors.New(`a view needs both "name" and "sql"`))
			continue
		}
		_, err := pgsql.ParseName(view.Name)
		d.fail(entry.lineOf("name"), err)
		claim(view.StoredName(), entry)
	}
}

func (d *decoder) checkSample(entry *node, spec catalog.Spec) {
	if spec.Table == "" || spec.Size == "" {
		d.fail(entry.line, errors.New(`a sample needs both "table" and "size"`))
		return
	}
	_, err := pgsql.ParseQualified(spec.Table)
	d.fail(entry.lineOf("table"), err)
	if spec.Name != "" {
		_, err = pgsql.ParseName(spec.Name)
		d.fail(entry.lineOf("name"), err)
	}
	_, err = catalog.ParseSize(spec.Size)
	d.fail(entry.lineOf("size"), err)
	d.fail(entry.lineOf("strategy"), oneOf("strategy", spec.Strategy,
		catalog.Congress, catalog.BasicCongress, catalog.Senate, catalog.House, catalog.Optimal))
	d.fail(entry.lineOf("layout"), oneOf("layout", spec.Layout, catalog.Normalized, catalog.Integrated))
	d.fail(entry.lineOf("maintenance"), oneOf("maintenance", spec.Maintenance, catalog.Live, catalog.Manual))
	d.checkExpressions(entry, "group_by", spec.GroupBy)
	d.checkExpressions(entry, "measures", spec.Measures)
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

func oneOf[T ~string](key string, value T, allowed ...T) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	names := make([]string, len(allowed))
	for i, name := range allowed {
		names[i] = string(name)
	}
	return fmt.Errorf("%s %q is not one of %s", key, value, strings.Join(names, ", "))
}

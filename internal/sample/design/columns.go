package design

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
	"congressd/internal/text"
)

// reserved matches the names that a sample gives to columns of its own.
var reserved = regexp.MustCompile(`^_(sf|gid|row|priority|rank|sign|[fgm]\d+|congress_\w+)$`)

func (r *resolver) use(columns ...string) {
	for _, name := range columns {
		r.used[name] = true
	}
}

// column finds one of a relation's columns, or the near match to suggest.
func column(of *relation, columns []catalog.Column, name string) (catalog.Column, error) {
	names := make([]string, len(columns))
	for i, c := range columns {
		if c.Name == name {
			return c, nil
		}
		names[i] = c.Name
	}
	if nearest, ok := text.Nearest(name, names); ok {
		return catalog.Column{}, fmt.Errorf("%s has no column %s; did you mean %s?", of, pgsql.Display(name), pgsql.Display(nearest))
	}
	return catalog.Column{}, fmt.Errorf(`%s has no column %s; "\d %[1]s" in psql lists those it has`, of, pgsql.Display(name))
}

// named resolves lists of column names among the given columns.
func (r *resolver) named(lists []string, among []catalog.Column) ([]catalog.Column, error) {
	items, err := expr.SplitList(lists...)
	if err != nil {
		return nil, err
	}
	columns := make([]catalog.Column, len(items))
	for i, item := range items {
		if item, err = r.flatten(item); err != nil {
			return nil, err
		}
		name, err := pgsql.ParseName(item)
		if err != nil {
			return nil, err
		}
		if columns[i], err = column(r.table, among, name); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// resolveKey takes the user's key, or else the first unique index whose columns are never NULL.
func (r *resolver) resolveKey(context.Context) (err error) {
	if r.design.Key, err = r.named(r.spec.Key, r.table.columns); err != nil {
		return fmt.Errorf("cannot use the key: %w", err)
	}
	for _, unique := range r.table.uniqueKeys {
		var key []catalog.Column
		for _, name := range unique.Columns {
			if c, err := column(r.table, r.table.columns, name); err == nil && c.NotNull {
				key = append(key, c)
			}
		}
		if len(key) < len(unique.Columns) {
			continue
		}
		if len(r.design.Key) == 0 {
			r.design.Key = key
		}
		if !slices.ContainsFunc(key, func(c catalog.Column) bool { return !slices.Contains(r.design.Key, c) }) {
			r.design.KeyEnforced = true
		}
	}
	return nil
}

func (r *resolver) resolveColumns(context.Context) error {
	listed, err := r.named(r.spec.Columns, r.available)
	if err != nil {
		return err
	}
	for _, c := range r.available {
		stored := len(listed) == 0 || r.used[c.Name] || slices.Contains(listed, c)
		if stored {
			r.design.Columns = append(r.design.Columns, c)
		}
		if c.Join == "" && (stored || slices.Contains(r.design.Key, c)) {
			r.design.Inputs = append(r.design.Inputs, c)
		}
		if stored && reserved.MatchString(c.Name) {
			return fmt.Errorf("%s has a column %s, and a sample needs that name for itself; leave it out with --columns, or rename it", r.table, c.Name)
		}
	}
	if len(r.design.Columns) == 0 {
		return fmt.Errorf("%s has no columns; there is nothing to sample", r.table)
	}
	return nil
}

// followRenames rewrites a stored Spec for the table's columns that have new names.
func (r *resolver) followRenames(context.Context) error {
	renamed := map[string]string{}
	for _, was := range r.previous.Design.Inputs {
		now := slices.IndexFunc(r.table.columns, func(c catalog.Column) bool { return c.Number == was.Number })
		_, gone := column(r.table, r.table.columns, was.Name)
		if gone != nil && now >= 0 && r.previous.Design.TableOID == r.table.OID {
			renamed[was.Name] = pgsql.Ident(r.table.columns[now].Name)
		}
	}
	if len(renamed) == 0 {
		return nil
	}
	r.rewriteSpec(func(fragment string) (string, error) {
		return expr.MapNames(fragment, func(parts []string) (string, bool) {
			name, ok := renamed[parts[0]]
			return name, ok && len(parts) == 1
		})
	})
	return nil
}

// rewriteSpec applies rewrite to each of the Spec's SQL fragments.
func (r *resolver) rewriteSpec(rewrite func(fragment string) (string, error)) {
	follow := func(fragment string) string {
		followed, err := rewrite(fragment)
		if err != nil {
			return fragment // The step that reads it reports what is wrong.
		}
		return followed
	}
	spec := &r.spec
	for _, list := range []*[]string{
		&spec.GroupBy, &spec.Columns, &spec.Key, &spec.Measures, &spec.Moments,
		&spec.Joins, &spec.Groupings, &spec.Prefer, &spec.Ranges, &spec.Weights, &spec.Units,
	} {
		*list = slices.Clone(*list)
		for i, fragment := range *list {
			(*list)[i] = follow(fragment)
		}
	}
	spec.Recency = follow(spec.Recency)
	spec.Time = follow(spec.Time)
	spec.Totals = slices.Clone(spec.Totals)
	for i, typed := range spec.Totals {
		if set, err := parseSet(typed); err == nil && set.mapNames(follow).String() != set.String() {
			spec.Totals[i] = set.mapNames(follow).String()
		}
	}
}

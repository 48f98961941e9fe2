package design

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// resolveTime checks the time column. The sets that it stands for are already among Spec.Totals.
func (r *resolver) resolveTime(context.Context) error {
	if r.spec.Time == "" || !r.redefines {
		return nil
	}
	if _, err := r.timeColumn(r.spec.Time); err != nil {
		return fmt.Errorf("cannot use %s as the time column: %w", r.spec.Time, err)
	}
	return nil
}

// resolveSets makes Design.Sets of Spec.Totals. Their columns are stored like any other that an
// option names, so the same rights guard them. A stored set that no longer fits its table is retired,
// and does not keep the sample from being built.
func (r *resolver) resolveSets(ctx context.Context) error {
	if len(r.spec.Totals) == 0 {
		return nil
	}
	var last int
	if err := r.tx.QueryRow(ctx, sql.Text("sample/design/last_set.sql"), r.previous.Schema()).Scan(&last); err != nil {
		return err
	}
	for _, was := range r.previous.Design.Sets {
		last = max(last, was.Number)
	}
	for i, typed := range r.spec.Totals {
		set, err := r.resolveSet(typed)
		if err != nil && r.redefines {
			return setError(typed, err)
		} else if err != nil {
			set = catalog.Set{Text: set.Text, Retired: err.Error()}
		}
		// A number keeps its meaning, since users' SQL may name the view.
		if was, found := r.storedSet(i, set.Text); found {
			set.Number = was.Number
			set.Room = was.Room
		} else {
			last++
			set.Number = last
		}
		for _, c := range set.Columns() {
			r.use(c.Name)
		}
		r.design.Sets = append(r.design.Sets, set)
	}
	return nil
}

// storedSet returns what the sample already has for Spec.Totals[i].
func (r *resolver) storedSet(i int, text string) (catalog.Set, bool) {
	sets := r.previous.Design.Sets
	if r.redefines {
		i = slices.IndexFunc(sets, func(was catalog.Set) bool { return was.Text == text })
	}
	if i < 0 || i >= len(sets) {
		return catalog.Set{}, false
	}
	return sets[i], true
}

func (r *resolver) resolveSet(typed string) (set catalog.Set, err error) {
	syntax, err := parseSet(typed)
	if err != nil {
		return set, err
	}
	set.Text = syntax.String()
	if syntax.time != "" {
		c, err := r.timeColumn(syntax.time)
		if err != nil {
			return set, err
		}
		if c.Type.SQL == "date" && syntax.grain != catalog.Day {
			return set, fmt.Errorf("%s is a date, which has no %s; write %q", syntax.time, syntax.grain, syntax.time+" by day")
		}
		set.Time = &catalog.Bucket{Column: c, Grain: syntax.grain}
	}
	for _, key := range syntax.keys {
		c, err := r.ownColumn(key)
		switch {
		case err != nil:
			return set, err
		case slices.Contains(set.Columns(), c):
			return set, fmt.Errorf("it has %s twice; name it once", key)
		case !c.Faithful():
			return set, fmt.Errorf("%s is %s, whose equal values are not always the same value; "+
				"leave it out, or keep totals by a generated column of another type", key, c.Type.Declaration())
		}
		set.Keys = append(set.Keys, c)
	}
	if slices.ContainsFunc(r.design.KeptSets(), func(other catalog.Set) bool { return other.Covers(set) && set.Covers(other) }) {
		return set, errors.New("that set is listed twice; name it once")
	}
	return set, nil
}

// ownColumn finds a column of the table itself by the name that a user typed.
func (r *resolver) ownColumn(typed string) (catalog.Column, error) {
	if _, err := pgsql.ParseQualified(typed); err != nil {
		return catalog.Column{}, fmt.Errorf("%s is not a column's name; name a column, in double quotes if it needs them", typed)
	}
	columns, err := r.named([]string{typed}, r.available)
	if err != nil {
		return catalog.Column{}, err
	}
	if columns[0].Join != "" {
		return catalog.Column{}, fmt.Errorf("%s is a column of a joined table; name the column of %s that refers to it", typed, r.table)
	}
	return columns[0], nil
}

func (r *resolver) timeColumn(typed string) (catalog.Column, error) {
	c, err := r.ownColumn(typed)
	if err == nil && !slices.Contains([]string{"date", "timestamp without time zone", "timestamp with time zone"}, c.Type.Base()) {
		err = fmt.Errorf("%s is %s, not a date or a timestamp; name a column that is", typed, c.Type.SQL)
	}
	return c, err
}

// resolveSetMeasures gives the sets all that is totalled and reads no dimension. So a change to a
// dimension never moves a cell.
func (r *resolver) resolveSetMeasures(context.Context) error {
	isJoined := func(name string) bool {
		return !slices.ContainsFunc(r.table.columns, func(c catalog.Column) bool { return c.Name == name })
	}
	var own []int
	for i, columns := range r.totalledColumns {
		if !slices.ContainsFunc(columns, isJoined) {
			own = append(own, i)
		}
	}
	for i := range r.design.Sets {
		r.design.Sets[i].Measures = own
	}
	return nil
}

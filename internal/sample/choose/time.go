package choose

import (
	"fmt"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
)

// namedTime returns the time column that a user typed.
func (f Facts) namedTime(typed string) (*Column, error) {
	name, err := pgsql.ParseName(typed)
	if err != nil {
		return nil, err
	}
	var times []string
	for _, c := range f.Columns {
		if c.isTime() {
			times = append(times, c.Quoted)
		}
	}
	remedy := "it has no date or timestamp column, so leave out --time"
	if len(times) > 0 {
		remedy = "name " + list(times, "or")
	}
	at := slices.IndexFunc(f.Columns, func(c Column) bool { return c.Name == name })
	switch {
	case at < 0:
		return nil, fmt.Errorf("%s has no column %s to keep totals over; %s", f.Table, pgsql.Display(name), remedy)
	case !f.Columns[at].isTime():
		return nil, fmt.Errorf("the time column %s of %s is %s, not a date or a timestamp; %s", pgsql.Display(name), f.Table, f.Columns[at].Type.SQL, remedy)
	}
	return &f.Columns[at], nil
}

// Words in the name of a time at which a row came about, and in that of one which moves or lies elsewhere.
var (
	eventWords = []string{"created", "occurred", "happened", "event", "inserted", "recorded", "timestamp", "ts"}
	otherWords = []string{"updated", "modified", "changed", "last", "deleted", "expires", "expiry", "due", "birth", "born", "dob", "loaded", "synced"}
)

// likeliestTime returns the column that charts are most likely to have as their axis, if there is one, and why.
func (f Facts) likeliestTime() (best *Column, reason string) {
	var (
		bestScore  int
		bestSigns  []string
		candidates int
	)
	for i, c := range f.Columns {
		if !c.isTime() || 2*len(finite(c.Values)) < len(c.Values) || f.buckets(c, catalog.Minute) < 2 {
			continue
		}
		candidates++
		if score, signs := timeScore(c); best == nil || score > bestScore {
			best = &f.Columns[i]
			bestScore = score
			bestSigns = signs
		}
	}
	switch {
	case best == nil:
		return nil, "No date or timestamp column varies and is set in most rows."
	case candidates == 1:
		return best, "It is the only date or timestamp that varies and is set in most rows."
	case len(bestSigns) == 0:
		return best, fmt.Sprintf("It is the first likely one of %s; --time names another.", text.Plural(candidates, "", "dates and timestamps"))
	}
	return best, fmt.Sprintf("Of %d dates and timestamps it is the likeliest, since %s; --time names another.", candidates, list(bestSigns, "and"))
}

// timeScore adds up the signs that a column is the table's time. What a DBA did counts for more than a name.
func timeScore(c Column) (score int, signs []string) {
	name := words(c.Name)
	named := func(among []string) bool {
		return slices.ContainsFunc(name, func(word string) bool { return slices.Contains(among, word) })
	}
	for _, sign := range []struct {
		holds  bool
		points int
		text   string
	}{
		{c.PartitionKey, 8, "the table is partitioned by it"},
		{c.Indexed, 3, "it leads an index"},
		{inOrder(c.Values), 2, "rows are stored in its order"},
		{named(eventWords), 1, "its name says so"},
		{named(otherWords), -4, ""},
		{float64(len(finite(c.Values))) < nearlyAll*float64(len(c.Values)), -2, ""},
	} {
		if sign.holds {
			score += sign.points
		}
		if sign.holds && sign.points > 0 {
			signs = append(signs, sign.text)
		}
	}
	return score, signs
}

// list joins items as a sentence does, and cuts a long list short.
func list(items []string, conjunction string) string {
	const longest = 6
	if len(items) > longest {
		items = append(slices.Clone(items[:longest-1]), text.Count(len(items)-longest+1)+" more")
	}
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:len(items)-1], ", ") + " " + conjunction + " " + items[len(items)-1]
}

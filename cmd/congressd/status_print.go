package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"congressd/internal/maint"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
)

// widestName leaves the table of statuses room in 80 columns for ten billion rows.
const widestName = 18

// printStatuses prints a line of figures for each sample, and then a paragraph about each.
func printStatuses(out io.Writer, statuses []maint.Status) error {
	if len(statuses) == 0 {
		_, err := fmt.Fprintln(out, `No samples yet; "congressd create" makes one.`)
		return err
	}
	table := text.Table{
		Header: []string{"sample", "state", "rows", "sampled", "backlog", "lag"},
		Right:  []bool{false, false, true, true, true, true},
	}
	var notes strings.Builder
	for _, s := range statuses {
		var backlog, lag string
		if s.Backlog != nil {
			backlog = text.Count(*s.Backlog)
			lag = roundLag(s.Lag()).String()
		}
		table.Add(text.Clip(pgsql.Display(s.Name), widestName), string(s.State), text.Count(s.Population), text.Count(s.Sampled), backlog, lag)
		notes.WriteString("\n")
		for _, note := range statusNotes(s) {
			notes.WriteString(text.Wrap(pgsql.Display(s.Name)+note) + "\n")
		}
	}
	if err := table.Write(out); err != nil {
		return err
	}
	_, err := io.WriteString(out, notes.String())
	return err
}

func roundLag(lag time.Duration) time.Duration {
	if lag >= time.Minute {
		return lag.Round(time.Second)
	}
	return lag.Round(100 * time.Millisecond)
}

// statusNotes returns sentences that follow the sample's name.
func statusNotes(s maint.Status) []string {
	first := fmt.Sprintf(" is a %s sample of %s in %s", s.Maintenance, s.Table, text.Plural(s.Strata, "stratum", "strata"))
	if s.BuiltAt != nil {
		first += ", built " + s.BuiltAt.Format(time.DateTime)
	}
	notes := []string{first}
	if s.StaleReason != "" {
		notes = append(notes, " is stale: "+s.StaleReason)
	}
	if len(s.Outliers.Limits) > 0 {
		notes = append(notes, " "+s.Outliers.String())
	}
	if s.Reserve != "" {
		notes = append(notes, " holds "+s.Reserve+" of the table with its reserve")
	}
	for _, set := range s.Totals {
		if set.Retired == "" {
			notes = append(notes, " keeps totals by "+set.Keys+" ("+text.Plural(set.Cells, "cell", "cells")+")")
		}
	}
	for _, unit := range s.Units {
		if unit.Retired == "" {
			notes = append(notes, " "+unit.String())
		}
	}
	for _, note := range slices.Concat(s.Defects, s.Unfollowed, s.Advice) {
		notes = append(notes, ": "+note)
	}
	if s.LastError != "" {
		notes = append(notes, " last failed with: "+s.LastError)
	}
	return notes
}

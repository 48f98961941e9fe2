package advise

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/choose"
	"congressd/internal/text"
)

// unneeded is the reason of what only spends the rest of the budget.
const unneeded = "No query of the workload needs it; there is room, and create would choose it."

// proposal writes a design as a Spec, with what each part of it is for.
func (p *proposer) proposal(m *model, fitted choose.Fitted) Proposal {
	out := Proposal{Spec: catalog.Spec{Table: p.table.ShortName}, Bytes: int64(fitted.Bytes)}
	all := p.savingsOf(anyPart)
	out.Saved = all.saved
	out.Basis = fmt.Sprintf("%s has about %s rows. This takes about %s. %s", p.table.ShortName, choose.About(p.facts.Rows), choose.Megabytes(fitted.Bytes), all)
	if p.facts.Head {
		out.Basis += " Only its first rows were looked at, which can mislead."
	}
	p.noteStrata(&out, m, fitted)
	p.noteSize(&out, fitted)
	out.noteTotalled(fitted)
	for _, set := range fitted.Sets {
		out.Spec.Totals = append(out.Spec.Totals, set.Text)
		s := p.savingsOf(setPart + set.Text)
		out.note("totals", set.Text, s.saved, fmt.Sprintf("About %s. %s", text.Plural(set.Cells, "cell", "cells"), s.or(unneeded)))
	}
	var purposes []string
	saved := 0.0
	for _, unit := range fitted.Units {
		s := p.savingsOf(unitPart + unit.Column)
		out.Spec.Units = append(out.Spec.Units, unit.Text)
		purposes = append(purposes, fmt.Sprintf("All rows of about %s values of %s. %s", choose.About(unit.Kept), pgsql.Display(unit.Column), s))
		saved += s.saved
	}
	if purposes != nil {
		out.note("units", strings.Join(out.Spec.Units, ", "), saved, strings.Join(purposes, " "))
	}
	return out
}

func (p *Proposal) note(key, value string, saved float64, reason string) {
	p.Choices = append(p.Choices, Choice{Choice: choose.Choice{Key: key, Value: value, Reason: strings.TrimSpace(reason)}, Saved: saved})
}

// savings is what one part of a proposal does.
type savings struct {
	queries int
	saved   float64
}

// The parts of a proposal. The name of a set or of a unit's column follows its prefix.
const (
	anyPart     = ""
	strataPart  = "strata"
	samplePart  = "sample"
	reservePart = "reserve"
	setPart     = "set "
	unitPart    = "unit "
)

// parts returns those that an answer reads.
func (r result) parts() (parts []string) {
	for _, set := range r.Sets {
		parts = append(parts, setPart+set)
	}
	if r.Unit != "" {
		parts = append(parts, unitPart+r.Unit)
	}
	if part := map[choose.Source]string{choose.FromStrata: strataPart, choose.FromSample: samplePart, choose.FromReserve: reservePart}[r.Source]; part != "" {
		parts = append(parts, part)
	}
	return parts
}

// savingsOf adds up the answers that read a part. One that reads several gives each an equal share.
func (p *proposer) savingsOf(part string) (s savings) {
	for _, a := range p.table.asks {
		all := a.result.parts()
		if own := slices.DeleteFunc(slices.Clone(all), func(other string) bool { return part != anyPart && other != part }); len(own) > 0 {
			s.queries++
			s.saved += a.result.saved * float64(len(own)) / float64(len(all))
		}
	}
	return s
}

func (s savings) String() string {
	return fmt.Sprintf("It answers %s, and saves %s of the workload's time.", text.Plural(s.queries, "query", "queries"), percent(s.saved))
}

func (s savings) or(otherwise string) string {
	if s.queries == 0 {
		return otherwise
	}
	return s.String()
}

func (p *proposer) noteStrata(out *Proposal, m *model, fitted choose.Fitted) {
	s := p.savingsOf(strataPart)
	notes := " " + s.or("") + " " + strings.Join(p.notes, " ")
	out.Spec.GroupBy = fitted.GroupBy
	for _, c := range m.terms {
		out.Spec.GroupBy = append(out.Spec.GroupBy, c.text)
	}
	strata := strings.Join(out.Spec.GroupBy, ", ")
	switch {
	case len(m.terms) > 0:
		out.note("group_by", strata, s.saved, fmt.Sprintf("Each of about %s groups gets rows of its own.%s", choose.About(m.strata.Count), notes))
	case len(fitted.GroupBy) > 0:
		out.note("group_by", strata, s.saved, "No estimate needs strata; there is room, and create would choose these."+notes)
		return
	default:
		out.Spec.Strategy = catalog.House
		out.Spec.Outliers = string(catalog.AutoOutliers) // Naming a strategy would turn them off.
		out.note("strategy", string(catalog.House), s.saved, "No estimate gains from strata that fit, so the sample is uniform."+notes)
		return
	}
	out.Spec.Joins = p.joinsOf(m.terms)
	for _, set := range slices.Sorted(maps.Keys(m.groupings)) {
		var texts []string
		for i, c := range m.terms {
			if set&(1<<i) != 0 {
				texts = append(texts, c.text)
			}
		}
		if texts == nil {
			texts = []string{"()"}
		}
		out.Spec.Groupings = append(out.Spec.Groupings, fmt.Sprintf("%s: %g", strings.Join(texts, ", "), m.groupings[set]))
	}
}

func (p *proposer) noteSize(out *Proposal, fitted choose.Fitted) {
	out.Spec.Size = catalog.Size{Rows: fitted.Rows}.String()
	s := p.savingsOf(samplePart)
	out.note("size", out.Spec.Size, s.saved, fmt.Sprintf("That is %s of the table. %s",
		percent(float64(fitted.Rows)/p.facts.Rows), s.or("No query of the workload is answered from it.")))
	if fitted.Reserve > 0 {
		out.Spec.Reserve = catalog.Size{Percent: fitted.Reserve}.String()
		s = p.savingsOf(reservePart)
		out.note("reserve", out.Spec.Reserve, s.saved, s.or("There is room for a second tier, for when the sample is too rough after all."))
	}
}

func (p *Proposal) noteTotalled(fitted choose.Fitted) {
	var assumed []string
	for i, e := range slices.Concat(fitted.Needed, fitted.Assumed) {
		switch e.Column {
		case "":
			p.Spec.Measures = append(p.Spec.Measures, e.Text)
		case noMoments:
			p.Spec.Moments = append(p.Spec.Moments, `"`+noMoments+`"`)
		default:
			p.Spec.Moments = append(p.Spec.Moments, e.Text)
		}
		if i >= len(fitted.Needed) {
			assumed = append(assumed, e.Text)
		}
	}
	if p.Spec.Measures != nil {
		p.note("measures", strings.Join(p.Spec.Measures, ", "), 0, "Totals of these expressions spare the sets a key with many values.")
	}
	reason := "The workload aggregates these."
	switch {
	case p.Spec.Moments == nil:
		p.Spec.Moments = []string{noMoments}
		reason = "No answer needs the totals of a column."
	case len(assumed) == len(p.Spec.Moments):
		reason = "No answer needs these; there is room, and create would choose them."
	case assumed != nil:
		reason = "The workload aggregates these, but for " + strings.Join(assumed, ", ") + ", which create would choose."
	}
	p.note("moments", strings.Join(p.Spec.Moments, ", "), 0, reason)
}

// noMoments alone in a Spec's Moments stands for no column.
const noMoments = "none"

package advise

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample/choose"
	"congressd/internal/sample/design"
)

const (
	// mostWeighed is how many of the dearest queries have a say in the strata.
	mostWeighed = 16
	// mostNotes keeps a comment on the strata to a paragraph.
	mostNotes = 3
	// leastWeight keeps a rare grouping from being starved, which would only raise the size that it needs.
	leastWeight = 0.1
	// rowsWorth is what a query gains from a sample that is e times smaller, where being answered is worth 1. It is
	// what create takes a query to gain from being that much faster.
	rowsWorth = 0.15
	// noticeable is the worth of a quarter more rows. Strata on what is grouped by may cost that much, since they
	// keep every group in the answer. Any others must gain it.
	noticeable = rowsWorth * 0.22
)

// candidate is an expression that could make strata.
type candidate struct {
	term
	// spellings holds every text in the workload that the server finds to be this expression.
	spellings []string
	rendering string
}

func position(chosen []candidate, t term) int {
	return slices.IndexFunc(chosen, func(c candidate) bool { return slices.Contains(c.spellings, t.text) })
}

// stratifier chooses the strata for the queries that need the sample.
type stratifier struct {
	*proposer
	pilot *pilot
	// estimated has the dearest first.
	estimated []*estimated
	// renderings has the server's text for each term that was tried, or "" if it cannot make strata.
	renderings map[string]string
}

// stratify goes through the queries. It adds what each groups by, and then what it picks values of, where
// the forecasts show that to help.
func (p *proposer) stratify(ctx context.Context, pilot *pilot, all []*estimated) (*model, error) {
	s := &stratifier{proposer: p, pilot: pilot, renderings: map[string]string{}}
	for _, e := range all {
		if e.placed == nil && e.demands != nil && len(s.estimated) < mostWeighed {
			s.estimated = append(s.estimated, e)
		}
	}
	best := s.model(nil)
	for i, e := range s.estimated {
		p.progress(nth("strata for query", i, len(s.estimated)))
		for _, step := range stepsOf(e.uses) {
			terms, err := s.extend(ctx, best.terms, step.terms)
			if err != nil {
				return nil, err
			}
			if len(terms) == len(best.terms) {
				best.terms = terms // It may have new spellings.
				continue
			}
			gain := noticeable * e.importance()
			if step.grouped && p.joinedBytes(terms) == p.joinedBytes(best.terms) {
				gain = -gain
			}
			if other := s.model(terms); s.worth(other, e) > 0 && s.total(other) >= s.total(best)+gain {
				best = other
			}
		}
	}
	return s.model(best.terms), nil
}

// step is some terms to add to the strata together.
type step struct {
	terms   []term
	grouped bool
}

// stepsOf lists a query's keys and subjects: all at once, since one may be of no use without another, and then singly.
func stepsOf(uses []use) (steps []step) {
	for _, u := range uses {
		var keys, subjects []term
		for _, t := range slices.Concat(u.groupings...) {
			if !slices.ContainsFunc(keys, func(key term) bool { return key.text == t.text }) {
				keys = append(keys, t)
			}
		}
		for _, f := range u.filters {
			if f.subject != nil {
				subjects = append(subjects, *f.subject)
			}
		}
		steps = append(steps, step{keys, true}, step{slices.Concat(keys, subjects), false})
		for _, t := range keys {
			steps = append(steps, step{[]term{t}, true})
		}
		for _, t := range subjects {
			steps = append(steps, step{[]term{t}, false})
		}
	}
	return steps
}

// extend adds the terms that can make strata, if there is room for them all.
func (s *stratifier) extend(ctx context.Context, chosen []candidate, terms []term) ([]candidate, error) {
	extended := slices.Clone(chosen)
	for _, t := range terms {
		rendering, err := s.vet(ctx, t)
		if err != nil {
			return nil, err
		}
		switch at := slices.IndexFunc(extended, func(c candidate) bool { return c.rendering == rendering }); {
		case rendering == "":
		case at < 0:
			extended = append(extended, candidate{term: t, spellings: []string{t.text}, rendering: rendering})
		case position(extended, t) < 0:
			extended[at].spellings = append(slices.Clip(extended[at].spellings), t.text)
		}
	}
	if len(extended) == len(chosen) {
		return extended, nil
	}
	if len(extended) > alloc.MaxColumns {
		return chosen, nil
	}
	strata := s.pilot.groupBy(extended, alloc.All(len(extended)))
	if !s.fits(strata, s.joinedBytes(extended)) {
		if len(terms) == 1 {
			s.leaveOut(terms[0], fmt.Sprintf("it would make about %s strata, too many for the sample", choose.About(strata.Count)))
		}
		return chosen, nil
	}
	return extended, nil
}

// vet returns the server's text for a term, or "" if it cannot make strata.
func (s *stratifier) vet(ctx context.Context, t term) (string, error) {
	if rendering, tried := s.renderings[t.text]; tried {
		return rendering, nil
	}
	s.renderings[t.text] = ""
	err := t.fault
	if err == nil {
		var trial *catalog.Sample
		spec := s.table.plainSpec()
		spec.GroupBy = []string{t.text}
		spec.Joins = s.joinsOf([]candidate{{term: t}})
		if trial, err = design.Resolve(ctx, s.conn, spec); err == nil && s.pilot.of(t, asKey) != nil {
			s.renderings[t.text] = trial.Design.Groups[0].SQL
		}
	}
	if fatal(ctx, s.conn, err) {
		return "", err
	} else if err != nil {
		s.leaveOut(t, err.Error())
	}
	return s.renderings[t.text], nil
}

func (s *stratifier) leaveOut(t term, reason string) {
	start := "Left out " + t.text + ": "
	if len(s.notes) < mostNotes && !slices.ContainsFunc(s.notes, func(note string) bool { return strings.HasPrefix(note, start) }) {
		s.notes = append(s.notes, start+strings.TrimPrefix(reason, "cannot group by "+t.text+": ")+".")
	}
}

func (s *stratifier) fits(strata choose.Groups, joinedBytes float64) bool {
	if s.target.contract() && s.target.MaxDisk == 0 {
		return choose.RowsPerStratum*strata.Count <= s.largest()
	}
	return s.fitter.FitsStrata(strata, s.affordable(joinedBytes), joinedBytes)
}

// model weighs each grouping by the square root of its queries' share, which is the allocation that makes the
// workload's summed squared error least.
func (s *stratifier) model(terms []candidate) *model {
	shares := map[alloc.Set]float64{}
	for _, e := range s.estimated {
		for _, d := range e.demands {
			shares[d.setOf(terms)] += e.importance() * e.importance()
		}
	}
	groupings := map[alloc.Set]float64{0: 1}
	if len(terms) > 0 {
		clear(groupings)
		most := slices.Max(slices.Collect(maps.Values(shares)))
		for set, share := range shares {
			groupings[set] = max(leastWeight, math.Round(100*math.Sqrt(share/most))/100)
		}
	}
	return newModel(s.pilot, s.target, terms, groupings, s.least(s.pilot.groupBy(terms, alloc.All(len(terms)))))
}

// setOf returns the terms that a demand groups by or picks values of.
func (d *demand) setOf(terms []candidate) (set alloc.Set) {
	used := slices.Clone(d.keys)
	for _, f := range d.filters {
		if f.subject != nil {
			used = append(used, *f.subject)
		}
	}
	for _, t := range used {
		if at := position(terms, t); at >= 0 {
			set |= 1 << at
		}
	}
	return set
}

func (s *stratifier) total(m *model) (total float64) {
	for _, e := range s.estimated {
		total += e.importance() * s.worth(m, e)
	}
	return total
}

// worth is 0 for a query that no sample within the limits would answer. A contract's is sampled for all the same.
func (s *stratifier) worth(m *model, e *estimated) float64 {
	most := s.facts.Rows
	if !s.target.contract() {
		most = min(e.mostRows, s.affordable(s.joinedBytes(m.terms)))
	}
	needs := e.needs(m)
	if needs > most {
		return 0
	}
	return 1 + rowsWorth*math.Log(s.facts.Rows/needs)
}

// joinsOf returns the joins that lead to some terms, as the config file takes them.
func (p *proposer) joinsOf(terms []candidate) (texts []string) {
	for _, step := range p.joinsTo(terms) {
		texts = append(texts, step.text)
	}
	return texts
}

// joinsTo has each parent before its children.
func (p *proposer) joinsTo(terms []candidate) []*join {
	return slices.DeleteFunc(slices.Clone(p.table.joins), func(step *join) bool {
		return !slices.ContainsFunc(terms, func(c candidate) bool { return slices.Contains(c.joins, step) })
	})
}

// joinedBytes returns what the dimensions of some terms add to each stored row.
func (p *proposer) joinedBytes(terms []candidate) (bytes float64) {
	for _, step := range p.joinsTo(terms) {
		bytes += step.dimension.scanned.Width
	}
	return bytes
}

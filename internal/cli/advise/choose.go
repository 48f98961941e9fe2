package advise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample"
	"congressd/internal/sample/design"
	"congressd/internal/text"
	"congressd/sql"
)

const (
	// maxMeasures is below a sample's limit, because each measure adds to the work per written row.
	maxMeasures = 6
	// maxTried bounds the reads of the table that go into choosing grouping columns.
	maxTried = 2 * alloc.MaxColumns
	// rowsPerFilterStratum is what the largest budget must give each stratum for a column that is
	// only filtered on to be worth stratifying on. A column that is grouped by needs just the floor.
	rowsPerFilterStratum = 50
)

// candidate is an expression that could be a grouping column or a measure.
type candidate struct {
	term
	weight  float64
	grouped bool
	// spellings holds every text in the workload that the server finds to be this expression.
	spellings []string
}

func position(chosen []candidate, t term) int {
	return slices.IndexFunc(chosen, func(c candidate) bool { return slices.Contains(c.spellings, t.text) })
}

func tally(candidates []candidate, t term, weight float64, grouped bool) []candidate {
	at := position(candidates, t)
	if at < 0 {
		at = len(candidates)
		candidates = append(candidates, candidate{term: t, spellings: []string{t.text}})
	}
	candidates[at].weight += weight
	candidates[at].grouped = candidates[at].grouped || grouped
	return candidates
}

// candidates lists what the workload groups by or picks values of, and what it aggregates.
func (p *proposer) candidates() (groups, measures []candidate) {
	for _, u := range p.table.uses {
		for _, t := range slices.Concat(u.groupings...) {
			groups = tally(groups, t, u.weight/float64(len(u.groupings)), true)
		}
		for _, f := range u.filters {
			if f.subject != nil && f.subject.fault == nil {
				groups = tally(groups, *f.subject, u.weight, false)
			}
		}
		for _, s := range u.statistics {
			if s.kind != kindCount {
				measures = tally(measures, s.argument, u.weight, true)
			}
		}
	}
	return groups, measures
}

// spec defines a sample on the given expressions, with the joins that they need.
func (p *proposer) spec(groups, measures []candidate) catalog.Spec {
	spec := catalog.Spec{Table: p.table.ShortName, Size: p.target.MaxSize.String()}
	if len(groups) == 0 {
		spec.Strategy = catalog.House
		spec.Outliers = string(catalog.AutoOutliers) // Naming a strategy would turn them off.
	}
	var joins []*join
	for _, c := range groups {
		spec.GroupBy = append(spec.GroupBy, c.text)
		joins = append(joins, c.joins...)
	}
	for _, c := range measures {
		spec.Measures = append(spec.Measures, c.text)
		joins = append(joins, c.joins...)
	}
	for _, step := range p.table.joins { // a parent comes before its children
		if slices.Contains(joins, step) {
			spec.Joins = append(spec.Joins, step.text)
		}
	}
	return spec
}

// byPriority puts what is grouped by before what is only filtered on, and then the most used first.
func byPriority(a, b candidate) int {
	switch {
	case a.grouped == b.grouped:
		return cmp.Compare(b.weight, a.weight)
	case a.grouped:
		return -1
	}
	return 1
}

// vet keeps the candidates that a sample can be defined on, most used first, and merges those that
// are one expression. define puts a single candidate in a Spec.
func (p *proposer) vet(ctx context.Context, candidates []candidate, limit int, define func([]candidate) catalog.Spec) ([]candidate, error) {
	slices.SortStableFunc(candidates, byPriority)
	var kept []candidate
	places := map[string]int{}
	for _, c := range candidates {
		var trial *catalog.Sample
		err := c.fault
		if len(kept) == limit {
			err = errors.New("others are used more")
		} else if err == nil {
			trial, err = design.Resolve(ctx, p.conn, define([]candidate{c}))
		}
		if fatal(ctx, p.conn, err) {
			return nil, err
		} else if err != nil {
			p.leaveOut(c, err.Error())
			continue
		}
		rendering := slices.Concat(trial.Design.Groups, trial.Design.Measures)[0].SQL
		if at, same := places[rendering]; same {
			kept[at].spellings = append(kept[at].spellings, c.text)
		} else {
			places[rendering] = len(kept)
			kept = append(kept, c)
		}
	}
	return kept, nil
}

func (p *proposer) leaveOut(c candidate, reason string) {
	if c.grouped {
		p.notes = append(p.notes, fmt.Sprintf("Left out %s: %s.", c.text, reason))
	}
}

// choose picks the measures, and as many grouping columns as the largest budget can cover.
func (p *proposer) choose(ctx context.Context) error {
	if _, err := design.Resolve(ctx, p.conn, p.spec(nil, nil)); err != nil {
		return err
	}
	groups, measures := p.candidates()
	groups, err := p.vet(ctx, groups, maxTried, func(c []candidate) catalog.Spec { return p.spec(c, nil) })
	if err != nil {
		return err
	}
	if p.measures, err = p.vet(ctx, measures, maxMeasures, func(c []candidate) catalog.Spec { return p.spec(nil, c) }); err != nil {
		return err
	}
	if len(groups) > 1 && len(groups) <= alloc.MaxColumns { // usually all fit, and one read shows it
		if fits, _, err := p.fits(ctx, groups); fits || err != nil {
			p.groups = groups
			return err
		}
	}
	for _, c := range groups {
		if len(p.groups) == alloc.MaxColumns {
			p.leaveOut(c, "others are used more")
			continue
		}
		fits, strata, err := p.fits(ctx, append(slices.Clip(p.groups), c))
		if err != nil {
			return err
		}
		if fits {
			p.groups = append(p.groups, c)
		} else {
			p.leaveOut(c, fmt.Sprintf("it would make %s strata, too many for a size of %s", text.Count(strata), p.target.MaxSize))
		}
	}
	return nil
}

// fits counts the strata that some grouping columns make. Those only filtered on must come last.
func (p *proposer) fits(ctx context.Context, groups []candidate) (fits bool, strata int64, err error) {
	var population int64
	err = p.scan(ctx, p.spec(groups, nil), func(tx pgx.Tx, t sample.Template) error {
		return tx.QueryRow(ctx, sql.Render("cli/advise/strata.sql", t)).Scan(&strata, &population)
	})
	rowsEach := int64(rowsPerFilterStratum)
	if groups[len(groups)-1].grouped {
		rowsEach = alloc.Floor
	}
	return rowsEach*strata <= p.target.MaxSize.Budget(population), strata, err
}

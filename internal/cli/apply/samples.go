package apply

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/cli/config"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/internal/sample/choose"
	"congressd/internal/sample/design"
)

func (p *planner) sample(ctx context.Context, entry config.Sample) (Step, error) {
	step := Step{Action: Create, Kind: "sample", Name: entry.StoredName(), place: entry.Place}
	choices, err := p.complete(ctx, entry)
	if err != nil {
		return step, err
	}
	step.Chosen = choices.Made
	wanted, err := design.Resolve(ctx, p.conn, choices.Spec)
	if err != nil {
		return step, err
	}
	step.try = func(ctx context.Context) error {
		_, err := sample.DryRun(ctx, p.conn, wanted)
		return err
	}
	create := func(ctx context.Context, progress func(string)) error {
		_, _, err := maint.Create(ctx, p.conn, choices.Spec, progress)
		return err
	}
	at := slices.IndexFunc(p.samples, func(s *catalog.Sample) bool { return s.Name == wanted.Name })
	if at < 0 {
		step.Builds = wanted
		step.run = create
		return step, nil
	}
	stored := p.samples[at]
	if !stored.Mine {
		return step, stored.NotMine()
	}
	if p.samplesTable(ctx, stored, wanted.Table.OID) {
		p.redefine(&step, stored, wanted)
		return step, nil
	}

	if !p.prune {
		return step, fmt.Errorf("it is a sample of %s, not of %s; add --prune to drop it and make it anew, or use another name", tableOf(stored), wanted.Table)
	}
	step.Action = Replace
	step.Differences = []string{tableChange(stored, wanted)}
	step.Builds = wanted
	step.run = func(ctx context.Context, progress func(string)) error {
		if err := step.try(ctx); err != nil {
			return err
		}
		if err := maint.Drop(ctx, p.conn, stored, false); err != nil {
			return err
		}
		return create(ctx, progress)
	}
	return step, nil
}

// complete fills in what an entry leaves open: as its sample has it, or else by choosing.
func (p *planner) complete(ctx context.Context, entry config.Sample) (choose.Choices, error) {
	spec := entry.Spec
	at := slices.IndexFunc(p.samples, func(s *catalog.Sample) bool { return s.Name == entry.StoredName() })
	if at >= 0 && choose.Open(spec) {
		table, err := choose.Table(ctx, p.conn, spec)
		if err != nil {
			return choose.Choices{}, err
		}
		if p.samplesTable(ctx, p.samples[at], table.OID) {
			spec = choose.Keep(spec, p.samples[at].Spec)
		}
	}
	return choose.Complete(ctx, p.conn, spec)
}

// samplesTable reports whether a sample is of a table. It follows its table's name, so that may be one
// that it has yet to be rebuilt on.
func (p *planner) samplesTable(ctx context.Context, s *catalog.Sample, table uint32) bool {
	if s.Table.OID == table {
		return true
	}
	successor, err := maint.Successor(ctx, p.conn, s)
	return err == nil && successor.Table.OID == table
}

func tableOf(s *catalog.Sample) string {
	if s.Table.OID == 0 {
		return "a dropped table"
	}
	return s.Table.String()
}

func tableChange(stored, wanted *catalog.Sample) string {
	return fmt.Sprintf("table: %s → %s", tableOf(stored), wanted.Table)
}

// redefine plans for a sample that exists. It is drawn again only if that can change its rows.
func (p *planner) redefine(step *Step, stored, wanted *catalog.Sample) {
	differences, redraw := compare(stored, wanted)
	if stored.Table.OID != wanted.Table.OID {
		differences = append(differences, tableChange(stored, wanted))
		redraw = true
	}
	step.Action = Change
	step.Differences = differences
	switch {
	case redraw:
		step.Builds = wanted
		step.run = func(ctx context.Context, progress func(string)) error {
			p.changeViewsFirst(ctx, stored)
			_, _, err := maint.Rebuild(ctx, p.conn, stored, wanted.Spec, sample.Options{Strict: true, Progress: progress})
			return err
		}
	case len(differences) > 0:
		step.try = nil
		step.run = func(ctx context.Context, _ func(string)) error {
			return pgsql.InTx(ctx, p.conn, pgx.ReadCommitted, pgsql.PinSearchPath+"; "+sample.Lock(stored), func(tx pgx.Tx) error {
				_, err := tx.Exec(ctx, "UPDATE congress.samples SET spec = $2 WHERE id = $1", stored.ID, wanted.Spec)
				return err
			})
		}
	default:
		step.Action = Unchanged
		step.try = nil
	}
}

func (p *planner) extraSamples() []Step {
	var steps []Step
	for _, stored := range p.samples {
		if !stored.Mine || slices.ContainsFunc(p.file.Samples, func(s config.Sample) bool { return s.StoredName() == stored.Name }) {
			continue
		}
		step := Step{Action: Extra, Kind: "sample", Name: stored.Name}
		if p.prune {
			step.Action = Drop
			step.run = func(ctx context.Context, _ func(string)) error { return maint.Drop(ctx, p.conn, stored, false) }
		}
		steps = append(steps, step)
	}
	return steps
}

package apply

import (
	"context"
	"slices"

	"congressd/internal/cli/config"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
)

func viewSpec(entry config.View) view.Spec {
	return view.Spec{Name: entry.Name, SQL: entry.SQL, Options: entry.Options}
}

func (p *planner) view(ctx context.Context, entry config.View) (Step, error) {
	step := Step{Action: Create, Kind: "view", Name: entry.StoredName(), place: entry.Place}
	// Even an unchanged view is applied: an earlier step may have dropped it with its sample.
	step.run = func(ctx context.Context, _ func(string)) error {
		if err := schema.Check(ctx, p.conn); err != nil {
			return err
		}
		_, err := view.Apply(ctx, p.conn, viewSpec(entry), false)
		return err
	}
	if !p.installed {
		return step, nil
	}
	change, err := view.Apply(ctx, p.conn, viewSpec(entry), true)
	step.Action = map[view.Change]Action{view.Created: Create, view.Replaced: Change, view.Unchanged: Unchanged}[change]
	return step, err
}

// changeViewsFirst lets one edit take a column out of a sample and out of the views that read it:
// a sample refuses a change that would break a view. A view that needs the new sample fails here,
// and is left to its own step.
func (p *planner) changeViewsFirst(ctx context.Context, s *catalog.Sample) {
	for _, entry := range p.file.Views {
		if slices.ContainsFunc(p.views, func(v view.View) bool { return v.Name == entry.StoredName() && slices.Contains(v.Samples, s.Name) }) {
			_, _ = view.Apply(ctx, p.conn, viewSpec(entry), false)
		}
	}
}

// extraViews returns the steps for views that the file does not list. The first are in the way of
// the samples' steps.
func (p *planner) extraViews(samples []Step) (inTheWay, others []Step) {
	for _, stored := range p.views {
		if slices.ContainsFunc(p.file.Views, func(v config.View) bool { return v.StoredName() == stored.Name }) {
			continue
		}
		step := Step{Action: Extra, Kind: "view", Name: stored.Name}
		if p.prune {
			step.Action = Drop
			step.run = func(ctx context.Context, _ func(string)) error { return view.Drop(ctx, p.conn, stored.Name) }
		}
		if p.prune && slices.ContainsFunc(samples, func(s Step) bool {
			return s.Action != Unchanged && (s.Name == stored.Name || slices.Contains(stored.Samples, s.Name))
		}) {
			inTheWay = append(inTheWay, step)
		} else {
			others = append(others, step)
		}
	}
	return inTheWay, others
}

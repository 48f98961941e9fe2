// Package apply makes a database match the samples and views of a config file.
//
// Plan checks the whole file against the database and changes nothing. Its steps are then run in
// order. Each is atomic, and drops come as late as they can, so that stopping at a failure loses
// nothing and a second run takes up the rest.
package apply

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/cli/config"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
	"congressd/internal/sample/choose"
)

// Action is what a step does.
type Action string

// Unchanged and Extra, which is for what the file does not list, do nothing.
const (
	Create    Action = "create"
	Change    Action = "change"
	Replace   Action = "replace"
	Drop      Action = "drop"
	Unchanged Action = "unchanged"
	Extra     Action = "extra"
)

// Step is what happens to one sample or view.
type Step struct {
	Action Action
	Kind   string // "sample" or "view"
	Name   string
	// Differences says how the database differs from the file, as in "size: 1% → 2%".
	Differences []string
	// Chosen holds what the file left open and no stored sample had settled.
	Chosen []choose.Choice
	// Builds is the sample that the step builds from its table, if it builds one.
	Builds *catalog.Sample

	place config.Place
	// try finds, without changing anything, the failures that take a read of the table to find.
	try func(ctx context.Context) error
	run func(ctx context.Context, progress func(step string)) error
}

// Try is the step's part in a dry run.
func (s Step) Try(ctx context.Context) error {
	if s.try == nil {
		return nil
	}
	return s.wrap(s.try(ctx))
}

// Run takes the step.
func (s Step) Run(ctx context.Context, progress func(step string)) error {
	if s.run == nil {
		return nil
	}
	return s.wrap(s.run(ctx, progress))
}

func (s Step) wrap(err error) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s %s: %w", s.Kind, pgsql.Display(s.Name), err)
	if s.place.Line > 0 {
		return s.place.Wrap(err)
	}
	return err
}

// planner compares a file with what the database holds.
type planner struct {
	conn  *pgx.Conn
	file  *config.Config
	prune bool

	installed bool
	samples   []*catalog.Sample
	views     []view.View
}

// Plan returns the steps that make the database match the file. They use conn. With prune they drop
// the connected role's samples and views that the file does not list.
func Plan(ctx context.Context, conn *pgx.Conn, file *config.Config, prune bool) ([]Step, error) {
	if prune && file.Samples == nil {
		return nil, fmt.Errorf(`%s does not mention samples, so --prune would drop them all; if that is meant, give it an empty list of "samples"`, file.File)
	}
	p := planner{conn: conn, file: file, prune: prune}
	if err := p.load(ctx); err != nil {
		return nil, err
	}
	var (
		samples, views []Step
		failures       []error
	)
	for _, wanted := range file.Samples {
		step, err := p.sample(ctx, wanted)
		samples = append(samples, step)
		failures = append(failures, step.wrap(err))
	}
	for _, wanted := range file.Views {
		step, err := p.view(ctx, wanted)
		views = append(views, step)
		failures = append(failures, step.wrap(err))
	}
	if err := errors.Join(failures...); err != nil {
		return nil, err
	}
	// A view that reads a dropped sample goes with it, and its own step then makes it from another.
	inTheWay, others := p.extraViews(samples)
	return slices.Concat(inTheWay, samples, others, p.extraSamples(), views), nil
}

func (p *planner) load(ctx context.Context) error {
	err := schema.Check(ctx, p.conn)
	if errors.Is(err, schema.ErrNotInstalled) || errors.Is(err, schema.ErrEmptied) {
		return nil
	} else if err != nil {
		return err
	}
	p.installed = true
	if p.samples, err = catalog.List(ctx, p.conn); err != nil {
		return err
	}
	p.views, err = view.List(ctx, p.conn)
	return err
}

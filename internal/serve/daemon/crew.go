package daemon

import (
	"context"
	"slices"

	"congressd/internal/guard"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
)

// crew has a goroutine for each sample, so that a slow or failing one holds up no other. Only Run's
// goroutine uses it.
type crew struct {
	daemon  *Daemon
	running guard.Group
	members map[int32]*member
}

// member is the handle of one sample's goroutine.
type member struct {
	stop context.CancelFunc
	// due and reloaded each hold at most one call for the goroutine.
	due, reloaded chan struct{}
	version       string
}

func signal(call chan<- struct{}) {
	select {
	case call <- struct{}{}:
	default:
	}
}

func (c *crew) start(ctx context.Context, s *catalog.Sample, version string) {
	ctx, stop := context.WithCancel(ctx)
	m := &member{stop: stop, due: make(chan struct{}, 1), reloaded: make(chan struct{}, 1), version: version}
	c.members[s.ID] = m
	log := c.daemon.log.With("sample", s.Name)
	c.running.Go(func() error { return restartOnPanic(ctx, log, func() { c.daemon.keep(ctx, s, m) }) })
}

// keepOnly stops the goroutines of all other samples.
func (c *crew) keepOnly(sightings []maint.Sighting) {
	for id, m := range c.members {
		if !slices.ContainsFunc(sightings, func(s maint.Sighting) bool { return s.ID == id }) {
			m.stop()
			delete(c.members, id)
		}
	}
}

// wake calls on a sample's goroutine, if it has one and the sighting gives cause.
func (c *crew) wake(s maint.Sighting) {
	m := c.members[s.ID]
	switch {
	case m == nil:
	case m.version != s.Version:
		m.version = s.Version
		signal(m.reloaded)
	case s.Due:
		signal(m.due)
	}
}

package daemon

import (
	"context"
	"slices"

	"congressd/internal/guard"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
)

// loopSet has a goroutine for each sample, so that a slow or failing one holds up no other. Only
// Run's goroutine uses it.
type loopSet struct {
	daemon   *Daemon
	running  guard.Group
	bySample map[int32]*sampleLoop
}

// sampleLoop is the handle of one sample's goroutine.
type sampleLoop struct {
	stop context.CancelFunc
	// due and reloaded each hold at most one signal for the goroutine.
	due, reloaded chan struct{}
	version       string
}

func signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}

func (ls *loopSet) start(ctx context.Context, s *catalog.Sample, version string) {
	ctx, stop := context.WithCancel(ctx)
	loop := &sampleLoop{stop: stop, due: make(chan struct{}, 1), reloaded: make(chan struct{}, 1), version: version}
	ls.bySample[s.ID] = loop
	log := ls.daemon.log.With("sample", s.Name)
	ls.running.Go(func() error { return restartOnPanic(ctx, log, func() { ls.daemon.maintain(ctx, s, loop) }) })
}

// stopOthers stops the goroutines of all other samples.
func (ls *loopSet) stopOthers(sightings []maint.Sighting) {
	for id, loop := range ls.bySample {
		if !slices.ContainsFunc(sightings, func(s maint.Sighting) bool { return s.ID == id }) {
			loop.stop()
			delete(ls.bySample, id)
		}
	}
}

// wake signals a sample's goroutine, if it has one and the sighting gives cause.
func (ls *loopSet) wake(s maint.Sighting) {
	loop := ls.bySample[s.ID]
	switch {
	case loop == nil:
	case loop.version != s.Version:
		loop.version = s.Version
		signal(loop.reloaded)
	case s.Due:
		signal(loop.due)
	}
}

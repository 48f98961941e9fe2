package guard

import (
	"context"
	"sync"
)

// Group waits for a set of goroutines, as an errgroup.Group does. The zero value is ready to use,
// and in it the failure of one goroutine does not affect the others.
type Group struct {
	running sync.WaitGroup
	cancel  context.CancelFunc

	failed sync.Once
	err    error
}

// WithContext returns a group, and a context that ends when one of its goroutines fails or Wait returns.
func WithContext(ctx context.Context) (*Group, context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	return &Group{cancel: cancel}, ctx
}

// Go runs f on a new goroutine.
func (g *Group) Go(f func() error) {
	g.running.Go(func() {
		if err := Call(f); err != nil {
			g.failed.Do(func() { g.err = err })
			g.endContext()
		}
	})
}

// Wait waits for all the goroutines, and returns the first error or panic among them.
func (g *Group) Wait() error {
	g.running.Wait()
	g.endContext()
	return g.err
}

func (g *Group) endContext() {
	if g.cancel != nil {
		g.cancel()
	}
}

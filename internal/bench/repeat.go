package bench

import (
	"context"
	"time"

	"congressd/internal/guard"
)

// Repeat calls step in the background, with a pause after each call, until stop is called. Stop
// lets the call in hand finish, and fails the suite if one failed. A step must use none of B's helpers.
func (b *B) Repeat(pause time.Duration, step func() error) (stop func()) {
	ctx, cancel := context.WithCancel(b.Ctx)
	var group guard.Group
	group.Go(func() error {
		for ; ctx.Err() == nil; time.Sleep(pause) {
			if err := step(); err != nil {
				return err
			}
		}
		return nil
	})
	b.Cleanup(func() { _ = group.Wait() }) // A suite that failed must not close a connection in use.
	return func() {
		cancel()
		b.Check(group.Wait())
	}
}

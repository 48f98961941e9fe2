package writelog

import (
	"context"
	"time"

	"congressd/internal/query"
)

const (
	// maxDrift is how far two clocks may part, as a share of the time passed: 500 parts in a
	// million, the fastest that NTP slews one.
	maxDrift = 500e-6
	// readings is how often the server's clock is read, so that one slow round trip does not make a
	// write seem later than a build that holds it.
	readings = 3
)

// clock relates the daemon's monotonic clock to the server's, which need not agree with it.
type clock struct {
	// local was taken before server was read.
	local, server time.Time
}

func readClock(ctx context.Context, session query.Session) (best clock, err error) {
	for i := range readings {
		reading := clock{local: time.Now()}
		if reading.server, err = query.Clock(ctx, session); err != nil {
			return best, err
		}
		if i == 0 || reading.server.Sub(best.server) < reading.local.Sub(best.local) {
			best = reading
		}
	}
	return best, nil
}

// latest returns the latest that the server's clock can have shown at an earlier local time.
func (c clock) latest(local time.Time) time.Time {
	passed := c.local.Sub(local)
	return c.server.Add(-time.Duration(float64(passed) * (1 - maxDrift)))
}

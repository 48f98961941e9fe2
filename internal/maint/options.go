package maint

import (
	"cmp"
	"time"
)

// Options are the settings of maintenance. A zero field stands for its default.
type Options struct {
	// PollInterval is the longest that the daemon goes without looking at a sample.
	PollInterval time.Duration
	// BatchRows is the number of queued rows applied in one transaction. An application's
	// transaction is never split, so a larger one is a batch of its own. A batch also pays for each
	// stratum and cell that it touches. At the default that is about a tenth of its time on flights.
	BatchRows int64
	// ScanInterval is the least time between two top-ups of a sample that can wait.
	ScanInterval time.Duration
	// Workers is the number of samples that the daemon works on at once. At most half of them
	// scan a table, so that rebuilds leave room for the queues of other samples.
	Workers int
}

// DefaultMaxLag is the lag past which a sample counts as lagging, unless the user says.
const DefaultMaxLag = time.Minute

// WithDefaults fills in the zero fields.
func (o Options) WithDefaults() Options {
	return Options{
		PollInterval: cmp.Or(o.PollInterval, time.Second),
		BatchRows:    cmp.Or(o.BatchRows, 1_000_000),
		ScanInterval: cmp.Or(o.ScanInterval, time.Minute),
		Workers:      cmp.Or(o.Workers, 4),
	}
}

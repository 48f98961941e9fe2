package maint

import (
	"time"

	"golang.org/x/sync/semaphore"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Policy says how much a pass may do. The zero value is the daemon's.
type Policy struct {
	Options
	// Eager is for a pass that runs once, as from cron. It waits for a busy sample, scans without
	// regard to when the last scan was, and rebuilds a manual sample with no schedule of its own.
	Eager bool
	// Early rebuilds a manual sample ahead of its schedule, and Full rebuilds any sample.
	Early, Full bool
	// Thorough checks the sample's objects, owners and grants even if no catalog row of theirs has
	// changed. An eager pass always does.
	Thorough bool
	// LockWatcher, if set, is shared with other passes. Otherwise the pass uses its connection's.
	LockWatcher *pgsql.LockWatcher
	// Scans, if set, limits how many passes build or top up at once.
	Scans *semaphore.Weighted
}

// Report is what a pass did. It holds even if the pass then failed.
type Report struct {
	// Sample is the sample as last loaded, for the next pass.
	Sample *catalog.Sample
	// Applied counts queued rows, where an updated row is two.
	Applied  int64
	Batches  int
	ToppedUp int
	// Partitions counts those that were added, taken out or counted again.
	Partitions int
	// Moved is set when the sample went over to another capture.
	Moved bool
	// Retired is set when a set of totals has just been retired. Warnings says why.
	Retired bool
	// Repaired lists the defects that were put right, and Warnings what is wrong and remains so.
	Repaired, Warnings []string
	// Again, if not 0, is when another pass will have something to do though nothing changes, and
	// AuditAgain is the same for a thorough one.
	Again, AuditAgain time.Duration
	// Rebuilt is the reason for the rebuild, if there was one.
	Rebuilt string
	// Scanned is set when the pass set out to read the table.
	Scanned bool
	// Busy is set when the rest was left to another process that is working on the sample.
	Busy bool
	// Abandoned is set when the sample was dropped because its creation never finished.
	Abandoned bool
}

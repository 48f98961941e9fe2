package maint

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
	"congressd/sql"
)

// ErrBusy says that another process kept a sample's lock for longer than the caller would wait.
var ErrBusy = errors.New("another congressd process is working on the sample; try again when it has finished")

const (
	// leastPatience is enough to follow another process's batch, but not its scan.
	leastPatience = 500 * time.Millisecond
	// fullPatience is for work that a person has asked for and that cannot be skipped.
	fullPatience = 10 * time.Minute
	maxAttempts  = 8
)

// keeper works on one sample over one connection.
type keeper struct {
	conn   *pgx.Conn
	sample *catalog.Sample
	// patience is how long to wait for the sample's lock. Nothing of the application's waits with us.
	patience time.Duration
	watcher  *pgsql.LockWatcher
}

func newKeeper(conn *pgx.Conn, s *catalog.Sample, patience time.Duration) keeper {
	return keeper{conn: conn, sample: s, patience: patience, watcher: pgsql.LockWatcherOf(conn)}
}

// on returns a keeper like k for another sample, or another definition of it.
func (k *keeper) on(s *catalog.Sample) *keeper {
	other := *k
	other.sample = s
	return &other
}

// shortage says how badly a sample needs a top-up.
type shortage string

const (
	supplied shortage = ""
	short    shortage = "short"
	// starved strata have rows but none sampled. Their groups would be missing from answers, so
	// the sample counts as stale.
	starved shortage = "starved"
)

// progress is what congress.samples remembers between passes.
type progress struct {
	Generation          int64
	Format              int32
	State               catalog.State
	StaleReason         string
	Population, Strata  int64
	Drift               float64
	Shortage            shortage
	SinceScan, ScanTime time.Duration
	Resting             bool
	// Age is the time since the last build, or since the creation if there has been none.
	Age    time.Duration
	Failed bool
	// Emptied is set once the sample has given up what it may no longer keep.
	Emptied bool
	// Leaves is the stored Design.Leaves, which an upgrade sets without a build.
	Leaves bool
}

func (k *keeper) progress(ctx context.Context, db pgsql.Querier) (progress, error) {
	rows, _ := db.Query(ctx, sql.Text("maint/progress.sql"), k.sample.ID)
	p, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[progress])
	if errors.Is(err, pgx.ErrNoRows) {
		err = &catalog.NotFoundError{Name: k.sample.Name}
	} else if err == nil && (p.Generation != k.sample.Generation || p.Format != k.sample.Format) {
		err = capture.ErrChanged
	}
	return p, err
}

// read runs do in one snapshot of the catalog, without the sample's lock.
func (k *keeper) read(ctx context.Context, do func(pgx.Tx) error) error {
	return pgsql.InTx(ctx, k.conn, pgx.RepeatableRead, sample.Settings, do)
}

// givingWay runs do, which opens and ends transactions, until no lock and no waiter for one stops it.
func (k *keeper) givingWay(ctx context.Context, tables bool, do func() error) error {
	if tables {
		if err := k.watcher.Ready(ctx); err != nil {
			return err
		}
	}
	err := pgsql.RetryLocks(ctx, func() error { return k.watcher.Watch(ctx, k.conn, do) })
	if errors.Is(err, pgsql.ErrUnwatched) && !tables {
		// It locks none of the application's tables, so it may go on with no second connection.
		return pgsql.RetryLocks(ctx, do)
	}
	return err
}

// locked runs do under the sample's lock. It waits only briefly for any other lock, gives way to
// those who wait for its own, and then tries again from the start, so do must be safe to repeat.
func (k *keeper) locked(ctx context.Context, do func(pgx.Tx, progress) error) error {
	return k.lockedWith(ctx, pgx.ReadCommitted, false, "", do)
}

// lockedWith is locked, and before the snapshot is taken also locks a list of the sample's own tables
// and, with tables set, sample.LockTables.
func (k *keeper) lockedWith(ctx context.Context, level pgx.TxIsoLevel, tables bool, own string, do func(pgx.Tx, progress) error) error {
	lock := fmt.Sprintf("SET LOCAL lock_timeout = %d; %s; %s",
		max(k.patience, leastPatience).Milliseconds(), sample.Lock(k.sample), pgsql.ShortLockWait)
	return k.givingWay(ctx, tables, func() error {
		return pgsql.InTx(ctx, k.conn, level, sample.Settings, func(tx pgx.Tx) error {
			switch _, err := tx.Exec(ctx, lock); {
			case pgsql.Code(err) == pgerrcode.LockNotAvailable:
				return ErrBusy
			case missing(err):
				return &catalog.NotFoundError{Name: k.sample.Name}
			case err != nil:
				return err
			}
			if tables {
				if err := k.lockTables(ctx, tx); err != nil {
					return err
				}
			}
			if own != "" {
				if err := lockOrChanged(ctx, tx, "LOCK TABLE "+own+" IN ACCESS SHARE MODE"); err != nil {
					return err
				}
			}
			p, err := k.progress(ctx, tx)
			if err != nil {
				return err
			}
			return do(tx, p)
		})
	})
}

func (k *keeper) lockTables(ctx context.Context, tx pgx.Tx) error {
	locks, err := sample.LockTables(k.sample)
	if err != nil {
		return err
	}
	return lockOrChanged(ctx, tx, locks)
}

func lockOrChanged(ctx context.Context, tx pgx.Tx, locks string) error {
	_, err := tx.Exec(ctx, locks)
	if missing(err) {
		return capture.ErrChanged
	}
	return err
}

// snapshot runs do in one snapshot of the sample and its queue, and with tables set, of its tables.
//
// If pg_repack swaps one of the sample's own tables after the snapshot is taken, that shows it without its
// latest changes. Locks prevent that, but listing the tables would be much of a small batch's time. So a
// batch takes them only for a second try, before it blames the sample.
func (k *keeper) snapshot(ctx context.Context, tables bool, do func(pgx.Tx, progress) error) error {
	if !tables {
		if err := k.snapshotWith(ctx, tables, "", do); !errors.Is(err, sample.ErrMismatch) {
			return err
		}
	}
	var own string
	if err := k.read(ctx, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, sql.Text("maint/own_tables.sql"), k.sample.ID).Scan(&own)
	}); err != nil {
		return err
	}
	return k.snapshotWith(ctx, tables, own, do)
}

func (k *keeper) snapshotWith(ctx context.Context, tables bool, own string, do func(pgx.Tx, progress) error) error {
	return k.lockedWith(ctx, pgx.RepeatableRead, tables, own, func(tx pgx.Tx, p progress) error {
		if tables {
			if err := k.checkNames(ctx, tx); err != nil {
				return err
			}
		}
		if err := sample.CheckCode(ctx, tx, k.sample); err != nil {
			return err
		}
		if len(k.sample.Design.Key) == 0 {
			// A build seeds the session, and two sessions so seeded would repeat each other's priorities.
			if _, err := tx.Exec(ctx, "SELECT setseed($1)", rand.Float64()); err != nil {
				return err
			}
		}
		return do(tx, p)
	})
}

// checkNames makes sure that the tables just locked by name are still the sample's.
func (k *keeper) checkNames(ctx context.Context, tx pgx.Tx) error {
	var (
		names []string
		oids  []uint32
	)
	for _, source := range capture.Sources(k.sample) {
		names = append(names, source.Relation.SQL())
	}
	if err := tx.QueryRow(ctx, "SELECT $1::text[]::regclass[]::oid[]", names).Scan(&oids); err != nil {
		return err
	}
	if !slices.EqualFunc(oids, capture.Sources(k.sample), func(oid uint32, s capture.Source) bool { return oid == s.Relation.OID }) {
		return capture.ErrChanged
	}
	return nil
}

// attempt calls do, and again with the sample reloaded when it or its table changed under do.
func (k *keeper) attempt(ctx context.Context, do func() error) error {
	for tries := 1; ; tries++ {
		err := do()
		again := errors.Is(err, capture.ErrChanged) || pgsql.Code(err) == pgerrcode.SerializationFailure
		if !again || tries == maxAttempts {
			return err
		}
		if err := k.reload(ctx); err != nil {
			return err
		}
	}
}

func (k *keeper) reload(ctx context.Context) error {
	s, err := catalog.Reload(ctx, k.conn, k.sample)
	if err != nil {
		return err
	}
	if !s.Mine {
		return s.NotMine()
	}
	k.sample = s
	return nil
}

// markStale records that the sample needs a rebuild.
func (k *keeper) markStale(ctx context.Context, tx pgx.Tx, reason string) error {
	_, err := tx.Exec(ctx, `UPDATE congress.samples SET state = 'stale', stale_reason = coalesce(stale_reason, $2)
		WHERE id = $1 AND state <> 'building'`, k.sample.ID, reason)
	return err
}

func missing(err error) bool {
	return pgsql.Code(err) == pgerrcode.UndefinedTable || pgsql.Code(err) == pgerrcode.InvalidSchemaName
}

package maint

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/maint/capture"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample"
)

// moveAgain is the time before the daemon tries again to move a sample whose table was too busy.
const moveAgain = time.Minute

// claim gets the captures that the sample's design needs, with their triggers in place. Until the
// sample subscribes to them it goes on reading its old ones.
func (k *keeper) claim(ctx context.Context) (claims []capture.Claimed, err error) {
	if err := k.locked(ctx, func(tx pgx.Tx, _ progress) (err error) {
		claims, err = capture.Claim(ctx, tx, k.sample)
		return err
	}); err != nil {
		return nil, err
	}
	return claims, k.watchClaimed(ctx, claims)
}

func (k *keeper) watchClaimed(ctx context.Context, claims []capture.Claimed) error {
	for _, c := range claims {
		if _, err := capture.Watch(ctx, k.conn, c.Capture, c.Table, c.New); err != nil {
			return err
		}
	}
	return nil
}

// withClaims runs do, which subscribes the sample to its claims. Whether or not that succeeds, the
// captures that are then not needed go.
func (k *keeper) withClaims(ctx context.Context, do func([]capture.Claimed) error) error {
	claims, err := k.claim(ctx)
	if err == nil {
		err = do(claims)
	}
	if k.conn.IsClosed() {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTime)
	defer cancel()
	if err != nil && claims != nil && !errors.Is(err, ErrBusy) {
		if undoErr := pgsql.WithLockRetry(ctx, k.conn, func(tx pgx.Tx) error { return capture.Unclaim(ctx, tx, k.sample) }); undoErr != nil {
			return errors.Join(err, undoErr)
		}
	}
	if sweepErr := k.sweep(ctx); err == nil {
		return sweepErr
	}
	return err
}

// moveIfOutdated moves the sample to the captures that its table's samples now need, and brings one
// of an older format up to date. It keeps its rows.
func (r *refresh) moveIfOutdated(ctx context.Context, p progress) error {
	outdated := r.sample.Format < sample.Format
	if !outdated {
		if err := r.read(ctx, func(tx pgx.Tx) error {
			feeds, err := capture.Feeds(ctx, tx, r.sample)
			if err == nil {
				outdated, err = capture.Outdated(ctx, tx, feeds)
			}
			return err
		}); err != nil || !outdated {
			return err
		}
	}
	if p.Resting && !r.policy.Eager {
		r.report.AuditAgain = r.policy.PollInterval
		return nil
	}
	if err := r.addLeaves(ctx); err != nil {
		return err
	}
	err := r.withClaims(ctx, func(claims []capture.Claimed) error { return r.move(ctx, claims) })
	if pgsql.Code(err) != pgerrcode.LockNotAvailable || r.policy.Eager {
		return err
	}
	r.warn("its table is too busy for new triggers, so it keeps its old ones for now")
	r.report.AuditAgain = moveAgain
	return r.locked(ctx, func(tx pgx.Tx, _ progress) error {
		_, err := tx.Exec(ctx, "UPDATE congress.samples SET rest_until = now() + $2 WHERE id = $1", r.sample.ID, moveAgain)
		return err
	})
}

// move applies what the old captures have queued and subscribes to the new ones, in one snapshot.
func (r *refresh) move(ctx context.Context, claims []capture.Claimed) error {
	moved := *r.sample
	moved.Format = sample.Format
	var applied *application
	err := r.snapshot(ctx, true, func(tx pgx.Tx, p progress) (err error) {
		if err := requireSound(ctx, tx, r.sample, p); err != nil {
			return err
		}
		if r.sample.Design.Maintenance == catalog.Live {
			if applied, err = catchUp(ctx, tx, r.sample, p); err != nil {
				return err
			}
		}
		if err := capture.Subscribe(ctx, tx, &moved, claims); err != nil {
			return err
		}
		if r.sample.Format < moved.Format {
			if _, err := tx.Exec(ctx, "UPDATE congress.samples SET format = $2 WHERE id = $1", moved.ID, moved.Format); err != nil {
				return err
			}
			if err := sample.RemakeViews(ctx, tx, &moved); err != nil {
				return err
			}
		}
		if err := publish(ctx, tx, &moved); err != nil {
			return err
		}
		return capture.Rebase(ctx, tx, &moved, capture.Nothing)
	})
	if err != nil {
		return err
	}
	r.sample = &moved
	r.report.Moved = true
	if applied != nil {
		r.book(applied)
	}
	return nil
}

// addLeaves has a live sample of the first format start keeping its counts by partition.
func (r *refresh) addLeaves(ctx context.Context) error {
	if r.sample.Format == sample.Format || r.sample.Design.Leaves || r.sample.Design.Maintenance != catalog.Live {
		return nil
	}
	var next catalog.Sample
	if err := r.snapshot(ctx, true, func(tx pgx.Tx, p progress) error {
		next = *r.sample
		if err := requireSound(ctx, tx, &next, p); err != nil {
			return err
		}
		feeds, err := capture.Feeds(ctx, tx, &next)
		if err != nil || len(feeds) == 0 || !feeds[0].Tree() {
			return err
		}
		if err := sample.AddLeaves(ctx, tx, &next); err != nil {
			return err
		}
		return capture.Rebase(ctx, tx, &next, capture.Nothing)
	}); err != nil || !next.Design.Leaves {
		return err
	}
	r.sample = &next
	return r.recheck(ctx)
}

// gather has the connected role's other samples of a sample's tables go over to the capture that
// they now need, so that writers pay for one. A sample that cannot do so now does at its next pass.
func (k *keeper) gather(ctx context.Context) error {
	samples, err := catalog.Owned(ctx, k.conn)
	if err != nil {
		return err
	}
	for _, other := range samples {
		if other.ID == k.sample.ID || other.State != catalog.Ready || other.Format != sample.Format || !shareTable(other, k.sample) {
			continue
		}
		r := &refresh{keeper: *k.on(other), policy: Policy{Options: Options{}.WithDefaults(), Eager: true}}
		r.patience = gatherPatience
		_ = r.moveIfOutdated(ctx, progress{})
	}
	return ctx.Err()
}

// gatherPatience outlasts another process's batch, but not its scan.
const gatherPatience = 2 * time.Second

func shareTable(a, b *catalog.Sample) bool {
	if a.Design.Maintenance != catalog.Live {
		return false
	}
	for _, source := range capture.Sources(a) {
		for _, other := range capture.Sources(b) {
			if source.Relation.OID == other.Relation.OID {
				return true
			}
		}
	}
	return false
}

package capture

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// unwatched is a member of a table that lacks some of a capture's triggers.
type unwatched struct {
	OID                        uint32
	Name                       string
	HoldsRows, Root, Partition bool
	Owned, Capturable          bool
}

// ddlSettings starts a transaction that changes triggers. Nothing relies on one until a later
// commit, which flushes this one too, so writers need not wait for the disk.
const ddlSettings = pgsql.ShortLockWait + "; " + pgsql.PinSearchPath + "; " + pgsql.KeepDDLLocal + "; SET LOCAL synchronous_commit = off"

// Watch gives a capture's triggers to the members of its table that lack them, each in a
// transaction of its own, and reports whether it gave any.
//
// That takes a lock that holds a member's writers back. Unless insist is set, a partition gets its
// triggers only if that lock is free at once, so nobody ever queues behind us for it. One that goes
// without, or is another role's, is still followed through its parent.
func Watch(ctx context.Context, conn *pgx.Conn, c Capture, table catalog.Relation, insist bool) (watched bool, err error) {
	var members []unwatched
	if err := pgsql.InTx(ctx, conn, pgx.ReadCommitted, pgsql.PinSearchPath+"; SET LOCAL jit = off", func(tx pgx.Tx) (err error) {
		rows, _ := tx.Query(ctx, sql.Text("maint/capture/unwatched.sql"), table.OID, c.Prefix, c.ByStatement)
		members, err = pgx.CollectRows(rows, pgx.RowToStructByPos[unwatched])
		return err
	}); err != nil {
		return false, err
	}
	for _, m := range members {
		if !m.Capturable {
			return watched, ErrChanged
		}
		if !m.Owned && m.Partition {
			continue
		}
		wait := insist || !m.Partition
		attempt := func() error { return m.watch(ctx, conn, c, wait) }
		if wait {
			err = pgsql.RetryLocks(ctx, attempt)
		} else {
			err = attempt()
		}
		switch code := pgsql.Code(err); {
		case err == nil:
			watched = true
		case code == pgerrcode.UndefinedTable && !m.Root, code == pgerrcode.LockNotAvailable && !wait:
		case code == pgerrcode.InsufficientPrivilege:
			return watched, fmt.Errorf("cannot put row triggers on %s and all below it; give those tables to this role, "+
				"or use --maintenance manual: %w", m.Name, err)
		default:
			return watched, err
		}
	}
	return watched, nil
}

func (m unwatched) watch(ctx context.Context, conn *pgx.Conn, c Capture, wait bool) error {
	lock := "LOCK TABLE ONLY " + m.Name
	if m.Root && !m.HoldsRows && !c.ByStatement {
		lock = "LOCK TABLE " + m.Name // Its partitions get the row trigger with it.
	}
	script := sql.Render("maint/capture/triggers.sql", struct {
		Capture
		unwatched
	}{c, m})
	return pgsql.InTx(ctx, conn, pgx.ReadCommitted, ddlSettings, func(tx pgx.Tx) (err error) {
		if !wait {
			err = lockIfFree(ctx, tx, lock+" IN SHARE ROW EXCLUSIVE MODE")
		} else if err = pgsql.OutwaitAutovacuum(ctx, tx, lock); err == nil {
			err = pgsql.LockBriefly(ctx, tx, lock+" IN SHARE ROW EXCLUSIVE MODE")
		}
		if err != nil {
			return err
		}
		// Another sample of the table may have got here first, and would take new triggers for a gap.
		var watched bool
		if err := tx.QueryRow(ctx, sql.Text("maint/capture/watched.sql"), m.OID, c.Prefix, c.ByStatement, m.HoldsRows).Scan(&watched); err != nil || watched {
			return err
		}
		_, err = tx.Exec(ctx, script)
		return err
	})
}

const (
	// freeTries and freePause look for a gap between a busy table's writers. Together they
	// last the 40 ms of pgsql.ShortLockWait.
	freeTries = 20
	freePause = 2 * time.Millisecond
)

// lockIfFree takes a lock without ever standing in its queue.
func lockIfFree(ctx context.Context, tx pgx.Tx, lock string) (err error) {
	for range freeTries {
		if _, err = tx.Exec(ctx, "SAVEPOINT free; "+lock+" NOWAIT; RELEASE free"); pgsql.Code(err) != pgerrcode.LockNotAvailable {
			return err
		}
		if _, undoErr := tx.Exec(ctx, "ROLLBACK TO free; RELEASE free"); undoErr != nil {
			return errors.Join(err, undoErr)
		}
		time.Sleep(freePause)
	}
	return err
}

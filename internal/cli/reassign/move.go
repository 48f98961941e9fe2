package reassign

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/sql"
)

func belongs(part schema.Part, samples []sample) bool {
	return slices.ContainsFunc(samples, func(s sample) bool {
		if part.Capture {
			return slices.Contains(s.Captures, part.ID)
		}
		return s.ID == part.ID
	})
}

// move changes the owners. What writers use comes last, so that they wait only for that.
func (h *handover) move(ctx context.Context, samples []sample, all []schema.Part) error {
	parts := slices.DeleteFunc(all, func(part schema.Part) bool { return !belongs(part, samples) })
	if err := h.awaitMaintainers(ctx, parts); err != nil {
		return err
	}
	oids := schema.OIDs(parts)
	var written []uint32
	if err := h.tx.QueryRow(ctx, `SELECT ARRAY(SELECT DISTINCT pronamespace FROM pg_proc
		WHERE pronamespace = ANY ($1::oid[]) AND prorettype = 'trigger'::regtype)`, oids).Scan(&written); err != nil {
		return err
	}
	views, err := schema.ViewsOn(ctx, h.tx, oids)
	if err != nil {
		return err
	}
	if err := h.moveViews(ctx, views); err != nil {
		return err
	}
	others := slices.DeleteFunc(oids, func(oid uint32) bool { return slices.Contains(written, oid) })
	script, err := h.script(ctx, others, h.to, true)
	if err != nil {
		return err
	}
	if _, err := h.tx.Exec(ctx, script); err != nil {
		return err
	}
	return h.moveWritten(ctx, written)
}

// awaitMaintainers takes each sample's lock, for which neither readers nor writers wait.
func (h *handover) awaitMaintainers(ctx context.Context, parts []schema.Part) error {
	statements := []string{"SET LOCAL lock_timeout = '1s'"}
	for _, part := range parts {
		if !part.Capture {
			statements = append(statements, "LOCK TABLE "+pgsql.Ident(part.Name, "lock")+" IN EXCLUSIVE MODE")
		}
	}
	_, err := h.tx.Exec(ctx, strings.Join(append(statements, pgsql.ShortLockWait), "; "))
	return err
}

// script returns the statements that give away all that is in some schemas, and optionally those too.
func (h *handover) script(ctx context.Context, schemas []uint32, owner string, withSchemas bool) (string, error) {
	rows, _ := h.tx.Query(ctx, sql.Text("cli/reassign/statements.sql"), schemas, owner, withSchemas)
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	return strings.Join(statements, "; "), err
}

// moveWritten gives away the schemas that triggers call into. It keeps writers out meanwhile: a
// trigger that had begun as the old owner would go on to find a queue that it may no longer write.
func (h *handover) moveWritten(ctx context.Context, schemas []uint32) error {
	script, err := h.script(ctx, schemas, h.to, true)
	if err != nil || script == "" {
		return err
	}
	rows, _ := h.tx.Query(ctx, sql.Text("cli/reassign/written.sql"), schemas)
	tables, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (table string, err error) {
		var (
			owner    string
			lockable bool
		)
		if err = row.Scan(&table, &owner, &lockable); err == nil && !lockable {
			err = fmt.Errorf("this role may not lock %s, whose writers must pause for the handover; "+
				"connect as a role that also holds the rights of %s", table, pgsql.Display(owner))
		}
		return table, err
	})
	if err != nil {
		return err
	}
	if len(tables) > 0 {
		lock := "LOCK TABLE " + strings.Join(tables, ", ")
		if err := pgsql.OutwaitAutovacuum(ctx, h.tx, lock); err != nil {
			return err
		}
		if err := pgsql.LockBriefly(ctx, h.tx, lock+" IN SHARE MODE"); err != nil {
			return err
		}
	}
	// Only a dump or a status query can be in the way now, and writers are waiting.
	_, err = h.tx.Exec(ctx, "SET LOCAL lock_timeout = '5ms'; "+script)
	return err
}

package capture

import (
	"context"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/catalog"
	"congressd/sql"
)

// member is one table of a source's tree.
type member struct {
	OID  uint32
	Name string
	// Inherits is set for a partition, which gets the row trigger from its parent.
	Inherits bool
	// Alone is set for a plain table with no parent and no child.
	Alone bool
	// Capturable is unset for a foreign or unlogged table.
	Capturable bool
}

// tree is a source with the tables that hold its rows.
type tree struct {
	Source
	Members []member
}

func (t tree) Alone() bool { return t.Members[0].Alone }

func (t tree) oids() []uint32 {
	oids := make([]uint32, len(t.Members))
	for i, m := range t.Members {
		oids[i] = m.OID
	}
	return oids
}

// Install starts capture afresh, with empty queues, or for a manual sample removes it. Either way
// it records the tables as they are now. The sample must be built afterwards, and must already be
// marked as not ready in a committed transaction, because a rollback does not undo all of this.
//
// tx must be read committed with a short lock_timeout, and should commit at once: it holds off the
// tables' writers. That wait is also what lets the build see every change that is not queued.
func Install(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if _, err := tx.Exec(ctx, "DELETE FROM congress.sources WHERE sample_id = $1", s.ID); err != nil {
		return err
	}
	install := installLive
	if s.Design.Maintenance != catalog.Live {
		install = installManual
	}
	if err := install(ctx, tx, s); err != nil {
		return err
	}
	return Rebase(ctx, tx, s)
}

func installManual(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := Remove(ctx, tx, s); err != nil {
		return err
	}
	for _, source := range Sources(s) {
		if err := record(ctx, tx, tree{Source: source}, ""); err != nil {
			return err
		}
	}
	return nil
}

func installLive(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	// Readers hold the queues through this view. Wait for them before making writers wait.
	if _, err := tx.Exec(ctx, "DROP VIEW IF EXISTS "+s.Object("lag")); err != nil {
		return err
	}
	if err := checkUnread(ctx, tx, s); err != nil {
		return err
	}
	trees, err := lockTrees(ctx, tx, s)
	if err != nil {
		return err
	}
	table := trees[0].Source
	if err := dropQueues(ctx, tx, s); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, sql.Render("capture/control.sql", table)); err != nil {
		return err
	}
	for _, t := range trees {
		if err := execAll(ctx, tx, sql.Text("capture/strays.sql"), t.triggerPrefix(), s.Schema(), t.oids(), t.Alone()); err != nil {
			return err
		}
		script := sql.Render("capture/queue.sql", t.Source) + functions(t.Source) + sql.Render("capture/triggers.sql", t)
		if _, err := tx.Exec(ctx, script); err != nil {
			return err
		}
		if err := record(ctx, tx, t, t.Halted()); err != nil {
			return err
		}
	}
	if err := execAll(ctx, tx, sql.Text("capture/private.sql"), s.Schema()); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, sql.Render("capture/lag.sql", struct {
		Source
		Sources []Source
	}{table, Sources(s)})); err != nil {
		return err
	}
	_, err = tx.Exec(ctx, "SELECT setval($1::text, 0), setval($2::text, 0)", table.Halted(), table.Queued())
	return err
}

// checkUnread fails as a lock timeout would if a queue is being read, as it is all through a
// pg_dump. Waiting to drop that queue would hold writers back, attempt after attempt.
func checkUnread(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	var read bool
	if err := tx.QueryRow(ctx, sql.Text("capture/being_read.sql"), s.Schema()).Scan(&read); err != nil || !read {
		return err
	}
	return &pgconn.PgError{Severity: "ERROR", Code: pgerrcode.LockNotAvailable, Message: "the sample's queue is being read, perhaps by pg_dump"}
}

// Autovacuum gives way only to a session that has waited for deadlock_timeout. So the first lock,
// which conflicts with autovacuum but not with writers, is awaited for longer than that.
const (
	outwaitAutovacuum = "SELECT set_config('lock_timeout', (setting::integer + 500)::text, true) FROM pg_settings WHERE name = 'deadlock_timeout'"
	restoreLockWait   = "SELECT set_config('lock_timeout', $1, true)"
)

func lockTrees(ctx context.Context, tx pgx.Tx, s *catalog.Sample) ([]tree, error) {
	sources := Sources(s)
	names := make([]string, len(sources))
	for i, source := range sources {
		names[i] = source.Relation.SQL()
	}
	lock := "LOCK TABLE " + strings.Join(names, ", ")
	var wait string
	if err := tx.QueryRow(ctx, "SHOW lock_timeout").Scan(&wait); err != nil {
		return nil, err
	}
	if _, err := tx.Exec(ctx, outwaitAutovacuum+"; "+lock+" IN SHARE UPDATE EXCLUSIVE MODE"); err != nil {
		return nil, err
	}
	if _, err := tx.Exec(ctx, restoreLockWait, wait); err != nil {
		return nil, err
	}
	if _, err := tx.Exec(ctx, lock+" IN SHARE ROW EXCLUSIVE MODE"); err != nil {
		return nil, err
	}
	trees := make([]tree, len(sources))
	for i, source := range sources {
		var err error
		if trees[i], err = loadTree(ctx, tx, source); err != nil {
			return nil, err
		}
	}
	return trees, nil
}

func loadTree(ctx context.Context, tx pgx.Tx, source Source) (tree, error) {
	rows, _ := tx.Query(ctx, sql.Text("capture/members.sql"), source.Relation.SQL())
	members, err := pgx.CollectRows(rows, pgx.RowToStructByPos[member])
	return tree{source, members}, err
}

// transition is one of the tables in which a statement trigger sees the changed rows.
type transition struct {
	Table string
	Added bool
}

// event is a kind of statement on a source.
type event struct {
	Source
	Removes, Adds bool
}

func (e event) Transitions() []transition {
	var tables []transition
	if e.Removes {
		tables = append(tables, transition{"old_rows", false})
	}
	if e.Adds {
		tables = append(tables, transition{"new_rows", true})
	}
	return tables
}

// functions returns the script that makes a source's trigger functions. Their bodies hold users'
// names, so each is quoted as a literal and not between dollar signs.
func functions(source Source) string {
	type function struct{ Name, Body string }
	script := []string{sql.Render("capture/spool.sql", source)}
	for _, f := range []function{
		{source.Function("on_insert"), sql.Render("capture/on_statement.sql", event{source, false, true})},
		{source.Function("on_update"), sql.Render("capture/on_statement.sql", event{source, true, true})},
		{source.Function("on_delete"), sql.Render("capture/on_statement.sql", event{source, true, false})},
		{source.Function("on_row"), sql.Render("capture/on_row.sql", source)},
	} {
		script = append(script, sql.Render("capture/function.sql", f))
	}
	return strings.Join(script, "\n")
}

// record notes a source, unless DDL has changed its columns since the Design was resolved.
func record(ctx context.Context, tx pgx.Tx, t tree, halted string) error {
	tag, err := tx.Exec(ctx, sql.Text("capture/record.sql"),
		t.ID, t.Place, t.Relation.OID, sourceNames(t.Columns), t.oids(), halted, recipe(t.Sample), t.Columns)
	if err == nil && tag.RowsAffected() == 0 {
		return ErrChanged
	}
	return err
}

// Remove drops a sample's triggers and queues, if it has any. It locks the tables first, so that
// it cannot hold a queue that a writer needs while it waits for that writer.
func Remove(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if err := execAll(ctx, tx, sql.Text("capture/remove.sql"), s.Schema()); err != nil {
		return err
	}
	return dropQueues(ctx, tx, s)
}

func dropQueues(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	if _, err := tx.Exec(ctx, "DELETE FROM congress.truncations WHERE sample_id = $1", s.ID); err != nil {
		return err
	}
	return execAll(ctx, tx, sql.Text("capture/drop_queues.sql"), s.Schema())
}

// execAll runs the statements that a query returns, in order.
func execAll(ctx context.Context, tx pgx.Tx, query string, args ...any) error {
	rows, _ := tx.Query(ctx, query, args...)
	statements, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(statements) == 0 {
		return err
	}
	_, err = tx.Exec(ctx, strings.Join(statements, ";\n"))
	return err
}

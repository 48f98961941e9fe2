// Package schema installs the congress schema and checks its version.
//
// Commands that make samples call Up; all others call Check, which any role may run. Script gives
// the SQL that Up would run, for an administrator to read and run instead.
//
// An upgrade is one transaction under a transaction-scoped lock. So a killed one leaves no trace,
// concurrent ones take turns, and a pooler in transaction mode makes no difference.
package schema

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"congressd/internal/pg/pgsql"
)

// ErrNotInstalled reports a database with no congress schema.
var ErrNotInstalled = errors.New(`congressd is not installed in this database; "congressd create" or "congressd migrate" installs it`)

// ErrRestoring reports a database that is being restored. Whatever looks missing may yet arrive, and
// a change of ours could make the rest of the restore fail.
var ErrRestoring = errors.New("this database is being restored")

// ErrEmptied reports a congress schema that has its objects but not its rows.
var ErrEmptied = errors.New(`congressd's objects are here but its catalog is empty, as after a schema-only restore; ` +
	`"congressd refresh" clears them up, and "congressd create" or "congressd apply" also makes samples anew`)

// OwnersError reports a congress schema whose objects have different owners, so that its views and
// functions may be unable to read its tables.
type OwnersError struct{ Owners []string }

func (e *OwnersError) Error() string {
	names := make([]string, len(e.Owners))
	for i, owner := range e.Owners {
		names[i] = pgsql.Display(owner)
	}
	return fmt.Sprintf(`the objects in the congress schema belong to different roles (%s), as after tables were handed over one by one; `+
		`run "congressd reassign --to ROLE", or REASSIGN OWNED, as a role that holds the rights of them all`, strings.Join(names, ", "))
}

// Waiting reports whether an error of Check is no failure, but a state that someone else will end.
func Waiting(err error) bool {
	return errors.Is(err, ErrNotInstalled) || errors.Is(err, ErrRestoring) || errors.Is(err, ErrEmptied)
}

// Lock is the statement by which changes to the whole installation take turns, until their
// transactions end. migrations.Bootstrap takes the same lock.
const Lock = "SELECT pg_catalog.pg_advisory_xact_lock(7165066922749686643)"

// TooNewError reports a schema that a later release of congressd installed.
type TooNewError struct{ Installed int }

func (e *TooNewError) Error() string {
	return fmt.Sprintf("the congress schema is at version %d, newer than the %d that this congressd knows; upgrade congressd",
		e.Installed, Version)
}

// OutdatedError reports a schema that Up has yet to bring to Version.
type OutdatedError struct{ State State }

func (e *OutdatedError) Error() string {
	if e.State.Dirty {
		return fmt.Sprintf(`migration %d of the congress schema was interrupted; run "congressd migrate" as role %q`,
			e.State.Version, e.State.Owner)
	}
	return fmt.Sprintf(`the congress schema is at version %d and this congressd needs %d; run "congressd migrate" as role %q`,
		e.State.Version, Version, e.State.Owner)
}

// State is what a database holds. Version is zero when congressd is not installed, and when
// the schema is Emptied or PartlyRestored.
type State struct {
	// Version is the last step applied.
	Version int
	// Dirty is set when that step may not have finished. Only another migration tool leaves it so.
	Dirty bool
	// Owner is the role that installed the schema, and may upgrade it.
	Owner string
	// Owners lists the owners of the schema's tables, views and functions. There should be one.
	Owners []string
	// Emptied is set when the schema's objects are there but its version is not.
	Emptied bool
	// PartlyRestored is set when they lack what a restore makes last, after all data and triggers.
	PartlyRestored bool
	// RestoreConnected is set while a pg_restore is connected to the database.
	RestoreConnected bool
}

// capturesSince is the first version in which a table's samples share a capture schema.
const capturesSince = 5

// HasCaptures reports whether congress.sources names the capture of each source.
func (s State) HasCaptures() bool { return s.Version >= capturesSince }

// Restoring reports whether Err is an ErrRestoring.
func (s State) Restoring() bool { return s.PartlyRestored || s.RestoreConnected }

// Err returns nil when this binary can work with the schema, and otherwise the reason.
func (s State) Err() error {
	switch {
	case s.RestoreConnected:
		return fmt.Errorf("%w: pg_restore is connected to it; congressd changes nothing until that has finished", ErrRestoring)
	case s.PartlyRestored:
		return fmt.Errorf("%w: the congress schema's constraints have yet to arrive; congressd changes nothing until the restore has "+
			"finished, with its post-data section. To give it up, DROP SCHEMA congress CASCADE, which also drops any view "+
			`built on a sample, and run "congressd uninstall"`, ErrRestoring)
	case s.Emptied:
		return ErrEmptied
	case s.Version == 0:
		return ErrNotInstalled
	case s.Version > Version:
		return &TooNewError{Installed: s.Version}
	case len(s.Owners) > 1:
		return &OwnersError{Owners: s.Owners}
	case s.Version < Version || s.Dirty:
		return &OutdatedError{State: s}
	}
	return nil
}

// Pending reports whether Up has work to do, and may do it.
func (s State) Pending() bool {
	err := s.Err()
	_, outdated := errors.AsType[*OutdatedError](err)
	return outdated || errors.Is(err, ErrNotInstalled)
}

// Check returns nil, ErrNotInstalled, ErrRestoring, ErrEmptied, a *TooNewError, an *OwnersError or an
// *OutdatedError, or the server's error. It needs no rights, and does not abort a transaction that
// it runs in.
func Check(ctx context.Context, q pgsql.Querier) error {
	state, err := Inspect(ctx, q)
	if err != nil {
		return err
	}
	return state.Err()
}

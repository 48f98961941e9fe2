package sample

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// ErrMismatch says that the queue removes a row that the sample never saw added, or is for a set that it has lost.
var ErrMismatch = errors.New("the queued changes do not fit the sample")

// SetState is a set as upkeep has left it. Its Cells are exact.
type SetState struct {
	catalog.Set
	// Outgrown is set once it is retired, which the caller's Design may not show yet.
	Outgrown bool
	// Loose is set if a delete may have left a cell's range as a bound only.
	Loose bool
	// Rest is the time until such cells may be read again, and SinceScan the time since that last took a scan.
	Rest, SinceScan time.Duration
}

// SetStateList has the state of each set that a Design keeps.
type SetStateList []SetState

// SetStates reads the state of a sample's sets, for its owner.
func SetStates(ctx context.Context, db pgsql.Querier, s *catalog.Sample) (SetStateList, error) {
	sets := s.Design.KeptSets()
	if len(sets) == 0 {
		return nil, nil
	}
	var (
		states SetStateList
		state  SetState
		number int
		cells  int64
	)
	rows, _ := db.Query(ctx, sql.Render("sample/sets/states.sql", s.Object(setsTable)))
	_, err := pgx.ForEachRow(rows, []any{&number, &cells, &state.Outgrown, &state.Loose, &state.Rest, &state.SinceScan}, func() error {
		if at := slices.IndexFunc(sets, func(set catalog.Set) bool { return set.Number == number }); at >= 0 {
			state.Set = sets[at]
			state.Cells = cells
			states = append(states, state)
		}
		return nil
	})
	if err == nil && len(states) != len(sets) {
		err = ErrMismatch
	}
	return states, err
}

// kept returns the sets that are not retired.
func (states SetStateList) kept() (sets []catalog.Set) {
	for _, state := range states {
		if !state.Outgrown {
			sets = append(sets, state.Set)
		}
	}
	return sets
}

// RestSet has a set's loose cells left alone for a time. With scanned set, it notes a scan for them.
func RestSet(ctx context.Context, tx pgx.Tx, s *catalog.Sample, set catalog.Set, rest time.Duration, scanned bool) error {
	_, err := tx.Exec(ctx, "UPDATE "+s.Object(setsTable)+` SET rest_until = clock_timestamp() + $2,
		scanned_at = CASE WHEN $3 THEN clock_timestamp() ELSE scanned_at END WHERE number = $1`, set.Number, rest, scanned)
	return err
}

// Package choose fills in what a Spec leaves open: strata, size, the columns with totals, the time
// column, a unit, sets of totals and a reserve.
//
// Read gathers Facts from the server's catalogs and from a pilot of a few thousand rows. It never
// reads a whole table, and changes nothing. Decide is pure: it turns Facts into Choices, each with its
// reason. Complete does both:
//
//	choices, err := choose.Complete(ctx, conn, catalog.Spec{Table: "events"})
//	s, summary, err := maint.Create(ctx, conn, choices.Spec, nil)
//
// The completed Spec is what is stored, so no rebuild chooses again.
package choose

import (
	"context"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
)

// Choices are a complete Spec, and how it came about.
type Choices struct {
	Spec catalog.Spec `json:"config"`
	// Basis says what was known of the table. It is empty if nothing was left to choose.
	Basis string   `json:"basis"`
	Made  []Choice `json:"choices"`
}

// Choice is one decision.
type Choice struct {
	// Key is the option's config key.
	Key string `json:"key"`
	// Value is empty where the choice was to do without.
	Value  string `json:"value"`
	Reason string `json:"reason"`
}

// Complete chooses what a Spec leaves open. It returns one that leaves nothing open as it is.
func Complete(ctx context.Context, conn *pgx.Conn, spec catalog.Spec) (Choices, error) {
	if !Open(spec) {
		return Choices{Spec: spec}, nil
	}
	facts, err := Read(ctx, conn, spec)
	if err != nil {
		return Choices{}, err
	}
	return Decide(facts, spec)
}

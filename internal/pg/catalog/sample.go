// Package catalog knows what congressd stores about samples, and what their tables look like.
//
// A Spec is what a user asks for. Package design checks it against the table and gives a Design. A
// Sample is a stored Design with its state; Get and List load the ones that the connected role may
// see, and Owned those that it may change.
package catalog

import (
	"strconv"
	"time"

	"congressd/internal/pg/pgsql"
)

// GIDSpan is the number of GIDs that each sample has to itself: a GID divided by it is its
// sample's ID.
const GIDSpan int64 = 10_000_000_000

// State is where a sample stands in its life.
type State string

// A sample is Building until its first build commits.
const (
	Building State = "building"
	Ready    State = "ready"
	Stale    State = "stale"
)

// Relation is a table, view or foreign table under its present name. It is zero once dropped.
type Relation struct {
	OID    uint32 `json:"oid"`
	Schema string `json:"schema"`
	Name   string `json:"name"`
	// Kind is pg_class.relkind: r, p, v, m or f.
	Kind string `json:"kind"`
}

// SQL returns the quoted, qualified name.
func (r Relation) SQL() string { return pgsql.Ident(r.Schema, r.Name) }

// String returns the name as messages give it.
func (r Relation) String() string {
	if r.Schema == "public" {
		return pgsql.Display(r.Name)
	}
	return pgsql.Display(r.Schema) + "." + pgsql.Display(r.Name)
}

// Sample is one stored sample.
type Sample struct {
	ID    int32
	Name  string
	Owner string
	Table Relation
	// Dimensions holds the relation of each of Design.Joins, in the same order.
	Dimensions []Relation
	Spec       Spec
	Design     Design

	// State is Stale whenever StaleReason is set, even if no daemon has noticed yet.
	State       State
	StaleReason string
	// Generation counts the builds.
	Generation int64
	BuiltAt    time.Time
	// Trusted is set when the sample's owner is the connected role or holds the rights of the
	// table's owner. Any other sample could have been made up, and must not answer queries.
	Trusted bool
	// Readable is set when the connected role may read all that the sample stores.
	Readable bool
	// Mine is set when the connected role may maintain the sample: it is the owner, or the owner
	// holds all its rights anyway. Maintenance runs code that the owner can choose.
	Mine bool
	// Format is the version of the views and triggers made for the sample.
	Format int32
}

// ViewName returns the name of the sample's approx_ view, which stands in the table's schema.
func (s *Sample) ViewName() string { return pgsql.Clip("approx_" + s.Name) }

// Schema returns the name of the schema that holds the sample's own objects.
func (s *Sample) Schema() string { return "congress_" + strconv.Itoa(int(s.ID)) }

// Object returns the quoted, qualified name of an object in the sample's schema.
func (s *Sample) Object(name string) string { return pgsql.Ident(s.Schema(), name) }

// FirstGID returns the lowest GID that the sample may use.
func (s *Sample) FirstGID() int64 { return int64(s.ID) * GIDSpan }

// LastGID returns the highest GID that the sample may use.
func (s *Sample) LastGID() int64 { return s.FirstGID() + GIDSpan - 1 }

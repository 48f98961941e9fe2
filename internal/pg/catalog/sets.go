package catalog

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// Grain is the width of a time bucket.
type Grain string

// Buckets of each grain start at midnight, which for a timestamptz is that of UTC.
const (
	Minute      Grain = "minute"
	QuarterHour Grain = "quarter-hour"
	Hour        Grain = "hour"
	Day         Grain = "day"
)

// Grains lists the grains, the finest first.
var Grains = []Grain{Minute, QuarterHour, Hour, Day}

// Duration returns a bucket's width, or 0 for an unknown grain.
func (g Grain) Duration() time.Duration {
	return map[Grain]time.Duration{Minute: time.Minute, QuarterHour: 15 * time.Minute, Hour: time.Hour, Day: 24 * time.Hour}[g]
}

// Set is a set of totals: a cell for each combination of its keys that the table has a row for.
//
// Everyone reads it through a guarded view in the sample's schema, which has these columns:
//
//	_k1, _k2 …       the values of Keys, in their types and collations
//	_bucket          the start of the time bucket, in the time column's type; NULL and the infinities are their own
//	_first, _last    bounds on the cell's times, in the same type, and within the bucket
//	_times_exact     whether rows have those very times; a delete can leave them as bounds only
//	_count           the cell's rows, as a bigint above 0
//
// For the measure Design.Totalled()[i], with n = i+1, it has:
//
//	_m<n>_count               the values that are not NULL, as a bigint
//	_m<n>_sum, _m<n>_squares  numerics, which are NULL if there is no value, and NaN or infinite as a sum would be
//	_m<n>_min, _m<n>_max      bounds on the values, in the measure's type, with NaN and the infinities in their order
//	_m<n>_exact               whether rows have those very values
//
// A set without Time lacks the four columns about time.
type Set struct {
	// Text is the set as --totals takes it, such as "origin, departed by day".
	Text string `json:"text"`
	// Number tells the set from the sample's others, and names its view.
	Number int `json:"number"`
	// Keys are columns of the table itself, each of a Faithful type.
	Keys []Column `json:"keys,omitempty"`
	Time *Bucket  `json:"time,omitempty"`
	// Measures are the indexes into Design.Totalled of those that its cells hold.
	Measures []int `json:"measures,omitempty"`
	// Cells is about how many it has. It only ranks sets against each other.
	Cells int64 `json:"cells"`
	// Room is how far it may grow. The build that first makes the set fixes it.
	Room Room `json:"room,omitzero"`
	// Retired says why the set is no longer kept, or is empty. A retired set has no view.
	Retired string `json:"retired,omitempty"`
}

// Room bounds the growth of a set, which is retired once it is past both limits.
type Room struct {
	Cells int64 `json:"cells"`
	// Share is in cells for each row of the table.
	Share float64 `json:"share"`
}

// Most returns the number of cells that a set may have when its table has so many rows.
func (r Room) Most(population int64) int64 { return max(r.Cells, int64(r.Share*float64(population))) }

// Columns returns the set's keys, and then its time column if it has one.
func (s Set) Columns() []Column {
	if s.Time == nil {
		return s.Keys
	}
	return append(slices.Clip(s.Keys), s.Time.Column)
}

// WithColumnsOf returns the set with each of its columns replaced by the one of that name.
func (s Set) WithColumnsOf(columns []Column) Set {
	replace := func(was Column) Column {
		return columns[slices.IndexFunc(columns, func(c Column) bool { return c.Name == was.Name })]
	}
	s.Keys = slices.Clone(s.Keys)
	for i, key := range s.Keys {
		s.Keys[i] = replace(key)
	}
	if s.Time != nil {
		s.Time = &Bucket{Column: replace(s.Time.Column), Grain: s.Time.Grain}
	}
	return s
}

// Covers reports whether each cell of s lies within one cell of another set.
func (s Set) Covers(other Set) bool {
	for _, key := range other.Keys {
		if !slices.Contains(s.Keys, key) {
			return false
		}
	}
	if other.Time == nil {
		return true
	}
	return s.Time != nil && s.Time.Column == other.Time.Column && s.Time.Grain.Duration() <= other.Time.Grain.Duration()
}

// KeptSets returns the sets that are not retired.
func (d Design) KeptSets() []Set {
	return slices.DeleteFunc(slices.Clone(d.Sets), func(s Set) bool { return s.Retired != "" })
}

// Bucket is a key that cuts a date, timestamp or timestamptz column into equal stretches.
type Bucket struct {
	Column Column `json:"column"`
	Grain  Grain  `json:"grain"`
}

// View returns the name of the set's view in the sample's schema.
func (s Set) View() string { return "totals_" + strconv.Itoa(s.Number) }

// KeyColumn returns the view's name for Set.Keys[i].
func KeyColumn(i int) string { return "_k" + strconv.Itoa(i+1) }

// MeasurePrefix starts the names of the columns for Design.Totalled()[i].
func MeasurePrefix(i int) string { return "_m" + strconv.Itoa(i+1) }

// Faithful reports whether equal values of a column's type are the same value, so that one can stand
// for all in any expression. 1.0 and 1.00 are equal numerics, but their texts differ.
func (c Column) Faithful() bool {
	t := c.Type
	switch base := t.Base(); {
	case t.Nondeterministic || strings.HasSuffix(base, "[]"):
		return false
	case c.Enum || t.Integer():
		return true
	case base == "numeric" || base == "character":
		return base != t.SQL
	default:
		return slices.Contains([]string{
			"text", "character varying", "name", `"char"`, "boolean", "uuid", "date", "time without time zone",
			"timestamp without time zone", "timestamp with time zone", "inet", "cidr", "macaddr", "money", "oid", "bytea",
		}, base)
	}
}

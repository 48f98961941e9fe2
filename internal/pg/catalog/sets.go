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
	// Retired says why the set is no longer kept, or is empty. A retired set has no view.
	Retired string `json:"retired,omitempty"`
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

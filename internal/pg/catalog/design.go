package catalog

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"congressd/internal/alloc"
)

// Sharding names the engine that spreads a table over several servers.
type Sharding string

// The engines that congressd pushes work down to.
const (
	ForeignShards Sharding = "postgres_fdw"
	CitusShards   Sharding = "citus"
)

// Design is a Spec resolved against the table: every name checked, every default filled in and
// every expression typed. Its SQL fragments are valid under search_path = pg_catalog.
type Design struct {
	Strategy    Strategy    `json:"strategy"`
	Layout      Layout      `json:"layout"`
	Maintenance Maintenance `json:"maintenance"`
	Size        Size        `json:"size"`

	// Inputs are the table's own columns that the sample depends on: those stored, the key and
	// the foreign keys of joins. They are what capture queues.
	Inputs []Column `json:"inputs"`
	// Columns are stored for each sampled row. They include all that Groups and Measures read.
	Columns []Column `json:"columns"`
	// Key identifies a row. It is empty when the table has none.
	Key []Column `json:"key,omitempty"`
	// Groups are the grouping expressions, G in the paper.
	Groups []Expr `json:"groups"`
	// Band, if set, splits each finest group into strata by the size of a measure, and sets its
	// outliers apart. The build chooses it.
	Band     *Expr  `json:"band,omitempty"`
	Measures []Expr `json:"measures,omitempty"`
	Joins    []Join `json:"joins,omitempty"`
	// Moments are the numeric columns that get a measure's totals unasked, but no say in the allocation.
	Moments []Expr `json:"moments,omitempty"`
	// WithoutMoments names the columns that are past the limit on Moments.
	WithoutMoments []string `json:"without_moments,omitempty"`
	// HasMoments is set when the strata view has the mean, variance and kurtosis of all that is Totalled.
	// A sample from before those were kept gains them when it is next built.
	HasMoments bool `json:"has_moments,omitempty"`

	// Outliers is empty, which means off, for a sample whose definition is from before there were any.
	Outliers Outliers `json:"outliers,omitempty"`
	// Limits say which rows are outliers. The build chooses them, and there may be none.
	Limits Limits `json:"limits,omitempty"`

	// Sets are the sets of totals, beside those of the strata.
	Sets []Set `json:"sets,omitempty"`
	// Units are the unit samples.
	Units []Unit `json:"units,omitempty"`
	// RetiredUnits are those that the Spec names, but that are no longer kept.
	RetiredUnits []RetiredUnit `json:"retired_units,omitempty"`
	// Tiered is set when the reserve is a second tier. The views wide_sample and wide_strata are then
	// to sample and reserve together what the views sample and strata are to the sample.
	Tiered bool `json:"tiered,omitempty"`
	// Reserve is the percentage of the table that the two tiers hold together, or 0 with no second.
	Reserve float64 `json:"reserve,omitempty"`
	// Groupings replaces the strategy's own groupings when the user lists some.
	Groupings []Grouping `json:"groupings,omitempty"`
	// Weights are users' own weight vectors, and Emphasis holds the factors that preferences,
	// ranges and recency put on a stratum. Both are float8 expressions over the GID table.
	Weights  []Expr `json:"weights,omitempty"`
	Emphasis []Expr `json:"emphasis,omitempty"`

	// KeyEnforced is set when a unique index vouches for Key.
	KeyEnforced bool `json:"key_enforced,omitempty"`
	// Leaves is set when counts and stored rows are kept by the partition or child table that holds them.
	Leaves bool `json:"leaves,omitempty"`
	// Sharding is empty for a table that lives on one server.
	Sharding Sharding `json:"sharding,omitempty"`
	// Functions are the signatures of the users' functions that the expressions call.
	Functions []string `json:"functions,omitempty"`
	// Dependencies are the objects whose definitions the stored values depend on, also through others.
	Dependencies []Dependency `json:"dependencies,omitempty"`
	// Labels are the enum labels that the expressions name.
	Labels []Label `json:"labels,omitempty"`
	// Settings are those that the stored values depend on, with the values that they were computed
	// under. congress.differing_setting says whether a session's own are as good.
	Settings map[string]string `json:"settings,omitempty"`
	// SearchPath is the one that the Spec's text was written for.
	SearchPath string `json:"search_path"`
	// TableOID tells whether Column.Number still applies: a restore changes both.
	TableOID uint32 `json:"table_oid"`
}

// Dependency names a function, operator, type, collation, text search configuration or relation.
// It stands for all overloads.
type Dependency struct {
	// Catalog is the system catalog that holds it, such as pg_proc.
	Catalog string `json:"catalog"`
	Schema  string `json:"schema"`
	Name    string `json:"name"`
}

// Label is a value of an enum. By its OID a rename is followed.
type Label struct {
	OID  uint32 `json:"oid"`
	Name string `json:"name"`
}

// Grouping is one subset of Groups that the sample is tuned to (paper §4.7).
type Grouping struct {
	Set    alloc.Set `json:"set"`
	Weight float64   `json:"weight"`
}

// FloatCopy returns the name of the stored float8 copy of a numeric column, if it has one.
// Casting a numeric costs more than all the rest of a variance, so it is done once, on storing.
func (d Design) FloatCopy(column string) (string, bool) {
	at := slices.IndexFunc(d.Columns, func(c Column) bool { return c.Name == column })
	if at < 0 || d.Columns[at].Type.Base() != "numeric" {
		return "", false
	}
	return "_f" + strconv.Itoa(at+1), true
}

// Strata returns the expressions whose values make a stratum: the GID table's columns _g1, _g2
// and so on. The band is the last. A house sample has no other, and so one stratum beside its outliers'.
func (d Design) Strata() []Expr {
	groups := d.Groups
	if d.Strategy == House {
		groups = nil
	}
	if d.Band == nil {
		return groups
	}
	return append(slices.Clip(groups), *d.Band)
}

// NewBand returns a Design.Band that an integer expression computes.
func NewBand(text, sql string) *Expr {
	return &Expr{Text: text, SQL: sql, Type: Type{SQL: "integer"}, Equals: "OPERATOR(pg_catalog.=)", Hashable: true}
}

// Totalled returns the expressions that have exact totals, in the columns _m1_count, _m2_count and so on.
func (d Design) Totalled() []Expr { return slices.Concat(d.Measures, d.Moments) }

// MomentNames returns the text of each expression that has moments. It is never nil.
func (d Design) MomentNames() []string {
	names := []string{}
	if d.HasMoments {
		for _, e := range d.Totalled() {
			names = append(names, e.Text)
		}
	}
	return names
}

// Type describes how values are stored and compared.
type Type struct {
	// SQL is the type with its modifier, as format_type prints it. A domain is replaced by its
	// base type, so that no constraint of the application's can fail on a table of ours.
	SQL string `json:"sql"`
	// Collation is the quoted, qualified collation, or empty for the type's default.
	Collation string `json:"collation,omitempty"`
	// Nondeterministic is set when the collation finds different bytes equal.
	Nondeterministic bool `json:"nondeterministic,omitempty"`
}

// Base returns the type without its modifier.
func (t Type) Base() string {
	if open := strings.LastIndexByte(t.SQL, '('); open > strings.LastIndexByte(t.SQL, '"') {
		return t.SQL[:open] + t.SQL[strings.LastIndexByte(t.SQL, ')')+1:]
	}
	return t.SQL
}

// Numeric reports whether the type is one of PostgreSQL's numbers.
func (t Type) Numeric() bool {
	return slices.Contains([]string{"smallint", "integer", "bigint", "numeric", "real", "double precision"}, t.Base())
}

// Integer reports whether the type is one of PostgreSQL's integers.
func (t Type) Integer() bool {
	return slices.Contains([]string{"smallint", "integer", "bigint"}, t.SQL)
}

var shortText = regexp.MustCompile(`^character( varying)?\(([1-9]|[12]\d|3[0-2])\)$`)

// Small reports whether the type's values are never more than about a hundred bytes in practice.
func (t Type) Small() bool {
	return t.Numeric() || shortText.MatchString(t.SQL) || slices.Contains([]string{
		"boolean", "date", "time without time zone", "time with time zone", "timestamp without time zone",
		"timestamp with time zone", "interval", "uuid", "money", "inet", "cidr", "macaddr", "point", "oid",
	}, t.Base())
}

// Declaration returns the type as a column definition writes it.
func (t Type) Declaration() string {
	if t.Collation == "" {
		return t.SQL
	}
	return t.SQL + " COLLATE " + t.Collation
}

// Column is a column of the table or of a joined dimension.
type Column struct {
	// Name is the column's name in the sample: its own, or alias_column for a dimension's.
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Join and Source are the dimension's alias and the column's name there. Both are empty for a
	// column of the table itself.
	Join   string `json:"join,omitempty"`
	Source string `json:"source,omitempty"`
	// Number is the column's attnum, by which a rename is followed.
	Number int16 `json:"number"`
	// Domain is set when the column must be cast to Type.
	Domain bool `json:"domain,omitempty"`
	// Enum is set when Type is an enum. A sample from before there were sets of totals lacks it.
	Enum bool `json:"enum,omitempty"`
	// NotNull is set when, at the last build, constraints proved that no row held a NULL.
	NotNull bool `json:"not_null,omitempty"`
}

// Expr is an immutable expression over a sample's Columns.
type Expr struct {
	// Text is what the user typed, for messages and for matching against queries.
	Text string `json:"text"`
	// SQL is the server's own rendering, with unqualified column names.
	SQL  string `json:"sql"`
	Type Type   `json:"type"`
	// Column is set when the expression is just that column.
	Column string `json:"column,omitempty"`
	// Equals is the type's equality, as in OPERATOR(pg_catalog.=). Grouping expressions have one.
	Equals string `json:"equals,omitempty"`
	// Hashable is set when the type has a seeded hash function that agrees with Equals.
	Hashable bool `json:"hashable,omitempty"`
}

// Join is a many-to-one step to a dimension (paper §2). It is a left join: a row whose foreign key
// is NULL or dangling stays in the sample, with NULL in all of the dimension's columns. The
// referenced columns are always stored, so "they are not NULL" is the inner join.
type Join struct {
	Alias string `json:"alias"`
	// Parent is the alias of the dimension that holds the foreign key, or empty for the table.
	Parent string `json:"parent,omitempty"`
	// From are the parent's columns and To the dimension's, by their names in those relations.
	From []string `json:"from"`
	To   []string `json:"to"`
	// Equals holds the operator for each pair, to be written "to Equals from".
	Equals []string `json:"equals"`
}

// GroupColumn returns the GID table's name for Strata()[i].
func GroupColumn(i int) string { return "_g" + strconv.Itoa(i+1) }

// Columns that maintenance puts beside the table's own.
const (
	// LeafColumn holds the OID of the partition or child table that a row is in.
	LeafColumn = "_congress_leaf"
	// PartialColumn is true for a queued row from which a large value was left out.
	PartialColumn = "_congress_partial"
)

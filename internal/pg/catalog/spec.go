package catalog

// Strategy names the rule that shares a budget among strata.
type Strategy string

// The strategies of paper §4.3–4.6, and the one that minimises error on the measures.
const (
	House         Strategy = "house"
	Senate        Strategy = "senate"
	BasicCongress Strategy = "basic-congress"
	Congress      Strategy = "congress"
	Optimal       Strategy = "optimal"
)

// Layout says where a sampled row's scale factor is stored (paper §5.2).
type Layout string

// Normalized keeps the scale factor in AuxRel; Integrated repeats it in each sampled row.
const (
	Normalized Layout = "normalized"
	Integrated Layout = "integrated"
)

// Maintenance says how a sample follows its table.
type Maintenance string

// A Live sample follows writes through triggers; a Manual one changes only when rebuilt.
const (
	Live   Maintenance = "live"
	Manual Maintenance = "manual"
)

// Capture says what kind of triggers follow a live sample's table.
type Capture string

// AutoCapture takes statement triggers where they are safe, as they cost bulk writes far less. ByRow
// never does, and so uses no temporary files.
const (
	AutoCapture Capture = "auto"
	ByRow       Capture = "row"
)

// The values that each option may take, the usual one first.
var (
	Strategies   = []Strategy{Congress, BasicCongress, Senate, House, Optimal}
	Layouts      = []Layout{Normalized, Integrated}
	Maintenances = []Maintenance{Live, Manual}
	Captures     = []Capture{AutoCapture, ByRow}
)

// Spec is a sample as a user asks for it, by flags or in the config file. Names and expressions
// are SQL text, as typed. A zero field asks for the default. The JSON form is stored in the
// database, and its keys are the config file's.
type Spec struct {
	Name        string      `json:"name,omitempty"`
	Table       string      `json:"table"`
	GroupBy     []string    `json:"group_by"` // an item may itself be a comma-separated list
	Size        string      `json:"size"`     // "1%" or "30000"
	Strategy    Strategy    `json:"strategy,omitempty"`
	Layout      Layout      `json:"layout,omitempty"`
	Maintenance Maintenance `json:"maintenance,omitempty"`
	Columns     []string    `json:"columns,omitempty"`
	Key         []string    `json:"key,omitempty"`
	Seed        int64       `json:"seed,omitempty"`
	OnePass     bool        `json:"one_pass,omitempty"`

	// RefreshEvery is the daemon's schedule for a manual sample, such as "1h".
	RefreshEvery string `json:"refresh_every,omitempty"`
	// MaxBacklog is the number of queued rows past which capture stops.
	MaxBacklog int64 `json:"max_backlog,omitempty"`
	// Capture is the kind of triggers.
	Capture Capture `json:"capture,omitempty"`

	// Measures are numeric expressions whose totals are kept and whose variance earns rows.
	Measures []string `json:"measures,omitempty"`
	// Moments are the numeric columns that get exact totals, in place of the default ones. "none" alone stands for no column.
	Moments []string `json:"moments,omitempty"`
	// Outliers is "auto", "off" or the share of the budget for extreme rows, such as "10%".
	Outliers string `json:"outliers,omitempty"`
	// Time is a date or timestamp column to keep totals over, at grains that the build picks.
	Time string `json:"time,omitempty"`
	// Totals are sets of totals to keep: "origin, departed by day".
	Totals []string `json:"totals,omitempty"`
	// Reserve is the share of the table, such as "5%", that the sample and its reserve hold together.
	Reserve string `json:"reserve,omitempty"`
	// Units are columns or expressions of which some values keep all their rows: "user_id" or "user_id:2%".
	Units []string `json:"units,omitempty"`
	// Joins are dimensions to join in: "origin" (a declared foreign key) or
	// "airports AS o ON o.iata = origin".
	Joins []string `json:"joins,omitempty"`
	// Groupings limits the sample to these groupings, with optional weights: "origin: 3", "()".
	Groupings []string `json:"groupings,omitempty"`
	// Prefer weighs the groups that meet a condition: "origin = 'ATL': 5".
	Prefer []string `json:"prefer,omitempty"`
	// Ranges group by ranges of a number or a date: "distance: ..500, 500..1500 = 2, 1500..".
	Ranges []string `json:"ranges,omitempty"`
	// Recency halves the weight of older rows at a fixed interval: "departed: 90 days".
	Recency string `json:"recency,omitempty"`
	// Weights are users' own weight vectors, as expressions over the grouping columns.
	Weights []string `json:"weights,omitempty"`
}

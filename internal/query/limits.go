package query

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Gate says whether the planner judges answers, where Options.MaxError sets no contract.
type Gate string

// The empty Gate is GateOff, until Options.WithDefaults has chosen.
const (
	// GateAuto lets an estimate through only if a chart of it would look right.
	GateAuto Gate = "auto"
	// GateOff estimates whenever a sample can.
	GateOff Gate = "off"
)

const (
	// DefaultMaxTime is half the minute after which proxies and dashboards commonly give up.
	DefaultMaxTime = 30 * time.Second
	// NoMaxTime is the MaxTime that waits for the table however long it takes.
	NoMaxTime = time.Duration(math.MaxInt64)
)

// WithDefaults returns the options as the command line and the port take them: the gate is on,
// unless a limit is given or the options ask for an estimate.
func (o Options) WithDefaults() Options {
	if o.Gate == "" && o.MaxError == 0 && o.Sample == "" && o.allowsTotals() {
		o.Gate = GateAuto
	}
	if o.Gate == GateAuto {
		o.MaxTime = cmp.Or(o.MaxTime, DefaultMaxTime)
	}
	return o
}

// Judges reports whether an estimate can miss, be it the gate or a contract.
func (o Options) Judges() bool { return o.Gate == GateAuto || o.MaxError > 0 }

// parseMaxError refuses a bare 5, which would allow 500% where 5% was meant.
func parseMaxError(word string) (float64, Gate, error) {
	if gate := Gate(word); gate == "" || gate == GateAuto || gate == GateOff {
		return 0, gate, nil
	}
	if share := parseShare(word); share > 0 && (share < 1 || strings.HasSuffix(word, "%")) {
		return share, "", nil
	}
	return 0, "", fmt.Errorf("the maximum error %q is not a share above 0; write it like 5%% or 0.05, or use auto or off", word)
}

// parseMaxTime takes Go's units and PostgreSQL's min. It refuses a bare number, which the server
// would read as milliseconds and most people as seconds.
func parseMaxTime(word string) (time.Duration, error) {
	switch word {
	case "":
		return 0, nil
	case "off":
		return NoMaxTime, nil
	}
	limit, err := time.ParseDuration(strings.NewReplacer(" ", "", "min", "m").Replace(word))
	if err != nil || limit <= 0 {
		return 0, fmt.Errorf("the maximum time %s is not a duration above 0; write it like 30s, 500ms or 2min, or use off", strconv.Quote(word))
	}
	return limit, nil
}

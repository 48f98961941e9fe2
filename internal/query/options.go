package query

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/estimate"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/rewrite"
)

// OnMiss says what to do with an answer that misses the gate or Options.MaxError.
type OnMiss string

// Recompute, the default, reads the table for the groups that miss, or for all if that is cheaper.
const (
	Recompute OnMiss = "exact"
	Warn      OnMiss = "warn"
	Blank     OnMiss = "blank"
	Fail      OnMiss = "fail"
)

// Options steer a query. The zero value gives estimates in the exact query's columns.
type Options struct {
	// Exact keeps every sample from answering.
	Exact bool `json:"exact,omitempty"`
	// Errors puts a float8 column c_error after each estimated column c.
	Errors bool `json:"errors,omitempty"`
	// ErrorsLast moves those columns behind all the others, for clients that read by position.
	ErrorsLast bool            `json:"errors_last,omitempty"`
	Confidence float64         `json:"confidence,omitempty"`
	Bound      aggregate.Bound `json:"bound,omitempty"`
	Rewriting  plan.Rewriting  `json:"rewrite,omitempty"`
	// Sample names the only sample that may answer.
	Sample string `json:"sample,omitempty"`
	// NoTotals keeps exact totals from answering.
	NoTotals bool `json:"no_totals,omitempty"`
	// MaxError is the largest error that an estimate may have, as a share of it. 0 sets no limit.
	MaxError float64 `json:"max_error,omitempty"`
	Gate     Gate    `json:"gate,omitempty"`
	OnMiss   OnMiss  `json:"on_miss,omitempty"`
	// MaxTime is how long the table may be expected to take, before an estimate that misses is
	// returned instead. 0 sets no limit.
	MaxTime time.Duration `json:"max_time,omitempty"`
	// Stored is set when the SQL will be kept in a view instead of run. Then it does not matter
	// that the transaction has written, or that a sample is stale just now.
	Stored bool `json:"-"`
	// Memory, if set, spares the attempts that have lately missed the gate.
	Memory *Memory `json:"-"`
}

// Set reads one option as people write it. The names are mode, errors, confidence, bound, rewrite,
// sample, totals, max_error, max_time and on_miss. An empty value asks for the default, and an error
// changes nothing.
func (o *Options) Set(name, value string) error {
	next := *o
	word := strings.ToLower(strings.TrimSpace(value))
	var err error
	switch name {
	case "mode":
		if next.Exact = word == "exact"; !next.Exact && word != "" && word != "auto" && word != "approximate" {
			err = fmt.Errorf("unknown mode %q; use auto or exact", value)
		}
	case "errors":
		err = next.setErrors(word)
	case "totals":
		var on bool
		on, err = parseSwitch(name, word, true)
		next.NoTotals = !on
	case "confidence":
		next.Confidence, err = parseConfidence(word)
	case "bound":
		next.Bound, err = parseBound(word)
	case "rewrite":
		next.Rewriting, err = parseRewriting(word)
	case "sample":
		if next.Sample = ""; word != "" {
			next.Sample, err = pgsql.ParseName(value)
		}
	case "max_error":
		next.MaxError, next.Gate, err = parseMaxError(word)
	case "max_time":
		next.MaxTime, err = parseMaxTime(word)
	case "on_miss":
		next.OnMiss, err = parseOnMiss(word)
	default:
		err = fmt.Errorf("unknown option %q", name)
	}
	if err == nil {
		*o = next
	}
	return err
}

func (o *Options) setErrors(word string) error {
	o.ErrorsLast = word == "last"
	on, err := parseSwitch("errors", word, false)
	if err != nil && !o.ErrorsLast {
		return fmt.Errorf("errors is %q; use on or off, or last to put the error columns after all others", word)
	}
	o.Errors = on || o.ErrorsLast
	return nil
}

func parseSwitch(name, word string, standard bool) (bool, error) {
	switch word {
	case "":
		return standard, nil
	case "on", "true", "yes", "1":
		return true, nil
	case "off", "false", "no", "0":
		return false, nil
	}
	return false, fmt.Errorf("%s is %q; use on or off", name, word)
}

// parseShare reads "5%" or "0.05". It returns NaN for anything else.
func parseShare(word string) float64 {
	number, percent := strings.CutSuffix(word, "%")
	if number = strings.TrimSpace(number); percent {
		number += "e-2" // 99.9/100 would not be the float nearest to 0.999
	}
	share, err := strconv.ParseFloat(number, 64)
	if err != nil || math.IsInf(share, 0) {
		return math.NaN()
	}
	return share
}

func parseConfidence(word string) (float64, error) {
	if word == "" {
		return 0, nil
	}
	if share := parseShare(word); share > 0 && share < 1 {
		return share, nil
	}
	return 0, fmt.Errorf("confidence %q is not between 0 and 1; write it like 0.95 or 95%%", word)
}

func parseRewriting(word string) (plan.Rewriting, error) {
	return parseChoice("rewriting", word, plan.Fastest, plan.Integrated, plan.NestedIntegrated, plan.Normalized, plan.KeyNormalized)
}

func parseBound(word string) (aggregate.Bound, error) {
	return parseChoice("bound", word, aggregate.Auto, aggregate.Normal, aggregate.Chebyshev, aggregate.Hoeffding)
}

// parseChoice returns the choice of that name, or the first if the name is empty.
func parseChoice[T ~string](what, name string, choices ...T) (T, error) {
	if name == "" {
		return choices[0], nil
	}
	if slices.Contains(choices, T(name)) {
		return T(name), nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return "", fmt.Errorf("unknown %s %q; use one of %s", what, name, strings.Join(names, ", "))
}

func parseOnMiss(word string) (OnMiss, error) {
	switch action := OnMiss(word); action {
	case "":
		return Recompute, nil
	case Recompute, Warn, Blank, Fail:
		return action, nil
	}
	return "", fmt.Errorf("%q is not a way to handle a missed error limit; use exact, warn, blank or fail", word)
}

// Percent writes a share such as 0.05 as 5%, to three digits or as many as it takes not to reach 100%.
func Percent(share float64) string {
	for digits := 3; ; digits++ {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(100*share, 'g', digits, 64), 64)
		if rounded != 100 || share >= 1 || digits == 17 {
			return strconv.FormatFloat(rounded, 'f', -1, 64) + "%"
		}
	}
}

// check refuses options that did not come through Set.
func (o Options) check() error {
	_, boundErr := parseBound(string(o.Bound))
	_, rewritingErr := parseRewriting(string(o.Rewriting))
	if !(o.Confidence >= 0 && o.Confidence < 1) {
		return fmt.Errorf("confidence %v is not between 0 and 1; write it like 0.95", o.Confidence)
	}
	return cmp.Or(boundErr, rewritingErr)
}

// allowsTotals reports whether an estimate was not asked for.
func (o Options) allowsTotals() bool {
	return !o.NoTotals && cmp.Or(o.Rewriting, plan.Fastest) == plan.Fastest
}

func (o Options) forPlanner() plan.Options {
	return plan.Options{Sample: o.Sample, NoTotals: o.NoTotals, Rewriting: o.Rewriting}
}

func (o Options) forEstimator(errors bool) estimate.Options {
	return estimate.Options{Errors: errors, Bound: o.Bound, Confidence: o.Confidence}
}

// forRewriter asks for the columns that Run needs to judge an answer, and to mend it.
func (o Options) forRewriter() rewrite.Options {
	options := rewrite.Options{Errors: o.Errors, Diagnostics: true}
	if o.Judges() {
		options.Errors = o.Errors || o.OnMiss == Blank
		options.Keys = o.recomputes()
	}
	return options
}

func (o Options) recomputes() bool { return o.OnMiss == Recompute || o.OnMiss == "" }

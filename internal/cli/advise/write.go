package advise

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"congressd/internal/cli/config"
	"congressd/internal/query"
	"congressd/internal/sample/choose"
	"congressd/internal/text"
)

// YAML returns the advice as a config file. Its comments say what each part is for, and what becomes of each query.
func (a Advice) YAML() string {
	var samples []choose.Choices
	for _, p := range a.Proposals {
		choices := choose.Choices{Spec: p.Spec, Basis: p.Basis}
		for _, c := range p.Choices {
			choices.Made = append(choices.Made, c.Choice)
		}
		samples = append(samples, choices)
	}
	var out strings.Builder
	out.WriteString(config.FormatAll([]string{a.summary(), a.Target.String()}, samples))
	out.WriteString("# Each query, with its share of the workload's time:\n")
	for _, o := range dearestFirst(a.Outcomes) {
		fmt.Fprintf(&out, "# - %s\n", text.Safe(oneLine(fmt.Sprintf("%s (%s): %s", o.Origin, percent(o.Share), o.verdict()))))
	}
	return out.String()
}

func dearestFirst(outcomes []Outcome) []Outcome {
	return slices.SortedStableFunc(slices.Values(outcomes), func(a, b Outcome) int { return cmp.Compare(b.Share, a.Share) })
}

func (a Advice) summary() string {
	basis := "the server's costs"
	if a.Timed {
		basis = "the times in pg_stat_statements"
	}
	return fmt.Sprintf("This answers %s of %s, and saves about %s of their time, by %s.",
		text.Count(len(a.Outcomes)-len(a.Unhelped())), text.Plural(len(a.Outcomes), "query", "queries"), percent(a.Saved), basis)
}

// Unhelped returns the queries that the table would still answer, the dearest first.
func (a Advice) Unhelped() []Outcome {
	return slices.DeleteFunc(dearestFirst(a.Outcomes), func(o Outcome) bool { return o.Source != query.Exact })
}

func (o Outcome) verdict() string {
	switch o.Source {
	case query.FromTotals:
		return "exact, from " + o.Description
	case query.FromSample:
		return fmt.Sprintf("± %s, from %s", percent(o.Error), o.Description)
	default:
		return "not helped, since " + o.Reason
	}
}

// String says what the samples are sized for.
func (t Target) String() string {
	if t.contract() {
		return fmt.Sprintf("Sized for an error of at most %s, at %s confidence, in %s of each query's groups.",
			query.Percent(t.MaxError), query.Percent(t.Confidence), query.Percent(t.Groups))
	}
	return fmt.Sprintf("Sized for the planner's gate: an overall error of at most %s, at %s confidence.", query.Percent(t.limit()), query.Percent(t.Confidence))
}

package query

import (
	"context"
	"errors"
	"slices"
)

// Explanation says what would answer a query, and why nothing better would.
type Explanation struct {
	Source Source `json:"source"`
	Sample string `json:"sample"`
	// Description names what is read, as in "sample flights and its reserve".
	Description string `json:"description"`
	// Reason is as in Answer.
	Reason string `json:"reason"`
	// Rejections has the sources that rank higher, the best first.
	Rejections []Rejection `json:"rejected"`
	Warnings   []string    `json:"warnings,omitempty"`

	// Answer is the outcome of the trial. It has no rows where none were needed to decide.
	Answer *Answer `json:"-"`
	// SQL is the statement that would give the answer, perhaps with more columns.
	SQL string `json:"-"`
}

// Explain decides as Run does, and so tries totals and samples, but it does not run the exact query.
// Its error is the session's.
func (p *Plan) Explain(ctx context.Context, session Session, binding Binding) (*Explanation, error) {
	binding.ResultFormats = nil
	e := &execution{Plan: p, session: session, binding: binding, dry: true}
	answer, err := e.answer(ctx)
	if missed, ok := errors.AsType[*MissError](err); ok {
		answer, err = e.fromTable(e.missed.Rejection)
		if err == nil {
			answer.Warnings = []string{"the query would fail, as it is set to on a miss: " + missed.miss}
		}
	}
	if err != nil {
		return nil, err
	}
	x := &Explanation{
		Source: answer.Source, Sample: answer.Sample, Description: "the table", Reason: answer.Reason,
		Rejections: []Rejection{}, Warnings: answer.Warnings, Answer: answer, SQL: answer.SQL,
	}
	if answer.from != nil {
		x.Description = answer.from.description()
		x.SQL = answer.statement
	}
	for _, rejection := range e.rejections() {
		isBetter := rankOf(rejection.Source) < rankOf(x.Source) || slices.Contains(e.declined, rejection)
		if isBetter && rejection.Cause != Cheap && !slices.Contains(x.Rejections, rejection) {
			x.Rejections = append(x.Rejections, rejection)
		}
	}
	return x, nil
}

// Lines returns the rejections for people to read, each with what would help.
func (x *Explanation) Lines() (lines []string) {
	for _, rejection := range x.Rejections {
		what := "sample"
		if rejection.Source == FromTotals {
			what = "totals"
		}
		if rejection.Sample != "" && rejection.Source == FromTotals {
			what = "the totals of sample"
		}
		if rejection.Sample != "" {
			what += " " + rejection.Sample
		}
		lines = append(lines, "not "+what+": "+rejection.Reason)
		if rejection.Help != "" {
			lines = append(lines, "  "+DescribeHelp(rejection.Help))
		}
	}
	return lines
}

// DescribeHelp says what to do with the flag in a Help.
func DescribeHelp(flag string) string { return "a sample made with " + flag + " would help" }

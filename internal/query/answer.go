package query

import (
	"errors"
	"fmt"

	"congressd/internal/text"
)

// Answer is the outcome of a Plan.
type Answer struct {
	Source Source
	// Sample names the samples whose rows or totals answered.
	Sample string
	// Reason says why the source is Exact, or why some groups were computed exactly.
	Reason string
	// Cause is set when the source is Exact.
	Cause Cause
	// Help is the flag of "congressd create" that would give a better answer, if one is known.
	Help string
	// SQL is set when the source is Exact, for the caller to run with the same parameters. If the
	// plan has Fields, these are its columns, with 0 for each error.
	SQL string
	// Rows holds any other answer, shaped as the plan's Fields and in the formats asked for.
	Rows [][][]byte
	Accuracy
	// Freshness is zero when the source is Exact.
	Freshness
	// Warnings must reach the user.
	Warnings []string

	from candidate
	// statement is the SQL that gave the rows, or in a dry run would.
	statement string
	// amended is set when the rows are not simply those of the candidate's standalone SQL.
	amended bool
}

// Accuracy says how far an estimated answer can be trusted. Its shares are +Inf where they are unknown.
type Accuracy struct {
	// OverallError is √Σ error² ÷ √Σ estimate² over the rows, for the worst column.
	OverallError float64
	// WorstError is the largest error as a share of its estimate, which need not be a selected one.
	WorstError float64
	// VagueRows counts the rows with an error that is unknown, or no smaller than its estimate.
	VagueRows int
	// UnseenRows is the size up to which a group may be missing, or 0 if none can be.
	UnseenRows int64
	// UnseenUnit is set when that size is not in rows, but in values of this unit.
	UnseenUnit string
}

// DescribeError says in a few words how rough an estimated answer is.
func (a *Answer) DescribeError(confidence float64) string {
	at := " at " + Percent(confidence) + " confidence"
	switch {
	case a.OverallError >= 1 || a.VagueRows > 0 && a.VagueRows == len(a.Rows):
		return "its error is unknown, or as large as the estimates"
	case a.VagueRows > 0:
		return fmt.Sprintf("overall error %s%s, but in %s of %s the error is unknown or as large as the estimate",
			Percent(a.OverallError), at, text.Count(a.VagueRows), text.Plural(len(a.Rows), "row", "rows"))
	}
	return fmt.Sprintf("largest relative error %s, overall error %s%s", Percent(a.WorstError), Percent(a.OverallError), at)
}

// DescribeUnseen says how large a missing group could be, or returns "" if none can be missing.
func (a Accuracy) DescribeUnseen() string {
	if a.UnseenRows == 0 {
		return ""
	}
	counted := "rows"
	if a.UnseenUnit != "" {
		counted = "values of " + a.UnseenUnit
	}
	return "a group of up to about " + text.Count(a.UnseenRows) + " " + counted + " may be missing"
}

// SQLFor returns a statement that gives the rows of an answer that is not Exact, in the columns of
// Fields. It returns "" if there is none.
func (p *Plan) SQLFor(answer *Answer) (string, error) {
	if answer.amended {
		return "", nil
	}
	sql, err := answer.from.standalone(p.options.forEstimator(p.options.Errors))
	if _, declined := errors.AsType[*Rejection](err); declined {
		return "", nil
	}
	return sql, err
}

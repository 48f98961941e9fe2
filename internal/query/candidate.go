package query

import (
	"context"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/estimate"
)

// candidate is one way to answer a query without reading its table. All of a plan's candidates
// give the plan's Fields.
type candidate interface {
	source() Source
	// samples are those whose rows or totals it reads.
	samples() []*catalog.Sample
	// description names what it reads, as in "the totals of sample flights by origin".
	description() string
	// attempt answers the query, or declines with a *Rejection.
	attempt(ctx context.Context, e *execution) (*Answer, error)
	// standalone returns SQL that any client can run, or a *Rejection if there is none.
	standalone(options estimate.Options) (string, error)
}

// Cause is the kind of reason for which the table answers.
type Cause string

// The causes are few and fixed, so that they can label a metric.
const (
	// Asked is for Options.Exact.
	Asked Cause = "asked"
	// Cheap means that the server's own plan costs about as little as any other source.
	Cheap Cause = "cheap"
	// Unsupported means that nothing stored can answer: for the query's shape, or for a sample's state.
	Unsupported Cause = "unsupported"
	// OwnWrite means that the samples may lack something that the session wrote.
	OwnWrite Cause = "own_write"
	// Rough, MissingGroups and CutInDoubt are the ways for an estimate to miss.
	Rough         Cause = "rough"
	MissingGroups Cause = "missing_groups"
	CutInDoubt    Cause = "cut_in_doubt"
	// Failed means that the attempt drew an error.
	Failed Cause = "failed"
)

// Causes lists every Cause.
var Causes = []Cause{Asked, Cheap, Unsupported, OwnWrite, Rough, MissingGroups, CutInDoubt, Failed}

// Rejection says why a source does not answer a query.
type Rejection struct { //nolint:errname // It is first of all an item of a report.
	Source Source `json:"source"`
	// Sample names the samples concerned, if any.
	Sample string `json:"sample,omitempty"`
	Reason string `json:"reason"`
	// Help is the flag of "congressd create" that would let the source answer, if one would.
	Help string `json:"help,omitempty"`
	// Cause is Unsupported if empty.
	Cause Cause `json:"-"`
}

func (r *Rejection) Error() string { return r.Reason }

// sampleNames joins the samples' names with commas.
func sampleNames(samples []*catalog.Sample) string {
	var names []string
	for _, sample := range samples {
		if !slices.Contains(names, sample.Name) {
			names = append(names, sample.Name)
		}
	}
	return strings.Join(names, ", ")
}

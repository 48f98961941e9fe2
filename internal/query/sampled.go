package query

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/rewrite"
	"congressd/internal/query/sqltree"
)

// sampleCandidate answers each aggregate from its own source: sampled rows, or totals.
type sampleCandidate struct {
	plan   *Plan
	chosen *plan.Plan
	// offers is set if sets of totals may give some of the aggregates.
	offers *cells.Offers
	// narrow is set for a candidate that reads the reserve too, and is the one that does not. That
	// one then has hasWide set.
	narrow  *sampleCandidate
	hasWide bool

	// These are set by build. shown has the index of each of the plan's Fields among the rewritten columns.
	estimates *estimate.Estimates
	rewritten *rewrite.Statement
	shown     []int
}

// build estimates and rewrites. Its error is an *analyze.RefusalError.
func (c *sampleCandidate) build() (err error) {
	audit := estimate.Report
	if c.plan.options.Judges() {
		audit = estimate.Contest
	}
	if c.estimates, c.rewritten, err = c.print(audit); err == nil {
		c.shown = shownColumns(c.rewritten.Columns, c.plan.options)
	}
	return err
}

func (c *sampleCandidate) print(audit estimate.Audit) (*estimate.Estimates, *rewrite.Statement, error) {
	options := c.plan.options.forEstimator(true)
	options.Audit = audit
	estimates, err := estimate.Derive(estimate.Request{Plan: c.chosen, Options: options})
	if err != nil {
		return nil, nil, err
	}
	rewritten, err := rewrite.Print(rewrite.Request{Estimates: estimates, Options: c.plan.options.forRewriter()})
	return estimates, rewritten, err
}

// first returns the candidate if it is built, and otherwise that of the first tier, which always is.
func (c *sampleCandidate) first() *sampleCandidate {
	if c.estimates == nil {
		return c.narrow
	}
	return c
}

func (c *sampleCandidate) source() Source             { return c.first().estimates.Source }
func (c *sampleCandidate) samples() []*catalog.Sample { return c.first().estimates.Samples }

func (c *sampleCandidate) description() string {
	var names []string
	for _, scan := range c.scans() {
		names = sqltree.AppendNew(names, scan.Describe())
	}
	return strings.Join(names, ", and ")
}

// scans returns all that read something stored, those of estimates first.
func (c *sampleCandidate) scans() (scans []*plan.Scan) {
	for _, choice := range c.chosen.Choices {
		scans = append(scans, choice.Candidates[0].Leaves()...)
	}
	slices.SortStableFunc(scans, func(a, b *plan.Scan) int { return rankOf(b.Source) - rankOf(a.Source) })
	return scans
}

// rows returns about how many sampled rows an attempt reads.
func (c *sampleCandidate) rows() (rows float64) {
	for _, scan := range c.scans() {
		if scan.Source == FromSample {
			rows += float64(scan.Rows())
		}
	}
	return rows
}

// cost returns that of an attempt, in the server's units.
func (c *sampleCandidate) cost() float64 { return atOnceCost + costPerSampledRow*c.rows() }

// attempt declines with a *miss if there is an estimate, but it is not good enough.
func (c *sampleCandidate) attempt(ctx context.Context, e *execution) (*Answer, error) {
	if c.rewritten == nil {
		if err := c.build(); err != nil {
			return nil, declineRefusal(err)
		}
	}
	if e.dry && !e.options.Judges() {
		return &Answer{Source: c.source(), statement: c.rewritten.SQL}, nil
	}
	found, err := c.run(ctx, e, c.rewritten)
	if err != nil {
		return nil, err
	}
	if rejection := c.listsUnits(found); rejection != nil {
		return nil, rejection
	}
	lacking, missed, err := e.judge(ctx, c, found)
	if err != nil {
		return nil, err
	} else if missed != nil {
		return nil, missed
	}
	if found, err = c.withoutContenders(ctx, e, found); err != nil {
		return nil, err
	}
	return c.answer(found, lacking), nil
}

func declineRefusal(err error) error {
	if refusal, ok := errors.AsType[*analyze.RefusalError](err); ok {
		return &Rejection{Source: FromSample, Reason: refusal.Reason}
	}
	return err
}

// withoutContenders returns the rows as the query's own cuts give them.
func (c *sampleCandidate) withoutContenders(ctx context.Context, e *execution, found *findings) (*findings, error) {
	if found.doubt == 0 {
		return found, nil
	}
	_, plain, err := c.print(estimate.Report)
	if err != nil {
		return nil, declineRefusal(err)
	}
	return c.run(ctx, e, plain)
}

func (c *sampleCandidate) standalone(options estimate.Options) (string, error) {
	estimates, err := estimate.Derive(estimate.Request{Plan: c.chosen.Standalone(), Options: options})
	if err != nil {
		return "", err
	}
	statement, err := rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{Errors: options.Errors}})
	if err != nil {
		return "", err
	}
	return c.plan.inFieldOrder(statement.SQL, c.shown)
}

// run runs a rewriting of the plan's statement. Columns that the caller will not see come as text.
func (c *sampleCandidate) run(ctx context.Context, e *execution, rewritten *rewrite.Statement) (*findings, error) {
	found := &findings{sql: rewritten.SQL, columns: rewritten.Columns, formats: make([]int16, len(rewritten.Columns))}
	for i, at := range c.shown {
		found.formats[at] = formatOf(e.binding, i)
	}
	result, err := e.session.Query(ctx, e.statement(rewritten.SQL, found.formats))
	if err != nil {
		return nil, err
	}
	for i, at := range c.shown {
		if at < len(result.FieldDescriptions) && result.FieldDescriptions[at].DataTypeOID != e.Fields[i].DataTypeOID {
			return nil, errShape
		}
	}
	found.rows = result.Rows
	return found, found.read()
}

// answer drops the columns that the caller did not ask for.
func (c *sampleCandidate) answer(found *findings, lacking shortfall) *Answer {
	answer := &Answer{Source: c.source(), Rows: found.rows, Warnings: slices.Clone(c.estimates.Notes), statement: found.sql}
	answer.Accuracy = Accuracy{OverallError: found.overall(), WorstError: found.worst(), VagueRows: len(found.past(math.Nextafter(1, 0)))}
	if !lacking.none {
		answer.UnseenRows = found.unseenRows(c.plan.options.confidence())
		answer.UnseenUnit = c.unseenUnit()
	}
	if len(found.rows) == 0 && c.source() == FromSample && !c.plan.options.Judges() && (c.estimates.Cuts || !c.estimates.Complete) {
		answer.OverallError = math.Inf(1)
	}
	if c.mayLackGroups(found, lacking) {
		answer.Warnings = append(answer.Warnings, missingGroups)
	}
	shown := make([][]byte, len(c.shown))
	for i, row := range found.rows {
		for to, from := range c.shown {
			shown[to] = row[from]
		}
		answer.Rows[i] = row[:copy(row, shown)]
	}
	return answer
}

// Package advise proposes samples for a workload of queries.
//
// It puts each query through the steps of package query as if its tables had samples and totals, and notes
// what sets and units it would need, and what it groups by, filters on and aggregates. It tries that on a pilot of each
// table, to forecast the size at which an estimate would pass. Package choose then fits a design to those
// needs, within a budget of disk. It changes nothing, reads no table whole, and needs no congress schema.
package advise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
	"congressd/internal/sample/choose"
	"congressd/internal/text"
)

// Advice is a proposal for each table that would gain from one, and what becomes of each query.
type Advice struct {
	Target Target `json:"-"`
	// Timed is set when the shares are of recorded times, and not of the server's costs.
	Timed bool `json:"timed"`
	// Saved is the share of the workload's time that all proposals save.
	Saved     float64    `json:"saved"`
	Proposals []Proposal `json:"samples"`
	Outcomes  []Outcome  `json:"queries"`
}

// Proposal is one sample, with what to expect of it.
type Proposal struct {
	Spec catalog.Spec `json:"config"`
	// Basis says what is known of the table.
	Basis string  `json:"basis"`
	Saved float64 `json:"saved"`
	// Bytes is the disk space that it takes.
	Bytes   int64    `json:"bytes"`
	Choices []Choice `json:"choices"`
}

// Choice is one part of a proposal, with the share of the workload's time that the answers from it save.
type Choice struct {
	choose.Choice
	Saved float64 `json:"saved"`
}

// Outcome is what the proposals do for one query.
type Outcome struct {
	Origin string `json:"origin"`
	// Share is its part of the workload's time, and Saved the part of that time which it would save.
	Share  float64      `json:"share"`
	Saved  float64      `json:"saved"`
	Source query.Source `json:"source"`
	// Description names what would answer, and Reason says why nothing would.
	Description string `json:"description,omitempty"`
	Reason      string `json:"reason,omitempty"`
	// Error is what to expect of an estimate, by the target's measure.
	Error float64 `json:"error,omitempty"`
}

// Progress is told of each of a few stages, and often of how far that has come.
type Progress func(stage, detail string)

// nth says which of some things is being worked on.
func nth(what string, index, count int) string {
	return fmt.Sprintf("%s %s of %s", what, text.Count(index+1), text.Count(count))
}

// Advise returns no proposal if nothing would answer any query.
func Advise(ctx context.Context, conn *pgx.Conn, workload []Query, target Target, progress Progress) (Advice, error) {
	planner, err := newPlanner(ctx, conn)
	if err != nil {
		return Advice{}, err
	}
	s, err := planner.survey(ctx, workload, progress)
	if err != nil {
		return Advice{}, err
	}
	proposals := map[*table]Proposal{}
	saves := false
	for i, t := range s.tables {
		stage := fmt.Sprintf("looking at %s, %s", t.ShortName, nth("table", i, len(s.tables)))
		p := &proposer{conn: conn, table: t, target: target, progress: func(detail string) { progress(stage, detail) }}
		proposal, err := p.propose(ctx)
		if fatal(ctx, conn, err) {
			return Advice{}, err
		} else if err != nil {
			t.decline(fmt.Sprintf("%s: %v", t.ShortName, err))
			continue
		}
		proposals[t] = proposal
		saves = saves || proposal.Saved > 0
	}

	advice := Advice{Target: target, Timed: slices.ContainsFunc(workload, func(q Query) bool { return q.Recorded }), Proposals: []Proposal{}, Outcomes: []Outcome{}}
	names := map[string]bool{}
	for _, t := range s.tables {
		proposal, made := proposals[t]
		if !made {
			continue
		}
		// A small table may stand in for a large one, unless others show that the database has its real size.
		if proposal.Saved == 0 && !target.contract() && (saves || t.scanned.Rows >= choose.LeastRows) {
			t.decline(cheapTable)
			continue
		}
		if names[t.Name] {
			proposal.Spec.Name = pgsql.Display(pgsql.Clip(t.Schema + "_" + t.Name))
		}
		names[t.Name] = true
		advice.Proposals = append(advice.Proposals, proposal)
		advice.Saved += proposal.Saved
	}
	for _, st := range s.statements {
		advice.Outcomes = append(advice.Outcomes, st.outcome())
	}
	return advice, nil
}

// decline leaves all the table's queries to the table. Those that have a reason keep it.
func (t *table) decline(reason string) {
	for _, a := range t.asks {
		a.result = result{reason: cmp.Or(a.result.reason, reason)}
	}
}

func (st *statement) outcome() Outcome {
	o := Outcome{Origin: st.Origin, Share: st.share, Source: query.Exact, Reason: st.reason}
	var sources []string
	for _, a := range st.asks {
		r := a.result
		if r.via == "" {
			o.Reason = cmp.Or(o.Reason, r.reason)
			continue
		}
		sources = append(sources, r.via)
		o.Saved += r.saved
		o.Error = max(o.Error, r.err)
		if r.Estimated() {
			o.Source = query.FromSample
		} else if o.Source == query.Exact {
			o.Source = query.FromTotals
		}
	}
	if sources != nil {
		o.Description = strings.Join(sources, ", and ")
		o.Reason = ""
	}
	return o
}

// fatal tells a lost connection or an interrupt from a fault in one query or table.
func fatal(ctx context.Context, conn *pgx.Conn, err error) bool {
	return err != nil && (ctx.Err() != nil || conn.IsClosed() || errors.Is(err, pgsql.ErrUnwatched) || pgsql.Code(err) == pgerrcode.QueryCanceled)
}

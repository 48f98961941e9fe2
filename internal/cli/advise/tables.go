package advise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/sqltree"
	"congressd/internal/text"
)

// statement is a query of the workload with what it costs, and what it asks of its tables.
type statement struct {
	Query
	// cost is that of one call, in the server's units, and share its calls' part of the workload's.
	cost, share float64
	asks        []*ask
	// reason says why it asks nothing.
	reason string
}

// ask is what one statement asks of one table.
type ask struct {
	*statement
	// part is how much of the statement's cost goes to the table, taken to be its share of the rows that are read.
	part float64
	// ways are those for totals to answer, unless noTotals says why there are none.
	ways     [][]need
	noTotals string
	// An estimate would take uses from the sampled rows, byUnit from a unit sample, and the rest from sets, each part of
	// beside in one of its ways. noSample says why there would be none.
	uses     []use
	byUnit   []unitUse
	beside   [][][]need
	noSample string

	result result
}

// need is a cells.Need with its measures as terms.
type need struct {
	cells.Need
	measures []term
}

func (a *ask) weight() float64 { return a.share * a.part }

// importance is the root of the weight. So the dearest queries come first, but one that a poor estimate has made
// a hundred times too dear does not starve the rest, and nor does one that really is.
func (a *ask) importance() float64 { return math.Sqrt(max(a.weight(), math.SmallestNonzeroFloat32)) }

func (a *ask) tableCost() float64 { return a.cost * a.part }

// table is a relation to sample, with all that the workload asks of it.
type table struct {
	*relation
	// asks has the dearest first.
	asks  []*ask
	joins []*join
}

func (t *table) weight() float64 {
	total := 0.0
	for _, a := range t.asks {
		total += a.weight()
	}
	return total
}

// survey is a workload as the planner sees it.
type survey struct {
	*planner
	statements []*statement
	// tables has the dearest first.
	tables []*table
}

// survey asks the planner about each query, and sorts what they need by the table to sample.
func (p *planner) survey(ctx context.Context, workload []Query, progress Progress) (*survey, error) {
	s := &survey{planner: p}
	total := 0.0
	for i, q := range workload {
		progress("asking the planner about "+text.Plural(len(workload), "statement", "statements"), nth("number", i, len(workload)))
		st := &statement{Query: q}
		err := s.add(ctx, st)
		switch {
		case fatal(ctx, p.conn, err):
			return nil, err
		case q.Recorded && (errors.Is(err, errNoAggregate) || errors.Is(err, errNoTable)):
			continue
		case err != nil:
			st.reason = err.Error()
		}
		s.statements = append(s.statements, st)
		total += st.cost * st.Calls
	}
	for _, st := range s.statements {
		if total > 0 {
			st.share = st.cost * st.Calls / total
		}
	}
	for _, t := range s.tables {
		slices.SortStableFunc(t.asks, func(a, b *ask) int { return cmp.Compare(b.weight(), a.weight()) })
	}
	slices.SortStableFunc(s.tables, func(a, b *table) int { return cmp.Compare(b.weight(), a.weight()) })
	return s, nil
}

// add notes what a statement costs and asks. Its error says why it asks nothing.
func (s *survey) add(ctx context.Context, st *statement) error {
	if st.Recorded {
		st.cost = query.CostOfTime(time.Duration(float64(st.Time) / st.Calls))
	}
	parsed, err := analyze.Parse(st.SQL)
	switch {
	case err != nil:
		return err
	case parsed.Reason != "" && st.Recorded:
		return errNoAggregate
	case parsed.Reason != "":
		return errors.New(parsed.Reason)
	}
	found, err := s.find(ctx, parsed)
	if !st.Recorded && (err == nil || errors.Is(err, errNoAggregate)) {
		var costErr error
		st.cost, costErr = s.cost(ctx, parsed)
		err = cmp.Or(costErr, err)
	}
	switch {
	case err != nil:
		return err
	case !found.answerable():
		return errors.New(neither(found.noTotals, found.noSample))
	}
	s.addAsks(st, found)
	return nil
}

// cost returns the server's estimate. With parameters there is none, and the statement is taken to read its tables whole.
func (s *survey) cost(ctx context.Context, parsed *analyze.Statement) (cost float64, err error) {
	if !hasParameters(parsed) {
		return query.TableCost(ctx, query.NewSession(s.conn.PgConn()), parsed.Exact)
	}
	for _, name := range parsed.Relations {
		cost += s.catalog.relations[name].scanned.Cost
	}
	return cost, nil
}

func (s *survey) addAsks(st *statement, found analysis) {
	asks := map[*table]*ask{}
	askOf := func(r *relation) (*table, *ask) {
		t := s.tableOf(r)
		if asks[t] == nil {
			asks[t] = &ask{statement: st, part: s.part(found.query, r), noTotals: found.noTotals, noSample: found.noSample}
			t.asks = append(t.asks, asks[t])
			st.asks = append(st.asks, asks[t])
		}
		return t, asks[t]
	}
	if found.ways != nil {
		_, a := askOf(found.largest)
		a.ways = waysOf(found.ways, found, found.largest, st.Recorded)
	}
	for _, l := range found.leaves {
		t, a := askOf(s.catalog.byOID[l.Table.Relation.OID])
		writer := termWriter{analysis: found, star: t.follow(l.Block, s.catalog.byOID), recorded: st.Recorded}
		switch {
		case l.ways != nil:
			a.beside = append(a.beside, waysOf(l.ways, found, t.relation, st.Recorded))
		case l.units != nil:
			a.byUnit = append(a.byUnit, unitUseOf(l, writer))
		default:
			a.uses = append(a.uses, useOf(l.Grouping, writer))
		}
	}
}

// waysOf gives the measures of some needs as terms of their table.
func waysOf(ways [][]cells.Need, found analysis, of *relation, recorded bool) [][]need {
	writer := termWriter{analysis: found, star: star{}, recorded: recorded}
	for _, source := range found.query.Tables {
		if source.Relation.OID == of.OID {
			writer.star[source.Alias] = nil
		}
	}
	all := make([][]need, len(ways))
	for i, way := range ways {
		for _, n := range way {
			written := need{Need: n}
			for _, measure := range n.Measures {
				written.measures = append(written.measures, writer.term(measure))
			}
			all[i] = append(all[i], written)
		}
	}
	return all
}

func (s *survey) tableOf(r *relation) *table {
	at := slices.IndexFunc(s.tables, func(t *table) bool { return t.relation == r })
	if at < 0 {
		at = len(s.tables)
		s.tables = append(s.tables, &table{relation: r})
	}
	return s.tables[at]
}

// part returns a relation's share of the rows in all that a query reads.
func (s *survey) part(q *analyze.Query, of *relation) float64 {
	var read []*relation
	for _, source := range q.Tables {
		read = sqltree.AppendNew(read, s.catalog.byOID[source.Relation.OID])
	}
	rows := 0.0
	for _, r := range read {
		rows += max(1, r.scanned.Rows)
	}
	return max(1, of.scanned.Rows) / rows
}

// neither gives the reasons of both sources as one.
func neither(noTotals, noSample string) string {
	if noTotals == "" || noSample == "" || noTotals == noSample {
		return cmp.Or(noSample, noTotals)
	}
	return fmt.Sprintf("%s; and %s", noSample, noTotals)
}

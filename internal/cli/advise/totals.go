package advise

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/cells"
	"congressd/internal/sample/choose"
	"congressd/internal/sample/design"
)

// These are shares of a query's rows, in the buckets that it cuts.
const (
	// fewCut are read by an index in a fortieth of the query's time, and mostCut in a fifth.
	fewCut  = 0.025
	mostCut = 0.2
	// fewProrated pass the gate even in a series of those very buckets, where the overall error is the
	// root of the share. mostProrated pass where the groups are wider.
	fewProrated  = 0.01
	mostProrated = 0.05
)

const (
	// rangeEnds is how many buckets a range cuts.
	rangeEnds = 2
	// cutsTried is how many cut buckets are tried at the next grain.
	cutsTried = 8
	// daysAround a time of the pilot are taken to have rows too, and the last mostDays of those are tried.
	daysAround = 7
	mostDays   = 4000
)

// placeTotals finds the sets that would answer a query, and those that its estimate needs beside it. Without
// the latter there is no estimate.
func (p *proposer) placeTotals(ctx context.Context, e *estimated) (err error) {
	var reason string
	if e.placed, reason, err = p.place(ctx, e.ways, e.Recorded); err != nil {
		return err
	}
	e.noTotals = cmp.Or(reason, e.noTotals)
	for _, ways := range e.beside {
		part, reason, err := p.place(ctx, ways, e.Recorded)
		if part == nil {
			e.uses, e.byUnit = nil, nil
			e.noSample = "no sample gives all of its aggregates, and " + reason
			return err
		}
		e.placedBeside = choose.Join(e.placedBeside, part)
	}
	return nil
}

// place returns the best of some ways for totals to answer, or why none will do.
func (p *proposer) place(ctx context.Context, all [][]need, recorded bool) (placed *choose.Placed, reason string, err error) {
	var ways []choose.Way
	for _, needs := range all {
		way, err := p.way(ctx, needs, recorded)
		if fatal(ctx, p.conn, err) {
			return nil, "", err
		} else if err != nil {
			reason = err.Error()
			continue
		}
		ways = append(ways, way)
	}
	placed, tooLarge := p.fitter.Place(ways)
	return placed, cmp.Or(tooLarge, reason), nil
}

func (p *proposer) way(ctx context.Context, needs []need, recorded bool) (way choose.Way, err error) {
	for _, n := range needs {
		for _, t := range n.measures {
			measure, err := p.measure(ctx, t)
			if err != nil {
				return way, fmt.Errorf("totals of %s cannot be kept: %w", t.text, err)
			}
			way.Totalled = append(way.Totalled, measure)
		}
		shape, err := p.shape(ctx, n.Need, recorded)
		if err != nil {
			return way, err
		}
		way.Shapes = append(way.Shapes, shape)
	}
	return way, nil
}

// measure returns a term as a sample would keep totals of it.
func (p *proposer) measure(ctx context.Context, t term) (catalog.Expr, error) {
	if c := p.facts.Column(t.column()); c != nil {
		return momentsOf(c), nil
	}
	if t.fault != nil {
		return catalog.Expr{}, t.fault
	}
	spec := p.table.plainSpec()
	spec.Measures = []string{t.text}
	trial, err := design.Resolve(ctx, p.conn, spec)
	if err != nil {
		return catalog.Expr{}, err
	}
	return trial.Design.Measures[0], nil
}

func momentsOf(c *choose.Column) catalog.Expr {
	return catalog.Expr{Text: c.Quoted, SQL: c.Quoted, Type: c.Type, Column: c.Name}
}

// shape finds the grains that would serve a need. Where none would, the time must be a key.
func (p *proposer) shape(ctx context.Context, n cells.Need, recorded bool) (choose.Shape, error) {
	shape := choose.Shape{Keys: n.Keys, Time: n.Time, Extremes: n.Extremes}
	if n.Time == "" {
		return shape, nil
	}
	column := p.facts.Column(n.Time)
	if column == nil {
		return shape, fmt.Errorf("the column %s is gone", pgsql.Display(n.Time))
	}
	if column.Type.Base() == "date" {
		n.Grain = catalog.Day
	}
	known := !n.At(n.Grain).Checked()
	if !known && !recorded { // Another role's expressions are not run.
		grains, tried, err := p.tryGrains(ctx, n, column)
		if err != nil {
			return shape, err
		}
		if tried {
			if shape.Grains = grains; grains == nil {
				shape.Keys = append(slices.Clip(n.Keys), n.Time)
				shape.Time = ""
			}
			return shape, nil
		}
	}
	shape.Grains = []choose.Bucketing{{Grain: n.Grain}}
	shape.Guessed = !known
	return shape, nil
}

// tryGrains has the server make the planner's own checks, on buckets that are made up to span the table's
// times. It returns the coarsest grain that the query hardly cuts, and then any coarser ones that would do.
func (p *proposer) tryGrains(ctx context.Context, n cells.Need, column *choose.Column) (grains []choose.Bucketing, tried bool, err error) {
	starts, step := timesOf(column)
	var share, count, parents float64
	for _, grain := range slices.Backward(catalog.Grains) {
		if grain != catalog.Day {
			starts, parents = within(starts, grain)
		}
		trial := n.At(grain)
		reached, cut, err := p.cuts(ctx, trial, starts, step)
		if err != nil || grain == catalog.Day && reached == 0 {
			return nil, false, err
		}
		if grain == catalog.Day {
			count = float64(len(cut))
			share = count / float64(reached)
		} else {
			count *= float64(len(cut)) / parents
			share *= float64(len(cut)) / float64(len(starts))
		}
		var few, most float64
		if column.Indexed {
			few, most = fewCut, mostCut
		} else if count <= rangeEnds && trial.Prorates() {
			few, most = fewProrated, mostProrated
		}
		if share <= most && grain.Duration() <= n.Grain.Duration() {
			bucketing := choose.Bucketing{Grain: grain}
			if column.Indexed {
				bucketing.Cut = share
			}
			if grains = slices.Insert(grains, 0, bucketing); share <= few {
				break
			}
		}
		if len(cut) == 0 { // The query shows a finer grain than it needs.
			return []choose.Bucketing{{Grain: n.Grain}}, true, nil
		}
		starts = cut
	}
	return grains, true, nil
}

// cuts returns how many of some buckets a query reaches, and those that it cuts. It reaches none if the server cannot tell.
func (p *proposer) cuts(ctx context.Context, trial cells.Trial, starts []int64, step time.Duration) (reached int, cut []int64, err error) {
	if len(starts) == 0 {
		return 0, nil, nil
	}
	statement, err := trial.Cuts(starts, step)
	if statement == "" || err != nil {
		return 0, nil, err
	}
	err = pgsql.InTx(ctx, p.conn, pgx.ReadCommitted, "SET TRANSACTION READ ONLY; SET LOCAL jit = off", func(tx pgx.Tx) error {
		var (
			start int64
			isCut bool
		)
		rows, _ := tx.Query(ctx, statement, pgx.QueryExecModeDescribeExec)
		_, err := pgx.ForEachRow(rows, []any{&start, &isCut}, func() error {
			if reached++; isCut {
				cut = append(cut, start)
			}
			return nil
		})
		return err
	})
	if err != nil && !fatal(ctx, p.conn, err) {
		return 0, nil, nil
	}
	return reached, cut, err
}

// timesOf returns the starts of the days near the pilot's times, and the largest step that all of those are a multiple of.
func timesOf(column *choose.Column) (days []int64, step time.Duration) {
	const (
		day = 24 * 60 * 60
		// farthest is in the year 9000, so that every bucket has a plain literal.
		earliest, farthest = -6e10, 2.2e11
	)
	near := map[int64]bool{}
	step = day * time.Second
	for _, value := range column.Values {
		if !(value > earliest && value < farthest) {
			continue
		}
		start := int64(math.Floor(value/day)) * day
		for rest := time.Duration((value - float64(start)) * float64(time.Second)).Round(time.Microsecond); rest > 0; {
			step, rest = rest, step%rest
		}
		for offset := int64(-daysAround); offset <= daysAround; offset++ {
			near[start+offset*day] = true
		}
	}
	days = slices.Sorted(maps.Keys(near))
	return days[max(0, len(days)-mostDays):], step
}

// within returns the buckets of a grain that make up some of those of the next coarser one, and how many of those.
func within(coarse []int64, grain catalog.Grain) (starts []int64, parents float64) {
	width := int64(grain.Duration().Seconds())
	span := int64(catalog.Grains[slices.Index(catalog.Grains, grain)+1].Duration().Seconds())
	taken := min(len(coarse), cutsTried)
	for i := range taken {
		from := coarse[i*len(coarse)/taken]
		for start := from; start < from+span; start += width {
			starts = append(starts, start)
		}
	}
	return starts, float64(taken)
}

package sample

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

const (
	leastBatch = 1 << 15
	// rowsPerStratum sizes a batch so that hashing the thresholds for it costs less than reading it.
	rowsPerStratum = 4
	// slack is how many times its share of the budget a stratum keeps while the table is read. Rows
	// that come later mostly take from its share, but they can add to it.
	slack = 2
)

// onePass counts and draws in a single read of the table (paper §6). Each stratum has a reservoir:
// the rows read so far whose priority is below its threshold. When the reservoirs have doubled, the
// budget is shared on the counts so far and the thresholds are lowered, which evicts.
//
// Thresholds come from counts alone, so the order of the rows cannot bias the sample, and while
// they stay above the final ones it is the sample that two passes give. A stratum whose share
// outgrows the slack keeps the lower threshold, and may end with fewer rows than its target.
type onePass struct {
	Template
	// Source projects the table. Kept names the scratch table of the reservoirs, and Spare its twin.
	Source, Kept, Spare string
	// neverNull marks the grouping columns in which no stratum with a threshold has a NULL.
	neverNull []bool
	// Tails hold the rows that may become outliers, which are kept whatever their priority. Like a
	// threshold, an edge moves only so as to keep fewer.
	Tails tails
	// Sets are tallied batch by batch. The others are derived from them.
	Sets []batchedSet
	// Units are the unit samples, each at the largest share that it may come to have.
	Units []UnitTable
}

func newOnePass(t Template) *onePass {
	// Its scratch tables have no band, even once the sample has one.
	t.Sample = new(*t.Sample)
	p := &onePass{Template: t, Source: t.projectTable(true), Kept: "kept_a", Spare: "kept_b", Sets: t.batchedSets()}
	for _, u := range t.UnitTables() {
		if u.Unit.Provisional {
			u = u.withShare(mostUnitShare)
		}
		p.Units = append(p.Units, u)
	}
	if t.Design.Outliers.Share() > 0 {
		for column := range t.Totalled() {
			high, low := t.bothTails(column)
			p.Tails = append(p.Tails, high, low)
		}
	}
	return p
}

// SameStratum is Match against the strata that have a threshold, in the cheapest form that fits them.
func (p *onePass) SameStratum(row, seen string) string { return p.MatchKnowing(row, seen, p.neverNull) }

// count is Template.count, and also fills the reservoirs.
func (p *onePass) count(ctx context.Context, tx pgx.Tx) error {
	expected, err := p.expectedRows(ctx, tx)
	if err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, "SET LOCAL cursor_tuple_fraction = 1"); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, sql.Render("sample/onepass/open.sql", p)); err != nil {
		return err
	}
	var population, strata, held, added int64
	for {
		size := max(leastBatch, rowsPerStratum*strata)
		var read, written int64
		if err := tx.QueryRow(ctx, sql.Render("sample/onepass/read.sql", p), size).Scan(&read, &written); err != nil {
			return err
		}
		if read < size {
			break
		}
		population += read
		added += written
		if err := p.mergeSets(ctx, tx, read); err != nil {
			return err
		}
		if added < max(leastBatch, held) {
			continue
		}
		var kept int64
		if strata, kept, err = p.evict(ctx, tx, max(population, expected)); err != nil {
			return err
		}
		held = strata + kept
		added = 0
	}
	return execAll(ctx, tx, sql.Render("sample/onepass/merge.sql", p), sql.Render("sample/onepass/close.sql", p))
}

// expectedRows guesses the table's size without reading it. A budget that is a percentage depends
// on that size, and a stratum that ends early in a sorted table has to keep its share of the whole.
func (p *onePass) expectedRows(ctx context.Context, tx pgx.Tx) (int64, error) {
	planned, err := pgsql.Explain(ctx, tx, "SELECT FROM "+p.Table.SQL())
	if err != nil {
		return 0, err
	}
	var lastBuild int64
	err = tx.QueryRow(ctx, "SELECT coalesce(sum(population), 0)::bigint FROM congress.own_aux a WHERE "+p.InAux("a")).Scan(&lastBuild)
	return max(lastBuild, int64(min(planned.Rows, 1e15))), err
}

// evict lowers the thresholds to suit the counts so far, and drops the rows above them. The table is
// expected to have so many rows.
func (p *onePass) evict(ctx context.Context, tx pgx.Tx, expected int64) (strata, kept int64, err error) {
	if _, err := tx.Exec(ctx, sql.Render("sample/onepass/merge.sql", p)); err != nil {
		return 0, 0, err
	}
	generous := *p.Sample
	generous.Design.Size = catalog.Size{Rows: slack * min(p.Design.Size.Budget(expected), 1<<60)}
	t := p.Template
	t.Sample = &generous
	shares, err := t.allocate(ctx, tx, t.counted())
	if err != nil && pgsql.Code(err) == "" {
		// Users' weights may all be zero so far. They are judged once the whole table is counted.
		generous.Design.Weights = nil
		generous.Design.Emphasis = nil
		shares, err = t.allocate(ctx, tx, t.counted())
	}
	if err != nil {
		return 0, 0, err
	}
	d := t.drawOf(shares, slack*expected)
	if _, err := tx.Exec(ctx, sql.Render("sample/onepass/lower.sql", p), d.gids, d.thresholds); err != nil {
		return 0, 0, err
	}
	if p.neverNull, err = p.Template.neverNull(ctx, tx, p.Own("seen")); err != nil {
		return 0, 0, err
	}
	if len(p.Tails) > 0 {
		depth := min(maxCandidates, int64(p.Design.Outliers.Share()*float64(generous.Design.Size.Rows)))
		if err := p.Tails.narrow(ctx, tx, "TABLE "+p.Own(p.Kept), depth); err != nil {
			return 0, 0, err
		}
	}
	moved, err := tx.Exec(ctx, sql.Render("sample/onepass/evict.sql", p))
	if err != nil {
		return 0, 0, err
	}
	p.Kept, p.Spare = p.Spare, p.Kept
	_, err = tx.Exec(ctx, "TRUNCATE "+p.Own(p.Spare))
	return int64(len(d.gids)), moved.RowsAffected(), err
}

// tails gives the rows that were kept for their values.
func (p *onePass) tails(ctx context.Context, tx pgx.Tx, ts tails, depth, _ int64) (string, error) {
	for i, e := range ts {
		at := slices.IndexFunc(p.Tails, func(kept tail) bool { return kept.column == e.column && kept.Low == e.Low })
		ts[i].Edge = p.Tails[at].Edge
	}
	kept := "TABLE " + p.Own(p.Kept)
	return kept, ts.narrow(ctx, tx, kept, depth)
}

// rows draws from the reservoirs, in place of the table.
func (p *onePass) rows(ctx context.Context, tx pgx.Tx, t Template, shares plan) (draw, rowSource, error) {
	d := t.drawOf(shares, shares.population)
	rows, _ := tx.Query(ctx, sql.Render("sample/onepass/ceilings.sql", struct {
		Template
		Outlier string
	}{p.Template, t.IsOutlier("c")}), alloc.PriorityEnd)
	var err error
	d.ceilings, err = pgx.CollectRows(rows, pgx.RowTo[int64])
	return d, func(context.Context, pgx.Tx) (string, error) {
		return sql.Render("sample/onepass/drawn.sql", struct {
			Template
			Kept string
		}{t, p.Kept}), nil
	}, err
}

// units gives the rows that were kept for any unit sample.
func (p *onePass) units(UnitTable) string { return "TABLE " + p.Own("kept_units") }

func (p *onePass) close(ctx context.Context, tx pgx.Tx) error {
	if len(p.Units) > 0 {
		if err := execAll(ctx, tx, "DROP TABLE "+p.Own("kept_units")); err != nil {
			return err
		}
	}
	for _, set := range p.Sets {
		if err := execAll(ctx, tx, "DROP TABLE "+set.Batches()); err != nil {
			return err
		}
	}
	_, err := tx.Exec(ctx, fmt.Sprintf("DROP FUNCTION %s; DROP TABLE %s, %s, %s", p.Own("batch"), p.Own(p.Kept), p.Own(p.Spare), p.Own("seen")))
	return err
}

package sample

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/sql"
)

// withOutliers returns the allocation of a counted sample once its outliers are set apart. p is the
// allocation without them.
func (t Template) withOutliers(ctx context.Context, tx pgx.Tx, r reader, p plan) (plan, error) {
	if err := t.takeOutliers(ctx, tx, r, p); err != nil || t.Design.Limits == nil {
		return p, err
	}
	return t.allocate(ctx, tx, t.counted())
}

// takeOutliers chooses limits for a counted sample that would be allocated as p. If there are any,
// it sets Design.Limits and Design.Band, and gives the outliers strata of their own in "counted".
func (t Template) takeOutliers(ctx context.Context, tx pgx.Tx, r reader, p plan) error {
	// The floors come first, so that outliers never make a budget too small.
	spare := p.budget - alloc.Least(p.populations, alloc.Floor)
	most := min(spare, int64(t.Design.Outliers.Share()*float64(p.budget)))
	if most < 1 || p.budget >= p.population || len(t.Totalled()) == 0 {
		return nil
	}
	survey, err := t.survey(ctx, tx, p)
	if err != nil {
		return err
	}
	forecast := alloc.NewForecast(survey.strata, len(survey.columns))
	fill := t.Design.Outliers != catalog.AutoOutliers
	candidates := t.signedTails(survey, func(column int) bool { return fill || forecast.ShowsTail(column, most) })
	if len(candidates) == 0 {
		return nil
	}
	depth := min(most, candidates.maxDepth())
	rows, err := r.tails(ctx, tx, candidates, depth, p.population)
	if err != nil {
		return err
	}
	choice := alloc.Choice{Most: int(most), Depth: int(depth), Fill: fill}
	if choice.Candidates, err = t.pool(ctx, tx, candidates, rows, survey); err != nil {
		return err
	}
	for _, e := range candidates {
		choice.Tails = append(choice.Tails, alloc.Tail{Column: e.column, Sign: e.sign(), Floor: math.Abs(e.edge())})
	}
	var outliers tails
	for i, limit := range forecast.Choose(choice) {
		if !math.IsInf(limit, 1) {
			outliers = append(outliers, candidates[i].cutAt(limit))
		}
	}
	if outliers != nil {
		if err := t.split(ctx, tx, candidates, outliers); err != nil {
			return err
		}
	}
	return execAll(ctx, tx, "DROP TABLE "+t.Own("pool"))
}

// pool makes the scratch table "pool" of a query's rows that are in the tails, and returns them.
func (t Template) pool(ctx context.Context, tx pgx.Tx, ts tails, query string, s survey) ([]alloc.Candidate, error) {
	if err := execAll(ctx, tx, sql.Render("sample/outliers/pool.sql", struct {
		Template
		Tails tails
		Rows  string
	}{t, ts, query})); err != nil {
		return nil, err
	}
	rows, _ := tx.Query(ctx, sql.Render("sample/outliers/candidates.sql", t))
	candidates, err := pgx.CollectRows(rows, pgx.RowToStructByPos[alloc.Candidate])
	for _, column := range s.unknownColumns() {
		for _, candidate := range candidates {
			candidate.Values[column] = 0
		}
	}
	// The order in which floats are added must not depend on how the table was read.
	slices.SortFunc(candidates, func(a, b alloc.Candidate) int {
		return cmp.Or(cmp.Compare(a.Stratum, b.Stratum), slices.Compare(a.Values, b.Values))
	})
	return candidates, err
}

// FiniteFloat is the projected value as a float8, or 0 if it is not finite or does not fit one.
func (m Measure) FiniteFloat() string {
	if m.AlwaysFinite() {
		return "coalesce(" + m.Name + "::float8, 0)"
	}
	return fmt.Sprintf("CASE WHEN abs(%s) BETWEEN 1e-300 AND 1e300 THEN %[1]s::float8 ELSE 0 END", m.Name)
}

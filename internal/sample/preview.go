package sample

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// previewGroups is how many of the largest groups a Preview shows, and how many of the smallest.
const previewGroups = 5

// Preview is how the strategies would share a sample's budget.
type Preview struct {
	Population int64 `json:"population"`
	Groups     int   `json:"groups"`
	Budget     int64 `json:"budget"`
	// Columns name the Values of a group.
	Columns []string `json:"columns"`
	// Shown holds the largest groups and then the smallest.
	Shown      []PreviewGroup    `json:"shown"`
	Strategies []PreviewStrategy `json:"strategies"`
	// Outliers are those that the sample would take. Strategies shows the budget without them.
	Outliers OutlierReport `json:"outliers"`
}

// PreviewGroup is one finest group.
type PreviewGroup struct {
	Values     []*string `json:"values"`
	Population int64     `json:"population"`
}

// PreviewStrategy is one strategy's allocation.
type PreviewStrategy struct {
	Strategy  catalog.Strategy `json:"strategy"`
	ScaleDown float64          `json:"scale_down"`
	// Rows has an entry for each shown group. For house it is an expected number.
	Rows []float64 `json:"rows"`
}

// DryRun counts the table and allocates as Build would, and leaves nothing behind. The shares of
// an optimal sample are shown without its bands.
func DryRun(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (preview Preview, err error) {
	watcher := pgsql.LockWatcherOf(conn)
	if err := watcher.Ready(ctx); err != nil {
		return preview, err
	}
	err = pgsql.RetryLocks(ctx, func() error {
		return watcher.Watch(ctx, conn, func() (err error) {
			preview, err = dryRun(ctx, conn, s)
			return err
		})
	})
	return preview, err
}

func dryRun(ctx context.Context, conn *pgx.Conn, s *catalog.Sample) (preview Preview, err error) {
	tx, err := Begin(ctx, conn, s)
	if err != nil {
		return preview, err
	}
	defer pgsql.Rollback(ctx, tx)
	trial := *s
	trial.Design.Band = nil
	trial.Design.Limits = nil
	trial.Design.Strategy = catalog.Congress
	trial.Design.Leaves = false
	t := Template{Sample: &trial, schema: "congress_trial_" + strings.ToLower(rand.Text())}
	trial.Design.Sets = slices.Clone(s.Design.Sets)
	for i := range trial.Design.Sets {
		trial.Design.Sets[i].Measures = nil // Only their cells are counted.
	}
	if s.Design.Outliers.Share() == 0 {
		t = t.WithoutMoments()
	}
	if _, err := tx.Exec(ctx, "CREATE SCHEMA "+t.schema); err != nil {
		return preview, err
	}
	err = t.scanning(ctx, tx, func() error {
		if err := t.count(ctx, tx); err != nil {
			return err
		}
		if preview, err = t.preview(ctx, tx, s.Design); err != nil {
			return err
		}
		if err := t.tallySets(ctx, tx, scans{t}, preview.Population, Options{Strict: true}); err != nil {
			return err
		}
		preview.Outliers, err = t.previewOutliers(ctx, tx, s.Design)
		return err
	})
	return preview, err
}

func (t Template) previewOutliers(ctx context.Context, tx pgx.Tx, asked catalog.Design) (OutlierReport, error) {
	if asked.Outliers.Share() == 0 {
		return BuiltOutliers(t.Design, 0), nil
	}
	t.Design.Strategy = asked.Strategy
	t.Design.Groupings = asked.Groupings
	if asked.Strategy == catalog.House || asked.Strategy == catalog.Optimal { // Their strata are not the groups.
		if err := execAll(ctx, tx, "DROP TABLE "+t.Own("counted")); err != nil {
			return OutlierReport{}, err
		}
		if err := t.count(ctx, tx); err != nil {
			return OutlierReport{}, err
		}
	}
	p, err := t.allocate(ctx, tx, t.counted())
	if err == nil {
		p, err = t.withOutliers(ctx, tx, scans{t}, p)
	}
	return BuiltOutliers(t.Design, p.outliers), err
}

func (t Template) preview(ctx context.Context, tx pgx.Tx, asked catalog.Design) (Preview, error) {
	strategies := []catalog.Strategy{catalog.Senate, catalog.BasicCongress, catalog.Congress}
	if asked.Strategy == catalog.Optimal {
		strategies = append(strategies, catalog.Optimal)
	}
	var (
		preview Preview
		p       plan
		shown   []int
		err     error
	)
	for _, strategy := range strategies {
		t.Design.Strategy = strategy
		t.Design.Groupings = asked.Groupings
		if strategy == catalog.Senate || strategy == catalog.BasicCongress {
			t.Design.Groupings = nil
		}
		if p, err = t.allocate(ctx, tx, t.counted()); err == nil && strategy == asked.Strategy {
			err = errors.Join(t.checkBudget(p), t.checkTier(p))
		}
		if err != nil {
			return preview, err
		}
		shown = extremes(p.populations)
		shares := PreviewStrategy{Strategy: strategy, ScaleDown: p.scaleDown, Rows: []float64{}}
		for _, i := range shown {
			shares.Rows = append(shares.Rows, float64(p.targets[i]))
		}
		preview.Strategies = append(preview.Strategies, shares)
	}
	preview.Population = p.population
	preview.Groups = len(p.gids)
	preview.Budget = p.budget

	house := PreviewStrategy{Strategy: catalog.House, ScaleDown: 1, Rows: []float64{}}
	var gids []int64
	for _, i := range shown {
		gids = append(gids, p.gids[i])
		house.Rows = append(house.Rows, float64(p.populations[i])*min(1, float64(p.budget)/float64(p.population)))
	}
	preview.Strategies = slices.Insert(preview.Strategies, 0, house)
	var values []string
	for _, g := range t.Groups() {
		preview.Columns = append(preview.Columns, g.Text)
		values = append(values, fmt.Sprintf("CASE WHEN num_nulls(%s) = 0 THEN concat(%[1]s) END", g.Name))
	}
	rows, _ := tx.Query(ctx, fmt.Sprintf("SELECT ARRAY[%s]::text[], _population FROM %s WHERE gid = ANY ($1) ORDER BY array_position($1, gid)",
		strings.Join(values, ", "), t.Own("counted")), gids)
	preview.Shown, err = pgx.CollectRows(rows, pgx.RowToStructByPos[PreviewGroup])
	return preview, err
}

// extremes returns the positions of the largest and the smallest populations, largest first.
func extremes(populations []int64) []int {
	order := make([]int, len(populations))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(populations[b], populations[a]) })
	if len(order) > 2*previewGroups {
		order = slices.Delete(order, previewGroups, len(order)-previewGroups)
	}
	return order
}

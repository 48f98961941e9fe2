package sample

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/text"
	"congressd/sql"
)

// plan is an allocation. Its slices have an entry for each stratum, in the order of the GIDs.
type plan struct {
	gids, populations, targets []int64
	population, budget, floor  int64
	// outliers counts the table's.
	outliers  int64
	scaleDown float64
}

// Allocate shares the budget among the strata as they are now counted, and sets each one's target
// in AuxRel. It does not read the table, and it moves no row.
func Allocate(ctx context.Context, tx pgx.Tx, s *catalog.Sample) error {
	t := SQL(s)
	return t.scanning(ctx, tx, func() error {
		p, err := t.allocate(ctx, tx, sql.Render("sample/strata.sql", t.WithoutMoments()))
		if err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `WITH noted AS (UPDATE congress.samples SET scale_down = $3 WHERE id = $4)
			UPDATE congress.own_aux a SET target = p.target FROM unnest($1::bigint[], $2::bigint[]) AS p (gid, target)
			WHERE a.gid = p.gid AND a.target <> p.target AND `+t.InAux("a"), p.gids, p.targets, p.scaleDown, s.ID)
		return err
	})
}

// criteria is what the server knows of each stratum that the groupings do not show.
type criteria struct {
	plan
	// Each population is in either ordinary or extreme, and the other has 0. The criteria below are
	// for ordinary strata alone.
	ordinary, extreme []int64
	measures          [][]alloc.Moments
	weights, emphasis []alloc.Vector
}

// allocate plans a sample of the strata that a query gives, in the form of count.sql.
func (t Template) allocate(ctx context.Context, tx pgx.Tx, strata string) (plan, error) {
	c, err := t.readCriteria(ctx, tx, strata)
	if err != nil {
		return plan{}, err
	}
	weights := alloc.NewWeights(len(c.gids))
	variance := alloc.NewVariance(c.ordinary, c.measures)
	if err := t.cube(ctx, tx, strata, func(grouping alloc.Grouping) {
		grouping = grouping.Over(c.ordinary)
		if t.Design.Strategy != catalog.Optimal {
			weights.Add(grouping.Vector(c.ordinary))
		}
		variance.Add(grouping)
	}); err != nil {
		return plan{}, err
	}
	weights.Add(variance.Vector())
	for i, vector := range c.weights {
		if err := checkWeights(t.Design.Weights[i].Text, vector); err != nil {
			return plan{}, err
		}
		weights.Add(c.withoutOutliers(vector).Normalized())
	}
	p := c.plan
	p.scaleDown = weights.ScaleDown()
	for i, vector := range c.emphasis {
		if err := checkWeights(t.Design.Emphasis[i].Text, vector); err != nil {
			return plan{}, err
		}
		weights.Emphasize(vector)
	}
	p.budget = t.Design.Size.Budget(p.population)
	p.floor = alloc.Floor
	if t.Design.Strategy == catalog.House {
		p.floor = 0
	}
	p.targets = c.sizes(weights, p, t.Design.Outliers.Share())
	return p, nil
}

func (c criteria) withoutOutliers(vector alloc.Vector) alloc.Vector {
	vector = slices.Clone(vector)
	for i, rows := range c.extreme {
		if rows > 0 {
			vector[i] = 0
		}
	}
	return vector
}

// sizes gives the outliers their rows, and shares the rest of the budget by the weights.
func (c criteria) sizes(weights alloc.Weights, p plan, share float64) []int64 {
	if p.outliers == 0 {
		return alloc.Sizes(weights, p.populations, p.budget, p.floor)
	}
	uniform := alloc.NewWeights(len(c.extreme))
	for i, rows := range c.extreme {
		uniform[i] = float64(rows)
	}
	forOutliers := max(alloc.OutlierBudget(p.outliers, p.population, p.budget, share), p.budget-(p.population-p.outliers))
	sizes := alloc.Sizes(uniform, c.extreme, forOutliers, alloc.Floor)
	left := p.budget
	for _, size := range sizes {
		left -= size
	}
	for i, size := range alloc.Sizes(weights, c.ordinary, left, alloc.Floor) {
		sizes[i] += size
	}
	return sizes
}

func (t Template) readCriteria(ctx context.Context, tx pgx.Tx, strata string) (criteria, error) {
	c := criteria{
		measures: make([][]alloc.Moments, len(t.Design.Measures)),
		weights:  make([]alloc.Vector, len(t.Design.Weights)),
		emphasis: make([]alloc.Vector, len(t.Design.Emphasis)),
	}
	rows, _ := tx.Query(ctx, sql.Render("sample/criteria.sql", struct {
		Template
		Strata string
	}{t, strata}))
	var (
		gid, population            int64
		outlier                    bool
		moments, weights, emphasis []float64
	)
	_, err := pgx.ForEachRow(rows, []any{&gid, &population, &outlier, &moments, &weights, &emphasis}, func() error {
		c.gids = append(c.gids, gid)
		c.populations = append(c.populations, population)
		c.population += population
		var extreme int64
		if outlier {
			extreme = population
			clear(moments)
		}
		c.outliers += extreme
		c.extreme = append(c.extreme, extreme)
		c.ordinary = append(c.ordinary, population-extreme)
		for i := range c.measures {
			c.measures[i] = append(c.measures[i], alloc.Moments{Count: moments[3*i], Mean: moments[3*i+1], Variance: moments[3*i+2]})
		}
		for i, weight := range weights {
			c.weights[i] = append(c.weights[i], weight)
		}
		for i, factor := range emphasis {
			c.emphasis[i] = append(c.emphasis[i], factor)
		}
		return nil
	})
	return c, err
}

func checkWeights(name string, vector alloc.Vector) error {
	switch {
	case len(vector) == 0:
		return nil
	case slices.ContainsFunc(vector, func(w float64) bool { return !(math.Abs(w) < 1e100) }):
		return fmt.Errorf("the weight %q is NaN or too large for some group; keep it below 1e100", name)
	case slices.Min(vector) < 0:
		return fmt.Errorf("the weight %q is negative (%g) for some group; weights must be zero or more", name, slices.Min(vector))
	case slices.Max(vector) == 0:
		return fmt.Errorf("the weight %q is zero for all groups; give at least one a positive weight", name)
	}
	return nil
}

// checkBudget refuses a budget too small to give every group its floor.
func (t Template) checkBudget(p plan) error {
	least := alloc.Least(p.populations, p.floor)
	if p.budget >= least {
		return nil
	}
	smallest := fmt.Sprint(least)
	if t.Design.Size.Percent > 0 {
		percent := 100 * float64(least) / float64(p.population)
		scale := math.Pow(10, 2-math.Floor(math.Log10(percent))) // Three digits, rounded up.
		smallest += " or " + catalog.Size{Percent: min(100, math.Ceil(percent*scale)/scale)}.String()
	}
	remedy := "raise --size to at least " + smallest
	if groups := t.Design.Groups; len(groups) > 1 {
		remedy += fmt.Sprintf(", or drop %q from --group-by", groups[len(groups)-1].Text)
	}
	return fmt.Errorf("%s has %s, more than %s can cover; %s",
		t.Table, text.Plural(len(p.gids), "group", "groups"), text.Plural(p.budget, "row", "rows"), remedy)
}

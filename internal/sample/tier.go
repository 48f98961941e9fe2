package sample

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/text"
)

// Tier says how many times its target each stratum stores, so that the sample and its reserve
// together hold Design.Reserve. The second tier thus has the proportions of the first, and like a
// threshold it depends on counts alone. It is 0 for a sample with no second tier.
type Tier float64

// TierOf returns the Tier of a design for the given strata, which are all that it has.
func TierOf(d catalog.Design, populations, targets []int64) Tier {
	var population int64
	for _, rows := range populations {
		population += rows
	}
	return tierHolding(d.Reserve/100*float64(population), populations, targets)
}

// tierHolding finds by bisection the Tier at which the strata store so many rows, or all they have.
func tierHolding(rows float64, populations, targets []int64) Tier {
	const precision = 1.001
	low, high := 1.0, rows
	for high > precision*low {
		middle := math.Sqrt(low * high)
		var stored float64
		for i, population := range populations {
			stored += Expected(Tier(middle).Threshold(targets[i], population), population)
		}
		if stored < rows {
			low = middle
		} else {
			high = middle
		}
	}
	return Tier(high)
}

// Threshold is alloc.Threshold, raised to suit the tier.
func (k Tier) Threshold(target, population int64) int64 {
	share := float64(k) * float64(target) / float64(max(1, population))
	return max(alloc.Threshold(target, population), int64(min(1, share)*float64(alloc.PriorityEnd)))
}

// Expected returns how many of a stratum's rows are expected below a threshold.
func Expected(threshold, population int64) float64 {
	return float64(population) * float64(threshold) / float64(alloc.PriorityEnd)
}

// drawOf returns the draw of an allocation, with a second tier that suits a table of so many rows.
func (t Template) drawOf(p plan, population int64) draw {
	return newDraw(p.gids, p.populations, p.targets, tierHolding(t.Design.Reserve/100*float64(population), p.populations, p.targets))
}

// StoredTier returns the Tier for the strata as AuxRel has them.
func StoredTier(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (Tier, error) {
	if !s.Design.Tiered {
		return 0, nil
	}
	var populations, targets []int64
	err := tx.QueryRow(ctx, "SELECT array_agg(population), array_agg(target) FROM congress.own_aux a WHERE "+SQL(s).InAux("a")).
		Scan(&populations, &targets)
	return TierOf(s.Design, populations, targets), err
}

// checkTier refuses a second tier that is no larger than a size in rows.
func (t Template) checkTier(p plan) error {
	share := catalog.Size{Percent: t.Design.Reserve}
	if !t.Design.Tiered || t.Design.Size.Rows == 0 || p.population == 0 || share.Budget(p.population) > p.budget {
		return nil
	}
	return fmt.Errorf("the reserve of %s is %s of %s, no more than the sample of %s, which it includes; raise --reserve or lower --size",
		share, text.Plural(share.Budget(p.population), "row", "rows"), t.Table, text.Count(p.budget))
}

// leastOfTier is the part of its share below which a second tier is broken. Upkeep asks for a top-up long before.
const leastOfTier = 0.5

// verifyTier checks that the thresholds suit the second tier, unless a top-up is about to raise them.
func (t Template) verifyTier(ctx context.Context, tx pgx.Tx, report *Report) error {
	if !t.Design.Tiered {
		return nil
	}
	var percent *float64
	if err := tx.QueryRow(ctx, `SELECT CASE WHEN NOT bool_or(redraw) THEN 100 * sum(population * (threshold / $1::float8)) / nullif(sum(population), 0) END
		FROM congress.own_aux a WHERE `+t.InAux("a"), float64(alloc.PriorityEnd)).Scan(&percent); err != nil {
		return err
	}
	if percent != nil && *percent < leastOfTier*t.Design.Reserve {
		report.Problems = append(report.Problems, fmt.Sprintf("the sample and its reserve hold %.2g%% of the table, not %g%%", *percent, t.Design.Reserve))
	}
	return nil
}

package query

import (
	"cmp"
	"context"
	"math"

	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
)

// telling is how many groups of one sampled row make the lack of any a sign: e⁻³ is 5%.
const telling = 3

// groupSize stands for some groups that may be in an answer, each with a share of the rows.
type groupSize struct {
	share, groups float64
	// rate is the share of their rows that is sampled, or 0 if that is taken to be the average.
	rate float64
}

// shortfall is what is known of the groups that an answer lacks.
type shortfall struct {
	// groups is about how many, and share their part of the aggregation that lacks most.
	groups, share float64
	// none is set when it is proved to lack none.
	none bool
}

// findMissing says how many groups an estimate lacks. The sample's own rare groups are one sign.
// Totals that list the groups are a better one, and the server's statistics a second best.
func (e *execution) findMissing(ctx context.Context, c *sampleCandidate, found *findings) (shortfall, error) {
	all := shortfall{none: true}
	for i, scan := range c.estimates.Incomplete {
		census, counted := found.censuses[i]
		if !counted {
			return shortfall{groups: math.Inf(1), share: 1}, nil
		}
		// The small groups that were seen speak for the unseen. If the cut kept none, it would keep none of those.
		if c.estimates.Cuts && len(c.estimates.Incomplete) == 1 && census.Small >= telling && !found.hasSmall {
			all.none = false
			continue
		}
		one, err := e.missingFrom(ctx, scan, census)
		if err != nil {
			return all, err
		}
		all.groups += one.groups
		all.share = max(all.share, one.share)
		all.none = all.none && one.none
	}
	if !all.none && found.rarity > 0 {
		// A filter on the groups may have kept just the rare ones.
		all.share = max(all.share, shareOf(min(found.rarity, all.groups), float64(len(found.rows))))
	}
	return all, nil
}

func shareOf(missing, found float64) float64 {
	if missing <= 0 {
		return 0
	}
	return missing / (missing + found)
}

func (e *execution) missingFrom(ctx context.Context, scan *plan.Scan, census estimate.Census) (shortfall, error) {
	found := float64(census.Groups)
	sizes, whole, err := e.listGroups(ctx, scan)
	if err != nil {
		return shortfall{}, err
	}
	if sizes != nil {
		missing := max(0, countGroups(sizes)-found)
		none := missing == 0
		if !whole {
			missing = min(missing, max(census.Unseen, expectMissing(sizes, census)))
		}
		return shortfall{groups: missing, share: shareOf(missing, found), none: none}, nil
	}

	share := shareOf(census.Unseen, found)
	for i, key := range estimate.ColumnKeys(scan) {
		if filtersOn(scan, key.Column) {
			continue
		}
		stats, err := e.resolver.Statistics(ctx, scan.Table.Relation, key.Column)
		if err != nil {
			return shortfall{}, err
		}
		sizes := groupsOf(stats, scan.Population())
		seen := float64(census.Values[i])
		missing := countGroups(sizes) - seen
		if !scan.Alone || len(scan.Where) > 0 {
			missing = min(missing, expectMissing(sizes, census))
		}
		if stats.Nulls > 0 {
			missing += math.Exp(-census.Sampled*stats.Nulls) * -math.Expm1(-census.Rows*stats.Nulls)
		}
		share = max(share, shareOf(missing, seen))
	}
	return shortfall{groups: found * share / (1 - share), share: share}, nil
}

func countGroups(sizes []groupSize) (groups float64) {
	for _, size := range sizes {
		groups += size.groups
	}
	return groups
}

// expectMissing returns how many groups have a matching row and no sampled one, if the filter takes
// the same share of each. Where that would also show many groups by a single row, the census is the
// better witness, since filters often rule groups out.
func expectMissing(sizes []groupSize, census estimate.Census) float64 {
	var missing, singles float64
	for _, size := range sizes {
		sampled := cmp.Or(census.Rows*size.rate, census.Sampled) * size.share
		missing += size.groups * max(0, math.Exp(-sampled)-math.Exp(-census.Rows*size.share))
		singles += size.groups * sampled * math.Exp(-sampled)
	}
	if singles >= telling && census.Unseen == 0 {
		return 0
	}
	return missing
}

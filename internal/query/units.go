package query

import (
	"context"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/plan"
	"congressd/internal/text"
)

// loneShare is the share of an answer's groups that rest on one unit each, from which the groups are
// taken to be the units under another name, such as their email addresses.
const loneShare = 0.9

// fewestUnits gives the (1.96 / 10%)² = 384 units with which a count passes the gate, at the largest useful share.
const fewestUnits = 384 * 100 / largestUsefulShare

// unitScan returns the candidate's first scan of a unit sample, or nil.
func (c *sampleCandidate) unitScan() *plan.Scan {
	for _, scan := range c.scans() {
		if scan.Units != nil {
			return scan
		}
	}
	return nil
}

// unseenUnit names the unit whose sample may lack groups, or returns "" if only samples of rows may.
func (c *sampleCandidate) unseenUnit() string {
	for _, scan := range c.estimates.Incomplete {
		if scan.Units != nil {
			return scan.Units.Text
		}
	}
	return ""
}

// listsUnits rejects an answer that ranks the kept units as if they were all. It is no estimate of
// anything, so no option lets it through.
func (c *sampleCandidate) listsUnits(found *findings) *Rejection {
	for i, scan := range c.estimates.Incomplete {
		census := found.censuses[i]
		if scan.Units != nil && c.estimates.Cuts && census.Groups > 1 && census.Unseen >= loneShare*float64(census.Groups) {
			return &Rejection{Cause: MissingGroups, Reason: "the query picks among groups of one " + scan.Units.Text + " each, and a unit sample has only some"}
		}
	}
	return nil
}

// unitFlag returns the flag for a unit sample that would answer all that nothing else can, or "".
func (p *Plan) unitFlag(ctx context.Context, chosen *plan.Plan) (string, error) {
	var wanted []string
	for _, choice := range chosen.Choices {
		if len(choice.Candidates) > 0 {
			continue
		}
		var columns []string
		for _, column := range plan.UnitColumns(chosen.Query, choice.Block) {
			if worth, err := p.isWorthAUnit(ctx, choice.Block, column); err != nil {
				return "", err
			} else if worth {
				columns = append(columns, column)
			}
		}
		if len(columns) != 1 || wanted != nil && wanted[0] != columns[0] {
			return "", nil
		}
		wanted = columns
	}
	if wanted == nil {
		return "", nil
	}
	return "--unit " + text.ShellWord(pgsql.Display(wanted[0])), nil
}

// isWorthAUnit reports whether a column is no unit yet, and is not known to have too few values for one.
func (p *Plan) isWorthAUnit(ctx context.Context, block plan.Block, column string) (bool, error) {
	samples := p.resolver.Samples[block.Table.Relation.OID]
	for _, sample := range samples {
		if slices.ContainsFunc(sample.Design.Units, func(u catalog.Unit) bool { return u.Column == column }) {
			return false, nil
		}
	}
	scan := &plan.Scan{Block: block, Sample: samples[0]}
	stats, err := p.resolver.Statistics(ctx, scan.Table.Relation, column)
	values := stats.Values(scan.Population())
	return values == 0 || values >= fewestUnits, err
}

package query

import (
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/plan"
	"congressd/internal/text"
)

// loneShare is the share of an answer's groups that rest on one unit each, from which the groups are
// taken to be the units under another name, such as their email addresses.
const loneShare = 0.9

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
func unitFlag(chosen *plan.Plan, samples map[uint32][]plan.Sample) string {
	var wanted []string
	for _, choice := range chosen.Choices {
		if len(choice.Candidates) > 0 {
			continue
		}
		columns := slices.DeleteFunc(plan.UnitColumns(chosen.Query, choice.Block), func(name string) bool {
			return slices.ContainsFunc(samples[choice.Table.Relation.OID], func(s plan.Sample) bool { return isSpokenFor(s.Design, name) })
		})
		if len(columns) != 1 || wanted != nil && wanted[0] != columns[0] {
			return ""
		}
		wanted = columns
	}
	if wanted == nil {
		return ""
	}
	return "--unit " + text.ShellWord(pgsql.Display(wanted[0]))
}

// isSpokenFor reports whether a column is a unit already, or has too few values to be one.
func isSpokenFor(design catalog.Design, name string) bool {
	isColumn := func(c catalog.Column) bool { return c.Name == name }
	return slices.ContainsFunc(design.Units, func(u catalog.Unit) bool { return u.Column == name }) ||
		slices.ContainsFunc(design.Groups, func(e catalog.Expr) bool { return e.Column == name }) ||
		slices.ContainsFunc(design.Sets, func(s catalog.Set) bool { return slices.ContainsFunc(s.Columns(), isColumn) })
}

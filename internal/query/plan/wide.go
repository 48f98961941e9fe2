package plan

import (
	"cmp"

	"congressd/internal/pg/catalog"
)

// Wide returns the plan with each sample's reserve added to it, or nil if none is a second tier.
func (p *Plan) Wide() *Plan {
	widened := false
	wide := p.Map(func(narrow *Scan) *Scan {
		scan := *narrow
		scan.Wide = scan.Source == FromSample && scan.Units == nil && scan.Sample.Design.Tiered
		widened = widened || scan.Wide
		return &scan
	})
	if !widened {
		return nil
	}
	return wide
}

// View returns the name of the scan's tier of the view sample or strata.
func (s *Scan) View(name string) string {
	if s.Wide {
		return "wide_" + name
	}
	return name
}

// Population returns about how many rows the table has.
func (s *Scan) Population() int64 { return cmp.Or(s.Sample.Population, usualPopulation) }

// Rows returns about how many rows the scan's tier has.
func (s *Scan) Rows() int64 {
	if s.Units != nil {
		return int64(s.Units.Share * float64(s.Population()))
	}
	rows := cmp.Or(s.Sample.Rows, s.Sample.Design.Size.Budget(s.Population()))
	if s.Wide {
		rows = max(rows, catalog.Size{Percent: s.Sample.Design.Reserve}.Budget(s.Population()))
	}
	return rows
}

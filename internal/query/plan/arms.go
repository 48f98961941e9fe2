package plan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
)

// arms returns the same aggregation over each arm of the UNION ALL that a block's table is in, or nil if it
// is in none. An arm that is to be read as it is has no Table.
func (b Block) arms(population Population) (arms []Block) {
	for _, union := range b.Grouping.Unions {
		if !slices.ContainsFunc(union, func(arm analyze.Arm) bool { return slices.Contains(arm.Own, b.Table) }) {
			continue
		}
		for _, arm := range union {
			own := Block{Grouping: arm.Grouping, Table: largest(arm.Own, population)}
			if own.Table != nil && own.Table.Obstacle != "" && own.Table != b.Table {
				own.Table = nil
			}
			if inner := own.arms(population); inner != nil {
				arms = append(arms, inner...)
			} else {
				arms = append(arms, own)
			}
		}
	}
	return arms
}

// sampled returns the blocks whose tables something stored is to stand in for: the block itself, or some of its arms.
func (b Block) sampled(population Population) []Block {
	if arms := b.arms(population); arms != nil {
		return slices.DeleteFunc(arms, func(arm Block) bool { return arm.Table == nil })
	}
	return []Block{b}
}

// splits reports whether each of a block's aggregates may have a source of its own, as far as its rows go.
func (r Request) splits(block Block) bool {
	sampled := block.sampled(r.population)
	isReadWhole := func(table *analyze.Source) bool {
		return slices.ContainsFunc(sampled, func(own Block) bool { return own.Table.Relation.OID == table.Relation.OID }) &&
			!slices.ContainsFunc(sampled, func(own Block) bool { return own.Table == table })
	}
	return !slices.ContainsFunc(sampled, func(own Block) bool { return own.With(nil).obstacle() != "" }) &&
		!slices.ContainsFunc(block.Grouping.Tables, isReadWhole)
}

// chooseArms estimates from the samples of a block's arms. Those over one table read the same sample if they can.
func (r Request) chooseArms(block Block, arms []Block, prober *analyze.Prober) Choice {
	choice := Choice{Block: block}
	candidates := make([][]*Scan, len(arms))
	for i, arm := range arms {
		if arm.Table == nil {
			continue
		}
		own := r.chooseRows(arm, prober)
		if candidates[i] = slices.DeleteFunc(own.Candidates, func(s *Scan) bool { return s.Source != FromSample }); len(candidates[i]) == 0 {
			choice.Rejections = own.Rejections
			return choice
		}
	}
	scans := make([]*Scan, len(arms))
	for i, arm := range arms {
		if arm.Table == nil {
			scans[i] = AsItIs(arm)
			continue
		}
		scans[i] = candidates[i][0]
		if at := slices.IndexFunc(candidates[i], func(s *Scan) bool { return readsSample(scans[:i], s.Sample) }); at >= 0 {
			scans[i] = candidates[i][at]
		}
	}
	choice.Candidates = []*Scan{stacked(block, FromSample, scans)}
	return choice
}

func readsSample(scans []*Scan, sample Sample) bool {
	return slices.ContainsFunc(scans, func(s *Scan) bool { return s.Sample.Sample == sample.Sample })
}

// AsItIs returns the scan of a block's own rows, whose every group is there.
func AsItIs(block Block) *Scan {
	g := block.Grouping
	scan := &Scan{
		Block: block, Source: Exact, From: g.From, Where: g.Where, Keys: g.Keys,
		Alignment: Alignment{Aligned: true, KeysOnStrata: make([]*pg.Node, len(g.Keys))},
	}
	for _, a := range g.Aggregates {
		scan.Aggregates = append(scan.Aggregates, aggregate.Input{Call: a.Call})
	}
	return scan
}

func stacked(block Block, source Source, arms []*Scan) *Scan {
	scan := AsItIs(block)
	scan.Source = source
	scan.Arms = arms
	scan.Sample = scan.Leaves()[0].Sample
	scan.Aligned = !slices.ContainsFunc(arms, func(arm *Scan) bool { return !arm.Aligned })
	return scan
}

func (r Request) takesOffers() bool {
	return r.Totals != nil && !r.Options.NoTotals && r.Options.Rewriting == Fastest
}

func (r Request) whyNotOffered(block Block, prober *analyze.Prober) (reasons []Unoffered) {
	for _, own := range block.sampled(r.population) {
		if r.takesOffers() {
			reasons = append(reasons, r.Totals.WhyNot(own, prober)...)
		}
	}
	return reasons
}

// offer returns what totals can give of a block, or nil.
func (r Request) offer(block Block, prober *analyze.Prober) Offer {
	if !r.takesOffers() {
		return nil
	}
	arms := block.arms(r.population)
	if arms == nil {
		return r.Totals.Offer(block, prober)
	}
	all := armsOffer{block: block, arms: arms, offers: make([]Offer, len(arms))}
	for i, arm := range arms {
		if arm.Table == nil {
			continue
		}
		if all.offers[i] = r.Totals.Offer(arm, prober); all.offers[i] == nil {
			return nil
		}
	}
	return all
}

// armsOffer gives what totals give in each arm that has a sample.
type armsOffer struct {
	block  Block
	arms   []Block
	offers []Offer
}

func (o armsOffer) Size(aggregates []int) (cells int64, ok bool) {
	for _, offer := range o.offers {
		if offer == nil {
			continue
		}
		own, ok := offer.Size(aggregates)
		if !ok {
			return 0, false
		}
		cells += own
	}
	return cells, true
}

func (o armsOffer) Scan(aggregates []int) *Scan {
	scans := make([]*Scan, len(o.arms))
	for i, offer := range o.offers {
		if offer == nil {
			scans[i] = AsItIs(o.arms[i].With(aggregates))
		} else {
			scans[i] = offer.Scan(aggregates)
		}
	}
	return stacked(o.block.With(aggregates), FromTotals, scans)
}

package plan

import (
	"slices"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
)

// Part is some aggregates of an aggregation whose others have other sources.
type Part struct {
	*Scan
	// Indexes has the place of each of its aggregates in the whole Grouping.
	Indexes []int
}

// Leaves returns the scans that read something stored: the scan itself, or those of its parts and arms.
func (s *Scan) Leaves() (leaves []*Scan) {
	for _, part := range s.Parts {
		leaves = append(leaves, part.Leaves()...)
	}
	for _, arm := range s.Arms {
		leaves = append(leaves, arm.Leaves()...)
	}
	if leaves == nil && s.Source != Exact {
		return []*Scan{s}
	}
	return leaves
}

// Describe names what one of Leaves reads.
func (s *Scan) Describe() string {
	switch {
	case s.Cells != nil:
		return s.Cells.Name
	case s.Units != nil:
		return "sample " + s.Sample.Name + " by " + s.Units.Text
	case s.Wide:
		return "sample " + s.Sample.Name + " and its reserve"
	}
	return "sample " + s.Sample.Name
}

// Map returns a plan of just the best candidates, with each of their Leaves changed.
func (p *Plan) Map(change func(*Scan) *Scan) *Plan {
	changed := *p
	changed.Choices = nil
	for _, choice := range p.Choices {
		choice.Candidates = []*Scan{choice.Candidates[0].mapped(change)}
		changed.Choices = append(changed.Choices, choice)
	}
	return &changed
}

func (s *Scan) mapped(change func(*Scan) *Scan) *Scan {
	switch {
	case s.Source == Exact:
		return s
	case s.Parts == nil && s.Arms == nil:
		return change(s)
	}
	changed := *s
	changed.Parts = nil
	for _, part := range s.Parts {
		changed.Parts = append(changed.Parts, Part{part.mapped(change), part.Indexes})
	}
	changed.Arms = nil
	for _, arm := range s.Arms {
		changed.Arms = append(changed.Arms, arm.mapped(change))
	}
	return &changed
}

// With returns the block with only some of its aggregates.
func (b Block) With(indexes []int) Block {
	if len(indexes) < len(b.Grouping.Aggregates) {
		b.Grouping = b.Grouping.With(indexes)
	}
	return b
}

// chooseParts gives each of a block's aggregates its best source: totals, or else the sampled rows, or
// else whatever choose has for those that rows cannot give.
func (r Request) chooseParts(block Block, prober *analyze.Prober) Choice {
	if !r.splits(block) {
		return r.choose(block, prober)
	}
	var exact, sampled, others []int
	offer := r.offer(block, prober)
	for i, a := range block.Grouping.Aggregates {
		switch {
		case offer != nil && gives(offer, i):
			exact = append(exact, i)
		case a.Check() == nil:
			sampled = append(sampled, i)
		default:
			others = append(others, i)
		}
	}
	combined := combinationsOf(r.Query, block.Grouping)
	exact, sampled = combined.keepTogether(exact, sampled)

	choice := Choice{Block: block}
	if sampled != nil && block.arms(r.population) != nil {
		choice.Unoffered = r.whyNotOffered(block.With(sampled), prober)
	}
	var parts []Part
	for _, indexes := range append([][]int{sampled}, r.byUnit(block, others, prober)...) {
		if indexes == nil {
			continue
		}
		own := r.choose(block.With(indexes), prober)
		if own.Candidates == nil {
			return r.unsplit(block, own, prober)
		}
		choice.Candidates = own.Candidates
		choice.Rejections = append(choice.Rejections, own.Rejections...)
		parts = append(parts, Part{own.Candidates[0], indexes})
	}
	if len(parts) == 1 && exact == nil {
		return choice
	}
	for _, indexes := range bySet(offer, exact) {
		parts = append(parts, Part{offer.Scan(indexes), indexes})
	}
	// Only the first part's covariances count.
	slices.SortStableFunc(parts, func(a, b Part) int { return combined.covariances(b) - combined.covariances(a) })
	choice.Candidates = []*Scan{joined(block, parts)}
	return choice
}

// unsplit is for a block one of whose parts has no source. That part's reasons say the most.
func (r Request) unsplit(block Block, failed Choice, prober *analyze.Prober) Choice {
	isPart := failed.Grouping != block.Grouping
	if isPart {
		if whole := r.choose(block, prober); whole.Candidates != nil {
			return whole
		}
	}
	choice := Choice{Block: block, Rejections: failed.Rejections}
	if isPart || block.arms(r.population) != nil {
		choice.Unoffered = r.whyNotOffered(failed.Block, prober)
	}
	return choice
}

func gives(offer Offer, index int) bool {
	_, ok := offer.Size([]int{index})
	return ok
}

// bySet puts aggregates together where one set has them, unless two smaller sets are less to read.
func bySet(offer Offer, aggregates []int) (sets [][]int) {
	for _, index := range aggregates {
		own, _ := offer.Size([]int{index})
		at := slices.IndexFunc(sets, func(set []int) bool {
			apart, _ := offer.Size(set)
			together, ok := offer.Size(append(slices.Clip(set), index))
			return ok && together <= apart+own
		})
		if at < 0 {
			sets = append(sets, []int{index})
		} else {
			sets[at] = append(sets[at], index)
		}
	}
	return sets
}

// joined returns the scan of a block whose parts are joined by their keys.
func joined(block Block, parts []Part) *Scan {
	if len(parts) == 1 {
		return parts[0].Scan
	}
	g := block.Grouping
	scan := &Scan{Block: block, Source: FromTotals, Sample: parts[0].Sample, Keys: g.Keys, Parts: parts}
	for _, a := range g.Aggregates {
		scan.Aggregates = append(scan.Aggregates, aggregate.Input{Call: a.Call})
	}
	for _, part := range parts {
		scan.Aligned = scan.Aligned || part.Aligned
		if part.Source == FromSample {
			scan.Source = FromSample
		}
	}
	return scan
}

package choose

import (
	"cmp"
	"maps"
	"slices"
)

// mostMerged is how many of the dearest shapes are tried in pairs, as sets that answer both.
const mostMerged = 16

// shapeShare is a shape with the part of the workload that a set for it would gain.
type shapeShare struct {
	placed
	share float64
}

// wanted lists the shapes of the queries that totals could answer. A query counts for as much as they would
// add to what the design does for it already.
func (d *fitting) wanted() (shapes []shapeShare) {
	for _, q := range d.Queries {
		totals := q.Totals
		if _, estimated := d.estimate(q); totals == nil && (estimated || d.Contract) { // A contract's rows come later.
			totals = q.Beside
		}
		if !d.hasTotalsFor(totals) {
			continue
		}
		share := q.Share * max(0, 1-d.answer(q).worth/d.worth(totals.cells)) / float64(len(totals.places))
		for _, p := range totals.places {
			if finer := p.grain + 1; p.Guessed && finer < len(d.bucketsOf(p.Time)) { // Either is taken to be as likely.
				shapes = append(shapes, shapeShare{p, share / 2}, shapeShare{placed{node{p.keys, finer}, p.Shape}, share / 2})
			} else {
				shapes = append(shapes, shapeShare{p, share})
			}
		}
	}
	slices.SortStableFunc(shapes, func(a, b shapeShare) int { return cmp.Compare(b.share, a.share) })
	return shapes
}

// pickSets spends the space that is left on sets. A lattice has one time column, so those take turns,
// the most used first.
func (d *fitting) pickSets() {
	shapes := d.wanted()
	shares := map[string]float64{}
	for _, shape := range shapes {
		if shape.grain > 0 {
			shares[shape.Time] += shape.share
		}
	}
	times := slices.SortedFunc(maps.Keys(shares), func(a, b string) int { return cmp.Or(cmp.Compare(shares[b], shares[a]), cmp.Compare(a, b)) })
	if len(times) == 0 {
		times = []string{""}
	}
	for _, time := range times {
		var demands []demand
		for _, shape := range shapes {
			if shape.grain == 0 || shape.Time == time {
				demands = append(demands, demand{shape.node, shape.share})
			}
		}
		// The strata have had their say in the shares, and a build's time is no limit on what the workload needs.
		d.add(selection{demands: demands, strata: set{node: node{grain: -1}}, reads: mostSets}, d.candidates(demands, time), time)
	}
}

// candidates returns the sets of the demands' own shapes, and of pairs of them. Single categories and
// days stand in for the set of no keys, which there cannot be.
func (d *fitting) candidates(demands []demand, time string) (sets []set) {
	var nodes []node
	add := func(n node) {
		if n != (node{}) && !slices.Contains(nodes, n) {
			nodes = append(nodes, n)
		}
	}
	for _, one := range demands {
		add(one.node)
	}
	dearest := slices.Clone(nodes[:min(len(nodes), mostMerged)])
	for i, a := range dearest {
		for _, b := range dearest[:i] {
			add(node{a.keys | b.keys, max(a.grain, b.grain)})
		}
	}
	for i := range d.assumed.categories {
		add(node{keys: 1 << i})
	}
	if time != "" {
		add(node{grain: 1})
	}
	for _, n := range nodes {
		if s := d.measure(n, time, d.costs()); s.cells <= mostCellShare*d.Rows {
			sets = append(sets, s.set)
		}
	}
	return sets
}

// add picks among some sets over one time column, beside those that are kept already.
func (d *fitting) add(s selection, candidates []set, time string) {
	var required []set
	for _, k := range d.sets {
		required = append(required, k.seenOver(time))
	}
	s.Facts = d.Facts
	s.bytes = d.room() + bytesOf(required)
	if s.bytes <= 0 {
		return
	}
	for _, one := range s.pick(candidates, required) {
		if !slices.Contains(required, one) {
			d.sets = append(slices.Clip(d.sets), d.measure(one.node, time, d.costs()))
		}
	}
}

// addAssumedSets spends the space that is left on the sets that Decide would choose, within its time for a build.
func (d *fitting) addAssumedSets() {
	time := ""
	if d.assumed.time != nil {
		time = d.assumed.time.Name
	}
	reads := max(leastReads, d.costs().readsLeft())
	var own []set
	for _, k := range d.sets {
		own = append(own, k.seenOver(time))
	}
	s := selection{demands: d.assumed.workload(), strata: set{node: node{keys: d.strataKeys}, cells: d.strata.count}, reads: max(reads, readsOf(own))}
	d.add(s, d.assumed.sets(d.costs()), time)
}

package choose

import (
	"math/bits"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
)

// mostCellShare is of the table's rows. A cell takes about as long to read as a row, so a set with more
// would hardly be ten times as fast as the table's parallel scan.
const mostCellShare = 1.0 / 20

// keySet has a bit for each of a lattice's categories.
type keySet uint16

func (k keySet) size() int { return bits.OnesCount16(uint16(k)) }

// grains lists them from the coarsest, which is no time at all.
var grains = []catalog.Grain{"", catalog.Day, catalog.Hour, catalog.QuarterHour, catalog.Minute}

// node is a point in the cube's lattice: the shape of a set, or of a query.
type node struct {
	keys keySet
	// grain is an index into grains.
	grain int
}

// covers reports whether the cells of n can be merged into those of other.
func (n node) covers(other node) bool { return other.keys&^n.keys == 0 && other.grain <= n.grain }

// lattice is the cube of a table's categories and time.
type lattice struct {
	Facts
	categories []category
	// groups has each combination of categories that is not known to be too large.
	groups map[keySet]groups
	time   *Column
	// buckets has the number of each grain that the time column allows, and 1 for no time.
	buckets []float64
}

func newLattice(f Facts, time *Column) lattice {
	l := lattice{Facts: f, categories: f.categories(), groups: map[keySet]groups{0: f.whole()}, time: time, buckets: []float64{1}}
	for keys := keySet(1); keys < 1<<len(l.categories); keys++ {
		last := bits.Len16(uint16(keys)) - 1
		rest, known := l.groups[keys&^(1<<last)]
		if !known {
			continue
		}
		if g := f.cross(rest, l.categories[last].groups); g.count <= mostCellShare*f.Rows {
			l.groups[keys] = g
		}
	}
	for _, grain := range grains[1:] {
		if time != nil && (grain == catalog.Day || time.Type.Base() != "date") {
			l.buckets = append(l.buckets, max(f.buckets(*time, grain), slices.Max(l.buckets)))
		}
	}
	return l
}

// members returns the categories in a combination.
func (l lattice) members(keys keySet) []category {
	var members []category
	for i, c := range l.categories {
		if keys&(1<<i) != 0 {
			members = append(members, c)
		}
	}
	return members
}

func (l lattice) names(keys keySet) []string {
	var names []string
	for _, c := range l.members(keys) {
		names = append(names, c.Quoted)
	}
	return names
}

// text returns a node as --totals takes it.
func (l lattice) text(n node) string {
	keys := l.names(n.keys)
	if n.grain > 0 {
		keys = append(keys, l.time.Quoted+" by "+string(grains[n.grain]))
	}
	return strings.Join(keys, ", ")
}

// set is a set of totals that could be kept.
type set struct {
	node
	cells, bytes float64
}

// sets returns all that have few enough cells, in a fixed order.
func (l lattice) sets(c costs) []set {
	var sets []set
	for keys := range keySet(1 << len(l.categories)) {
		if _, known := l.groups[keys]; !known {
			continue
		}
		for grain := range l.buckets {
			s := l.measure(node{keys, grain}, c)
			if s.cells > mostCellShare*l.Rows {
				break
			}
			if s.node != (node{}) {
				sets = append(sets, s)
			}
		}
	}
	return sets
}

// measure predicts a set's size.
func (l lattice) measure(n node, c costs) set {
	g := l.groups[n.keys]
	buckets := l.buckets[n.grain]
	s := set{node: n, cells: l.cells(g, buckets)}
	stored := s.cells
	if leaves := float64(l.Leaves); leaves > 0 { // Each partition's cells are kept too.
		if n.grain > 0 && l.time.PartitionKey {
			stored += l.cells(g, max(buckets, leaves))
		} else {
			stored += l.cells(g, buckets*leaves)
		}
	}
	keyBytes := 0.0
	for _, member := range l.members(n.keys) {
		keyBytes += member.Width
	}
	s.bytes = setBytes + stored*c.cell(keyBytes, n.grain > 0)
	return s
}

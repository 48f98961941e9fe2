package choose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// Fitter chooses for a workload that is known, where Decide assumes one. Give it each query's ways to be
// answered from totals, the dearest query first, and then call Fit.
type Fitter struct {
	Facts
	// budget is the bytes that choices may spend.
	budget float64
	// lattice has the categories that Decide would take, and then the workload's other keys.
	lattice lattice
	// assumed is the lattice as Decide has it.
	assumed lattice
	crossed map[string]groups
	// buckets has, for each time column that is asked for, the number at each of grains.
	buckets map[string][]float64
}

// NewFitter returns a Fitter that keeps to a percentage of the table's space, or with 0 to what Decide does.
func NewFitter(facts Facts, diskPercent float64) *Fitter {
	time, _ := facts.likeliestTime()
	f := &Fitter{Facts: facts, budget: facts.disk(), assumed: newLattice(facts, time), crossed: map[string]groups{}, buckets: map[string][]float64{}}
	f.lattice = f.assumed
	f.lattice.categories = slices.Clone(f.assumed.categories)
	if diskPercent > 0 {
		bytes := facts.Bytes
		if bytes == 0 {
			bytes = facts.Rows * (tupleBytes + facts.rowBytes())
		}
		f.budget = max(1, diskPercent/100*bytes-fixedBytes)
	}
	return f
}

// Way is one way for totals to answer a query.
type Way struct {
	// Shapes has one for each time that the query reads the table.
	Shapes []Shape
	// Totalled is what the cells must have totals of.
	Totalled []catalog.Expr
}

// Shape is the least that a set must have to answer part of a query.
type Shape struct {
	Keys []string
	// Time is the column to have buckets of, or empty. Grains are those that would serve, the best first.
	Time   string
	Grains []Bucketing
	// Guessed is set when the query may need a finer grain than it shows.
	Guessed bool
	// Extremes is set when the strata's totals will not do.
	Extremes bool
}

// Bucketing is a grain, with the share of a query's rows that lie in the buckets which it cuts.
type Bucketing struct {
	Grain catalog.Grain
	Cut   float64
}

// Placed is a Way whose sets are small enough to keep.
type Placed struct {
	places   []placed
	totalled []catalog.Expr
	cells    float64
	cut      float64
}

// placed is a Shape in the lattice.
type placed struct {
	node
	Shape
}

// Place returns the first of some ways that has few cells, or else the one with the fewest. If all
// have too many, it returns nil and says so.
func (f *Fitter) Place(ways []Way) (best *Placed, reason string) {
	for _, way := range ways {
		p, why := f.place(way)
		switch {
		case p == nil:
			reason = why
		case best == nil || best.cells > overheadCells && p.cells < best.cells:
			best = p
		}
	}
	if best != nil {
		return best, ""
	}
	return nil, reason
}

func (f *Fitter) place(way Way) (*Placed, string) {
	p := &Placed{totalled: way.Totalled}
	for _, shape := range way.Shapes {
		for _, name := range shape.Keys {
			if c := f.Column(name); c == nil || !c.Faithful() {
				return nil, fmt.Sprintf("the query needs each row's %s, which has a type that cannot be a key of totals", pgsql.Display(name))
			}
		}
		bucketing, cells := f.bucketing(shape)
		if cells > mostCellShare*f.Rows {
			return nil, fmt.Sprintf("totals by %s could have up to %s cells, too many for %s rows", f.shapeText(shape, bucketing.Grain), about(cells), about(f.Rows))
		}
		keys, ok := f.keySet(shape.Keys)
		if !ok {
			return nil, "other columns are more often needed as keys of totals"
		}
		p.places = append(p.places, placed{node{keys, slices.Index(grains, bucketing.Grain)}, shape})
		p.cells += cells
		p.cut = max(p.cut, bucketing.Cut)
	}
	return p, ""
}

// bucketing returns the best of a shape's grains that has few enough cells, or else the last.
func (f *Fitter) bucketing(shape Shape) (chosen Bucketing, cells float64) {
	g := f.groupsOf(shape.Keys)
	cells = g.count
	for _, chosen = range shape.Grains {
		if cells = f.cells(g, f.bucketsOf(shape.Time)[slices.Index(grains, chosen.Grain)]); cells <= mostCellShare*f.Rows {
			break
		}
	}
	return chosen, cells
}

func (f *Fitter) groupsOf(keys []string) groups {
	if len(keys) == 0 {
		return f.whole()
	}
	keys = slices.Sorted(slices.Values(keys))
	id := pgsql.Ident(keys...)
	if _, known := f.crossed[id]; !known {
		f.crossed[id] = f.cross(f.groupsOf(keys[1:]), f.groupBy(*f.Column(keys[0])))
	}
	return f.crossed[id]
}

func (f *Fitter) bucketsOf(time string) []float64 {
	if f.buckets[time] == nil {
		counts := []float64{1}
		for _, grain := range grains[1:] {
			if c := f.Column(time); c != nil && (grain == catalog.Day || c.Type.Base() != "date") {
				counts = append(counts, max(f.Facts.buckets(*c, grain), slices.Max(counts)))
			}
		}
		f.buckets[time] = counts
	}
	return f.buckets[time]
}

// keySet adds to the lattice the columns that it lacks, while a keySet has bits for them.
func (f *Fitter) keySet(names []string) (keys keySet, ok bool) {
	for _, name := range names {
		at := slices.IndexFunc(f.lattice.categories, func(c category) bool { return c.Name == name })
		if at < 0 {
			if at = len(f.lattice.categories); at == (^keySet(0)).size() {
				return 0, false
			}
			f.lattice.categories = append(f.lattice.categories, category{Column: *f.Column(name)})
		}
		keys |= 1 << at
	}
	return keys, true
}

func (f *Fitter) shapeText(shape Shape, grain catalog.Grain) string {
	var names []string
	for _, name := range shape.Keys {
		names = append(names, f.Column(name).Quoted)
	}
	if shape.Time != "" {
		names = append(names, f.Column(shape.Time).Quoted+" by "+string(grain))
	}
	return list(names, "and")
}

// Join returns the totals that two parts of a query need. Either may be nil.
func Join(a, b *Placed) *Placed {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return &Placed{places: slices.Concat(a.places, b.places), totalled: slices.Concat(a.totalled, b.totalled), cells: a.cells + b.cells, cut: max(a.cut, b.cut)}
}

// Describe names the sets of a way.
func (f *Fitter) Describe(p *Placed) string {
	var texts []string
	for _, one := range p.places {
		texts = append(texts, cmp.Or(f.over(one.Time).text(one.node), "of the whole table"))
	}
	return strings.Join(slices.Compact(texts), "; ")
}

// over returns the lattice with a time column, which may be empty.
func (f *Fitter) over(time string) lattice {
	l := f.lattice
	l.time = f.Column(time)
	l.buckets = f.bucketsOf(time)
	return l
}

// kept is a set with its time column, since a workload may use several.
type kept struct {
	set
	time string
}

// measure predicts a set's size.
func (f *Fitter) measure(n node, time string, c costs) kept {
	if n.grain == 0 {
		time = ""
	}
	l := f.over(time)
	var names []string
	for _, member := range l.members(n.keys) {
		names = append(names, member.Name)
	}
	l.groups = map[keySet]groups{n.keys: f.groupsOf(names)}
	return kept{l.measure(n, c), time}
}

func (k kept) answers(p placed) bool { return k.covers(p.node) && (p.grain == 0 || k.time == p.Time) }

// seenOver returns the set as it serves the queries over one time column.
func (k kept) seenOver(time string) set {
	if k.time != time {
		k.grain = 0
	}
	return k.set
}

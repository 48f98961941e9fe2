// Package cells answers a query exactly from sets of totals. Their cells stand in for the table's
// rows, each weighted by its count.
//
// No pattern of query is matched. A SELECT that reads the table may read a set instead if
//
//   - all that it does with a row, but for aggregating measures, gives one result throughout a cell; and
//   - it does not matter that a cell is one row and not many: each aggregate is weighted or ignores
//     duplicates, or the SELECT's own duplicates are ignored.
//
// Whether an expression of the time column has one value in a bucket may depend on the session's zone
// and on the data, so the statement checks that itself. It returns the buckets that fail in place of
// an answer, and the next Attempt reads those from the table, or takes a finer set.
//
// Like the other steps it never talks to a database, and may fail with an *analyze.UnresolvedError.
package cells

import (
	"cmp"
	"fmt"
	"slices"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// SQL is a piece of a statement.
type SQL = sqltree.SQL

// Request is a query with what is stored for its tables.
type Request struct {
	plan.Request
	// Durable is set when the SQL will be kept in a view, which must neither check nor read the table.
	Durable bool
}

// Plan is the way to answer a query from one sample's totals.
type Plan struct {
	// Sample is the zero value if no totals can answer.
	Sample plan.Sample
	// Rejections say why those of other samples cannot.
	Rejections []Rejection
	// Repeats is set when cells are read in a subquery that runs again for each row around it.
	Repeats bool

	query *analyze.Query
	table *analyze.Relation
	// block is set for a plan that gives only some aggregates of a query.
	block plan.Block
	// options has, for each SELECT that reads the table, the smallest set that fits and then ever finer ones.
	options [][]*reading
}

// Rejection says why a sample's totals cannot answer.
type Rejection = plan.Unoffered

// obstacle is a Rejection without its sample.
type obstacle struct{ reason, wanted string }

func refuse(format string, args ...any) *obstacle {
	return &obstacle{reason: fmt.Sprintf(format, args...)}
}

// Choose returns the plan for the query's largest table that has a sample. Any other is read as it is.
func Choose(request Request) (*Plan, error) {
	p := &Plan{query: request.Query}
	var samples []plan.Sample
	p.table, samples = request.largestTable()
	if p.table == nil {
		return p, nil
	}
	prober := analyze.NewProber(request.Replies)
	levels, blocked := findLevels(request.Query, p.table)
	p.Repeats = slices.ContainsFunc(levels, func(l *level) bool { return request.Query.Correlated(l.tree) })
	var types typeMap
	if blocked == nil {
		types, blocked = findTypes(request.Query, levels, samples, prober)
	}
	for _, sample := range samples {
		options, why := [][]*reading(nil), blocked
		if reason := sample.Unusable(); reason != "" {
			why = refuse("%s", reason)
		} else if why == nil {
			options, why = request.options(levels, sample, types, prober)
		}
		if why != nil {
			p.Rejections = append(p.Rejections, Rejection{Sample: sample.Name, Reason: why.reason, Wanted: why.wanted})
		} else if p.options == nil || size(options) < size(p.options) {
			p.Sample = sample
			p.options = options
		}
	}
	return p, prober.Err()
}

// Answers reports whether there is an Attempt to make.
func (p *Plan) Answers() bool { return p.options != nil }

func (r Request) largestTable() (table *analyze.Relation, samples []plan.Sample) {
	most := int64(-1)
	for _, source := range r.Query.Tables {
		own := r.samplesOf(source.Relation)
		for _, sample := range own {
			if sample.Population > most {
				most = sample.Population
				table, samples = source.Relation, own
			}
		}
	}
	return table, samples
}

func (r Request) samplesOf(table *analyze.Relation) []plan.Sample {
	return slices.DeleteFunc(slices.Clone(r.Samples[table.OID]), func(s plan.Sample) bool {
		return r.Options.Sample != "" && s.Name != r.Options.Sample
	})
}

func size(options [][]*reading) (cells int64) {
	for _, readings := range options {
		cells += readings[0].store.cells
	}
	return cells
}

// options returns the readings of each level, or why one has none.
func (r Request) options(levels []*level, sample plan.Sample, types typeMap, prober *analyze.Prober) ([][]*reading, *obstacle) {
	stores := storesOf(sample)
	var options [][]*reading
	for _, l := range levels {
		c := context{query: r.Query, level: l, sample: sample, types: types, measures: l.measures(r.Query, sample, prober)}
		readings := r.readings(c, stores)
		if readings == nil && r.Durable && (Request{}).readings(c, stores) != nil {
			return nil, refuse("its totals would need a check of zones, ranges or extremes at each run, which a view cannot act on")
		} else if readings == nil {
			return nil, c.explain()
		}
		options = append(options, readings)
	}
	return options, nil
}

// readings goes through stores, which have the smallest first. After one that must be checked, it
// keeps those that might pass where that fails.
func (r Request) readings(c context, stores []*store) (readings []*reading) {
	for _, s := range stores {
		if len(readings) > 0 && !s.finerThan(readings[len(readings)-1].store) {
			continue
		}
		read, why := c.read(s)
		if why != nil || len(read.unkept()) > 0 || read.tooCoarse() || r.Durable && read.checked() {
			continue
		}
		read.clock = clockFor(s, stores)
		readings = append(readings, read)
		if !read.checked() {
			break
		}
	}
	return readings
}

// explain says why no store fits a level, by reading it from one that has every measure and no key.
func (c context) explain() *obstacle {
	ideal := idealStore(c.sample, c.timeColumn())
	read, why := c.read(ideal)
	if why != nil {
		return why
	}
	keys := read.unkept()
	var wanted []string
	for _, name := range keys {
		if reason := c.whyNoKey(name); reason != "" {
			return refuse("the query needs each row's %s, which %s", pgsql.Display(name), reason)
		}
		wanted = append(wanted, pgsql.Display(name))
	}
	if read.usesTime {
		wanted = append(wanted, pgsql.Display(ideal.time.Column.Name)+" by "+string(read.wantedGrain()))
	}
	text := join(wanted)
	return &obstacle{reason: "no set of totals has " + cmp.Or(text, "these aggregates"), wanted: text}
}

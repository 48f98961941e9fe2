// Package plan decides what answers a query. It is the second step of the query path.
//
// For each aggregation over a sampled table it lists the candidates, best first, and the reason of
// each source that cannot answer. It never talks to a database: where it must know whether a query's
// expression is a stored one, it fails with an *analyze.UnresolvedError, as package analyze does.
package plan

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// Request is a query with what is stored for its tables.
type Request struct {
	Query *analyze.Query
	// Samples has, by the OID of their table, the samples that the asker may read.
	Samples map[uint32][]Sample
	Replies analyze.Replies
	Options Options
	// Totals, if set, lets sets of totals give some of the aggregates.
	Totals Totals
}

// Sample is a stored sample with its present size.
type Sample struct {
	*catalog.Sample
	// Rows and Population count the sampled rows and the table's. They only rank samples and tables
	// against each other, so estimates will do, and 0 means unknown.
	Rows, Population int64
	// OtherSettings is set when its values would be others under the asker's settings, and says why.
	OtherSettings string
}

// Options narrow the choice. The zero value allows every source.
type Options struct {
	// Sample names the only sample that may answer.
	Sample string
	// NoTotals keeps exact totals from answering. So does any Rewriting but Fastest.
	NoTotals  bool
	Rewriting Rewriting
}

// Rewriting is one of the rewritings of paper §5.2.
type Rewriting string

// The integrated rewritings need a sample with the integrated layout; the others take either. The
// empty Rewriting is Fastest.
const (
	Fastest          Rewriting = "auto"
	Integrated       Rewriting = "integrated"
	NestedIntegrated Rewriting = "nested-integrated"
	Normalized       Rewriting = "normalized"
	KeyNormalized    Rewriting = "key-normalized"
)

// Source says where an answer comes from.
type Source string

// FromTotals and Exact answers are both exact; only the latter reads the table.
const (
	FromSample Source = "sample"
	FromTotals Source = "totals"
	Exact      Source = "exact"
)

// Plan is the way to answer a query.
type Plan struct {
	Query *analyze.Query
	// Reason is set when the table must answer. Otherwise each choice has a candidate.
	Reason    string
	Choices   []Choice
	Rewriting Rewriting
}

// Choice is what can answer one aggregation.
type Choice struct {
	Block
	// Candidates has the best first.
	Candidates []*Scan
	Rejections []Rejection
	// Unoffered says why sets of totals do not give some of its aggregates, where that is not plain
	// from the query as a whole.
	Unoffered []Unoffered
}

// Rejection says why a source cannot answer.
type Rejection struct {
	Sample string
	Source Source
	Reason string
}

// Scan is an aggregation as one source would feed it. Its trees read the sample's columns under the
// table's alias, and lack the joins that the sample has made already.
type Scan struct {
	Block
	Source Source
	Sample Sample
	// Wide is set when the sample's reserve is read with it.
	Wide bool

	From, Where []*pg.Node
	// WhereOnCopies is Where, reading the sample's float8 copies where they pass the same rows.
	WhereOnCopies []*pg.Node
	// Item is the table's place in From.
	Item       *pg.Node
	Keys       []*pg.Node
	Aggregates []aggregate.Input
	// Alone is set when From is just the table, and FansOut when one of its rows may become several.
	Alone, FansOut bool
	Alignment
	// Scattered is set when a key Scatters. Choose leaves it to whoever can ask the server.
	Scattered bool
	// Excluded holds, over the strata view, for some strata in which no row passes Where. It may be empty.
	Excluded sqltree.SQL
	// StrataItem, if set, takes the place of the strata view in FROM.
	StrataItem sqltree.SQL

	// Cells is set when cells of totals feed it, and no sampled rows. So is Prorated if a range cuts some.
	Cells    *Cells
	Prorated *Prorated
	// Parts is set when its aggregates have several sources, and Arms when its rows are those of a UNION ALL.
	// Such a scan reads nothing itself.
	Parts []Part
	Arms  []*Scan
	// Units is set when a unit sample feeds it. From then reads that wherever the table stood, and Item is nil.
	Units *Units

	// absorbed counts the joins that it lacks.
	absorbed int
}

// Choose returns the plan for a query. Its only error is an *analyze.UnresolvedError.
func Choose(request Request) (*Plan, error) {
	request.Options.Rewriting = cmp.Or(request.Options.Rewriting, Fastest)
	prober := analyze.NewProber(request.Replies)
	p := request.plan(prober)
	// What keeps a smaller table's sample from answering need not cost the query the largest's.
	if table := largest(request.Query.Tables, request.population); p.Reason != "" && len(request.Samples) > 1 && table != nil {
		request.Samples = map[uint32][]Sample{table.Relation.OID: request.Samples[table.Relation.OID]}
		if narrower := request.plan(prober); narrower.Reason == "" {
			p = narrower
		}
	}
	return p, prober.Err()
}

func (r Request) plan(prober *analyze.Prober) *Plan {
	p := &Plan{Query: r.Query, Rewriting: r.Options.Rewriting}
	blocks := findBlocks(r.Query, r.population)
	for _, block := range blocks {
		choice := r.chooseParts(block, prober)
		p.Choices = append(p.Choices, choice)
		if len(choice.Candidates) == 0 {
			p.Reason = cmp.Or(p.Reason, choice.Rejections[0].Reason)
		}
	}
	if p.Reason == "" {
		p.Reason = cmp.Or(readWhole(r.Query, blocks, p.unitTables(), r.population), p.sharedCTE())
	}
	return p
}

// Best returns the scan that answers an aggregation, or nil if it is to run as it stands.
func (p *Plan) Best(grouping *analyze.Grouping) *Scan {
	for _, choice := range p.Choices {
		if choice.Grouping == grouping {
			return choice.Candidates[0]
		}
	}
	return nil
}

func (r Request) samplesOf(relation *analyze.Relation) []Sample {
	return slices.DeleteFunc(slices.Clone(r.Samples[relation.OID]), func(s Sample) bool {
		return r.Options.Sample != "" && s.Name != r.Options.Sample
	})
}

func (r Request) population(relation *analyze.Relation) (rows int64, sampled bool) {
	for _, sample := range r.samplesOf(relation) {
		rows = max(rows, sample.Population)
		sampled = true
	}
	return rows, sampled
}

// choose lists the sources that give all of a block's aggregates. The block may be a part of an aggregation.
func (r Request) choose(block Block, prober *analyze.Prober) (choice Choice) {
	if arms := block.arms(r.population); arms != nil {
		choice = r.chooseArms(block, arms, prober)
	} else {
		choice = r.chooseRows(block, prober)
	}
	if choice.Candidates == nil {
		scans, rejections := r.chooseUnits(block, prober)
		if scans != nil {
			return Choice{Block: block, Candidates: scans}
		}
		choice.Rejections = append(choice.Rejections, rejections...)
	}
	return choice
}

// chooseRows lists the samples of rows, and the totals of their strata.
func (r Request) chooseRows(block Block, prober *analyze.Prober) Choice {
	choice := Choice{Block: block}
	if reason := block.obstacle(); reason != "" {
		choice.Rejections = []Rejection{{Source: FromSample, Reason: reason}}
		return choice
	}
	for _, sample := range r.samplesOf(block.Table.Relation) {
		if reason := cmp.Or(unusable(sample, r.Options.Rewriting), missingColumn(ColumnsOf(block.Table, block.rowExpressions()...), sample)); reason != "" {
			choice.Rejections = append(choice.Rejections, Rejection{sample.Name, FromSample, reason})
			continue
		}
		scan := newScan(r.Query, block, sample, prober)
		choice.Candidates = append(choice.Candidates, scan)
		if reason := r.whyNotTotals(scan); reason != "" {
			choice.Rejections = append(choice.Rejections, Rejection{sample.Name, FromTotals, reason})
			continue
		}
		choice.Candidates = append(choice.Candidates, scan.onStrata())
	}
	slices.SortStableFunc(choice.Candidates, func(a, b *Scan) int { return slices.Compare(b.merit(), a.merit()) })
	return choice
}

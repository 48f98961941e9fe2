package query

import (
	"crypto/sha256"
	"fmt"
	"hash"
	"maps"
	"slices"
	"sync"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

const (
	// maxLessons is far more than the charts of any set of dashboards, at about 200 bytes each.
	maxLessons = 4096
	// lessonLife lets a chart that refreshes every few seconds pay for one failed attempt in a
	// hundred, and still notices soon that the data has changed.
	lessonLife = 5 * time.Minute
	// similarRows is how many times more rows a query may match than one of its shape that missed,
	// and still be taken to miss. Half as many again make the error a fifth smaller.
	similarRows = 1.5
)

// Memory holds which estimates have lately missed the gate, so that they are not tried again. It
// holds no answer and no SQL. The zero value is empty, and it is safe for concurrent use.
type Memory struct {
	mutex   sync.Mutex
	lessons map[memoryKey]lesson
}

type memoryKey [sha256.Size]byte

// lesson is what a query needed.
type lesson struct {
	// wide is set if the reserve answered, and otherwise the table did.
	wide  bool
	cause Cause
	// help is the flag that the answer then named.
	help string
	// rows is how many the server expected the query to match.
	rows    float64
	learned time.Time
}

func (m *Memory) learn(key memoryKey, l lesson) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.lessons == nil {
		m.lessons = map[memoryKey]lesson{}
	}
	for arbitrary := range m.lessons {
		if len(m.lessons) < maxLessons {
			break
		}
		delete(m.lessons, arbitrary)
	}
	l.learned = time.Now()
	m.lessons[key] = l
}

func (m *Memory) recall(key memoryKey, rows float64) (lesson, bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	l, known := m.lessons[key]
	return l, known && time.Since(l.learned) < lessonLife && rows <= similarRows*l.rows
}

// rejection gives the lesson as the reason not to try a sample.
func (l lesson) rejection() *Rejection {
	what := map[Cause]string{
		Rough: "was too rough", MissingGroups: "probably lacked groups", CutInDoubt: "left in doubt which rows belong in it",
	}[l.cause]
	return &Rejection{Source: FromSample, Reason: "a recent estimate for a query like this " + what, Cause: l.cause, Help: l.help}
}

func (p *Plan) remembers() bool {
	return p.options.Memory != nil && p.options.Gate == GateAuto && p.table != nil
}

// newDigest starts a key with all but the query that decides whether an estimate misses.
func (p *Plan) newDigest() hash.Hash {
	digest := sha256.New()
	fmt.Fprintf(digest, "%v %q %q %v %q", p.options.Confidence, p.options.Bound, p.options.Sample, p.options.NoTotals, p.options.Rewriting)
	for _, table := range slices.Sorted(maps.Keys(p.resolver.Samples)) {
		for _, sample := range p.resolver.Samples[table] {
			fmt.Fprintln(digest, table, sample.ID, sample.Generation, sample.BuiltAt.UnixMicro(), sample.State)
		}
	}
	return digest
}

// textKey stands for the very query, and needs no analysis.
func (p *Plan) textKey(binding Binding) memoryKey {
	digest := p.newDigest()
	fmt.Fprintf(digest, "text %q %q", p.ExactSQL, binding.Params)
	return memoryKey(digest.Sum(nil))
}

// shapeKey stands for all queries that differ only in the constants and parameters of their WHERE clauses.
func (p *Plan) shapeKey(binding Binding) memoryKey {
	digest := p.newDigest()
	filters := map[*pg.Node]bool{}
	tree := sqltree.SelectNode(p.analyzed.Root.Tree)
	sqltree.Walk(tree, func(node *pg.Node) bool {
		if where := node.GetSelectStmt().GetWhereClause(); where != nil {
			sqltree.Walk(where, func(part *pg.Node) bool {
				filters[part] = true
				return true
			})
		}
		return true
	})
	shape := sqltree.Replace(tree, func(node *pg.Node) *pg.Node {
		number := int(node.GetParamRef().GetNumber())
		if filters[node] && (number > 0 || node.GetAConst() != nil) {
			return sqltree.Integer(0)
		} else if number > 0 && number <= len(binding.Params) {
			fmt.Fprintf(digest, "%q", binding.Params[number-1])
		}
		return nil
	})
	fmt.Fprintf(digest, "shape %q", sqltree.Key(shape))
	return memoryKey(digest.Sum(nil))
}

// noteMiss remembers that the table had to answer.
func (e *execution) noteMiss(why Rejection) {
	if !e.remembers() || e.dry {
		return
	}
	l := lesson{cause: why.Cause, help: e.help(), rows: e.table.scannedRows(1)}
	e.options.Memory.learn(e.shapeKey(e.binding), l)
	e.noteText(l)
}

// noteText spares the same query its analysis next time, unless totals might then answer it.
func (e *execution) noteText(l lesson) {
	hasTotals := slices.ContainsFunc(e.candidates, func(c candidate) bool { return c.source() == FromTotals })
	if e.remembers() && !e.dry && !hasTotals {
		e.options.Memory.learn(e.textKey(e.binding), l)
	}
}

// noteAnswer remembers that a query needed the reserve.
func (e *execution) noteAnswer(c candidate) {
	if sampled, ok := c.(*sampleCandidate); ok && sampled.narrow != nil && e.missed != nil && e.remembers() && !e.dry {
		e.options.Memory.learn(e.shapeKey(e.binding), lesson{wide: true, cause: e.missed.Cause, rows: e.table.scannedRows(1)})
	}
}

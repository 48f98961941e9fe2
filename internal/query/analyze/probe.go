package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// Probe is a query that the server is to look at, but not to run. It takes the statement's parameters.
type Probe struct {
	// Key is where the reply goes in Replies.
	Key   string
	Query *pg.SelectStmt
	// Render asks for Reply.Renderings instead of Reply.Fields. Such a probe has no parameters.
	Render bool
}

// Reply is what the server made of a probe.
type Reply struct {
	Rejected bool
	Fields   []Field
	// Renderings has the server's own text for each item of the select list. Items mean the same if
	// their texts are the same and not empty.
	Renderings []string
}

// Replies holds replies by the keys of their probes.
type Replies map[string]Reply

// UnresolvedError says that a step cannot finish until the server has answered some probes.
type UnresolvedError struct{ Probes []Probe }

func (e *UnresolvedError) Error() string { return "the server has yet to be asked about the query" }

// Prober answers a step's probes from the replies at hand, and collects those that have none.
type Prober struct {
	replies Replies
	open    []Probe
}

// NewProber returns a prober that has no open probes.
func NewProber(replies Replies) *Prober { return &Prober{replies: replies} }

// Describe returns the columns of a query. Until the server has replied, the query counts as rejected.
func (p *Prober) Describe(query *pg.SelectStmt) Reply { return p.ask(Probe{Key: "D", Query: query}) }

// Render is like Describe, but returns the server's text for each column.
func (p *Prober) Render(query *pg.SelectStmt) Reply {
	return p.ask(Probe{Key: "R", Query: query, Render: true})
}

func (p *Prober) ask(probe Probe) Reply {
	probe.Key += sqltree.Key(sqltree.SelectNode(probe.Query))
	if reply, ok := p.replies[probe.Key]; ok {
		return reply
	}
	if !slices.ContainsFunc(p.open, func(other Probe) bool { return other.Key == probe.Key }) {
		p.open = append(p.open, probe)
	}
	return Reply{Rejected: true}
}

// Err returns an *UnresolvedError if any probe lacked a reply. What the step found is then void.
func (p *Prober) Err() error {
	if len(p.open) == 0 {
		return nil
	}
	return &UnresolvedError{p.open}
}

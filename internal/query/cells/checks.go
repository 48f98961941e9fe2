package cells

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// A value that is monotone in time, and the same at a bucket's first and last time, is the same for
// all of its rows; so is all that is computed from it. So each expression is followed up from the time
// column for as long as it is monotone, and checked there. The column itself is the last resort.

// check is values that must each be the same at both ends of a bucket.
type check struct {
	// root is the expression that they vouch for.
	root   *pg.Node
	values []formula
}

// chain is a value that is monotone in time.
type chain struct {
	node     *pg.Node
	provided []formula
	// onClock is set while the value shows the time of day that the buckets are cut by.
	onClock bool
}

type checkFinder struct {
	*reading
	place *place
	// skipped are conditions that need not have one value.
	skipped []*pg.Node
	checks  []check
}

// checksOf returns what makes sure that expressions have one value in a place's cell.
func (r *reading) checksOf(p *place, nodes ...*pg.Node) []check { return r.checksBut(nil, p, nodes...) }

func (r *reading) checksBut(skipped []*pg.Node, p *place, nodes ...*pg.Node) []check {
	if r.store.timeType() == pgtype.DateOID { // A bucket is one date.
		return nil
	}
	f := &checkFinder{reading: r, place: p, skipped: skipped}
	for _, node := range nodes {
		f.end(f.follow(node))
	}
	return f.checks
}

// follow returns the chain that a node is the top of, or nil. It notes the checks of all others below the node.
func (f *checkFinder) follow(node *pg.Node) *chain {
	if f.totalled[node] || slices.Contains(f.skipped, node) || f.testsKind(node) {
		return nil
	}
	if f.isTime(node) {
		return &chain{node: node, onClock: true}
	}
	rule, operands := ruleFor(f.query, node)
	if rule == nil {
		operands = sqltree.Children(node)
	}
	var chains []*chain
	for _, operand := range operands {
		if c := f.follow(operand); c != nil {
			chains = append(chains, c)
		}
	}
	// An operand that reads the time and is no chain has had its own checks.
	if rule != nil && len(chains) == 1 && f.readsOnly(f.place, node, f.store.isTime) {
		s := step{node: node, operand: chains[0].node, operands: operands, types: f.types}
		if e := rule(s); e != nil {
			return f.extend(chains[0], s, e)
		}
	}
	for _, c := range chains {
		f.end(c)
	}
	return nil
}

// testsKind reports whether a node asks if the time is NULL or finite. Each such kind has buckets of its own.
func (f *checkFinder) testsKind(node *pg.Node) bool {
	args := node.GetFuncCall().GetArgs()
	return f.isTime(node.GetNullTest().GetArg()) || f.query.Builtin(node) == "isfinite" && len(args) == 1 && f.isTime(args[0])
}

func (f *checkFinder) isTime(node *pg.Node) bool {
	p, name := f.level.placeOf(node)
	return p == f.place && f.store.isTime(name)
}

func (f *checkFinder) extend(c *chain, s step, e *effect) *chain {
	if e.unit != instant {
		f.finest = min(f.finest, e.unit)
	}
	// Without a zone, nothing at run time could make a unit cut a bucket.
	if c.onClock && s.from() == pgtype.TimestampOID && e.unit.spans(f.store.time.Grain) {
		return nil
	}
	provided := slices.Concat(c.provided, e.provided)
	if e.monotone {
		return &chain{node: s.node, provided: provided, onClock: c.onClock && e.keepsClock}
	}
	f.note(check{root: s.node, values: slices.Concat(provided, e.witnesses)})
	return nil
}

func (f *checkFinder) end(c *chain) {
	if c != nil {
		f.note(check{root: c.node, values: append(slices.Clip(c.provided), shown(c.node))})
	}
}

func (f *checkFinder) note(c check) {
	if !slices.ContainsFunc(f.checks, func(seen check) bool { return sqltree.Equal(seen.root, c.root) }) {
		f.checks = append(f.checks, c)
	}
}

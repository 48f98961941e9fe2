package advise

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/cells"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
)

// These statements are none of a sample's business, so those that the server recorded go unmentioned.
var (
	errNoAggregate = errors.New("the query has no aggregate")
	errNoTable     = errors.New("the query reads no table that can be sampled")
)

// planner puts statements through the query path, as if their tables had samples and totals.
type planner struct {
	conn    *pgx.Conn
	catalog *catalogCache
}

// analysis is a statement with what could answer it.
type analysis struct {
	// query is nil if the analyser refuses the statement.
	query *analyze.Query
	facts analyze.Facts
	// leaves are the aggregations, or parts of them, that an estimate would be made of, unless noSample says why there are none.
	leaves   []leaf
	noSample string
	// largest is the table that totals would stand in for. They have some ways to, unless noTotals says why not.
	largest  *relation
	ways     [][]cells.Need
	noTotals string
}

func (a analysis) answerable() bool { return a.leaves != nil || a.ways != nil }

func newPlanner(ctx context.Context, conn *pgx.Conn) (*planner, error) {
	resolver, err := resolve.New(ctx, query.NewSession(conn.PgConn()))
	if err != nil {
		return nil, err
	}
	return &planner{conn: conn, catalog: newCatalogCache(conn, resolver.State)}, nil
}

// find supposes in turn that all the statement's tables have samples, that only the largest has,
// and that a view which it names has.
func (p *planner) find(ctx context.Context, statement *analyze.Statement) (analysis, error) {
	found, err := p.try(ctx, statement, func(r *relation) bool { return r.Ordinary }, nil)
	if err != nil || found.leaves != nil {
		return found, err
	}

	// The obstacle may be in an aggregation of a smaller table, which can run as it stands.
	var unmerged []*relation
	for name, r := range found.facts.Relations {
		if r.Definition == nil {
			unmerged = append(unmerged, p.catalog.relations[name])
		}
	}
	if table := largest(unmerged); table != nil && len(unmerged) > 1 {
		if found, err = p.try(ctx, statement, only(table), nil); err != nil {
			return found, err
		}
	}

	// Or it may be inside a view, whose own rows can be sampled.
	var named []*relation
	for _, name := range statement.Relations {
		named = append(named, p.catalog.relations[name])
	}
	if view := largest(named); !found.answerable() && view != nil && view.Kind == "v" {
		if ofView, err := p.try(ctx, statement, only(view), view); ofView.answerable() || fatal(ctx, p.conn, err) {
			return ofView, err
		}
	}
	return found, nil
}

func only(chosen *relation) func(*relation) bool {
	return func(r *relation) bool { return r == chosen }
}

// largest returns the ordinary relation with the most rows, and the oldest among equals, or nil.
func largest(relations []*relation) (best *relation) {
	for _, r := range relations {
		if r == nil || !r.Ordinary {
			continue
		}
		if best == nil || r.scanned.Rows > best.scanned.Rows || r.scanned.Rows == best.scanned.Rows && r.OID < best.OID {
			best = r
		}
	}
	return best
}

// refusal returns the reason of a step that refused. Any other error it returns as it is.
func refusal(err error) (string, error) {
	if refused, ok := errors.AsType[*analyze.RefusalError](err); ok {
		return refused.Reason, nil
	}
	return "", err
}

// try takes the steps of a query under catalogCache.supposing.
func (p *planner) try(ctx context.Context, statement *analyze.Statement, sampled func(*relation) bool, opaque *relation) (analysis, error) {
	session := &lenientSession{Session: query.NewSession(p.conn.PgConn())}
	resolver, err := resolve.New(ctx, session)
	if err != nil {
		return analysis{}, err
	}
	if resolver.Misreads(statement.Exact) {
		return analysis{}, errors.New("standard_conforming_strings is off, and the query has a backslash")
	}
	if err := resolver.LookUp(ctx, statement, p.catalog.supposing(sampled, opaque)); err != nil {
		return analysis{}, err
	}
	if err := p.checkNames(statement, resolver.Facts); err != nil {
		return analysis{}, err
	}

	found := analysis{facts: resolver.Facts}
	if found.query, err = analyzeWithParameters(ctx, resolver, session, statement); err != nil {
		found.query = nil
		found.noSample, err = refusal(err)
		found.noTotals = found.noSample
		return found, err
	}
	if found.noTotals, err = refusal(p.findTotals(ctx, resolver, &found, sampled)); err != nil {
		return found, err
	}
	found.noSample, err = refusal(p.findLeaves(ctx, resolver, &found, sampled))
	return found, err
}

// findTotals asks what sets of the largest table would answer.
func (p *planner) findTotals(ctx context.Context, resolver *resolve.Resolver, found *analysis, sampled func(*relation) bool) error {
	var tables []*relation
	for _, source := range found.query.Tables {
		if r := p.catalog.byOID[source.Relation.OID]; sampled(r) {
			tables = append(tables, r)
		}
	}
	if found.largest = largest(tables); found.largest == nil {
		return &analyze.RefusalError{Reason: errNoTable.Error()}
	}
	sample, err := found.largest.sample(ctx, p.conn)
	if err != nil {
		return err
	}
	resolver.Samples = map[uint32][]plan.Sample{found.largest.OID: {sample}}
	return resolver.Settle(ctx, found.query, func(request plan.Request) (err error) {
		found.ways, err = cells.Needs(request)
		return err
	})
}

// checkNames says why a statement's names alone rule out advice, or returns nil.
func (p *planner) checkNames(statement *analyze.Statement, facts analyze.Facts) error {
	for _, name := range statement.Relations {
		if p.catalog.relations[name] == nil {
			return fmt.Errorf("there is no table %s on this role's search_path", quoted(name))
		}
	}
	aggregates := mayAggregate(statement)
	ordinary := false
	for _, r := range facts.Relations {
		aggregates = aggregates || r.Definition != nil && mayAggregate(r.Definition)
		ordinary = ordinary || p.catalog.byOID[r.OID].Ordinary
	}
	switch {
	case !ordinary:
		return errNoTable
	case !aggregates:
		return errNoAggregate
	}
	for _, name := range statement.Relations {
		if err := p.catalog.relations[name].scanErr; err != nil {
			return err
		}
	}
	return nil
}

func mayAggregate(statement *analyze.Statement) bool {
	return len(statement.Functions) > 0 || statement.Groups
}

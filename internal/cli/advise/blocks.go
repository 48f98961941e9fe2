package advise

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
)

// blockFinder puts statements through the query path, as if their tables had samples.
type blockFinder struct {
	conn    *pgx.Conn
	catalog *catalogCache
}

// analysis is a statement with the aggregations in it that samples would answer.
type analysis struct {
	query  *analyze.Query
	facts  analyze.Facts
	blocks []plan.Block
}

func newBlockFinder(ctx context.Context, conn *pgx.Conn) (*blockFinder, error) {
	resolver, err := resolve.New(ctx, query.NewSession(conn.PgConn()))
	if err != nil {
		return nil, err
	}
	return &blockFinder{conn: conn, catalog: newCatalogCache(conn, resolver.State)}, nil
}

// find supposes in turn that all the statement's tables have samples, that only the largest has,
// and that a view which it names has. Its error says why none of that would help.
func (f *blockFinder) find(ctx context.Context, sql string) (analysis, error) {
	statement, err := analyze.Parse(sql)
	if err != nil {
		return analysis{}, err
	}
	if statement.Reason != "" {
		return analysis{}, errors.New(statement.Reason)
	}
	found, err := f.try(ctx, statement, func(r *relation) bool { return r.Ordinary }, nil)
	if !isRefusal(err) {
		return found, err
	}

	// The obstacle may be in an aggregation of a smaller table, which can run as it stands.
	var unmerged []analyze.Name
	for name, r := range found.facts.Relations {
		if r.Definition == nil {
			unmerged = append(unmerged, name)
		}
	}
	if table := f.largest(unmerged); table != nil && len(unmerged) > 1 {
		if found, err = f.try(ctx, statement, only(table), nil); !isRefusal(err) {
			return found, err
		}
	}

	// Or it may be inside a view, whose own rows can be sampled.
	if view := f.largest(statement.Relations); view != nil && view.Kind == "v" {
		if found, viewErr := f.try(ctx, statement, only(view), view); !isRefusal(viewErr) {
			return found, viewErr
		}
	}
	return analysis{}, err
}

func only(chosen *relation) func(*relation) bool {
	return func(r *relation) bool { return r == chosen }
}

func isRefusal(err error) bool {
	_, ok := errors.AsType[*analyze.RefusalError](err)
	return ok
}

// largest returns the ordinary relation with the most rows, and the oldest among equals, or nil.
func (f *blockFinder) largest(names []analyze.Name) *relation {
	var best *relation
	for _, name := range names {
		r := f.catalog.relations[name]
		if r == nil || !r.Ordinary {
			continue
		}
		if best == nil || r.rows > best.rows || r.rows == best.rows && r.OID < best.OID {
			best = r
		}
	}
	return best
}

// try takes the steps of a query under catalogCache.supposing. A refusal comes with the facts.
func (f *blockFinder) try(ctx context.Context, statement *analyze.Statement, sampled func(*relation) bool, opaque *relation) (analysis, error) {
	session := &lenientSession{Session: query.NewSession(f.conn.PgConn())}
	resolver, err := resolve.New(ctx, session)
	if err != nil {
		return analysis{}, err
	}
	if resolver.Misreads(statement.Exact) {
		return analysis{}, errors.New("standard_conforming_strings is off, and the query has a backslash")
	}
	if err := resolver.LookUp(ctx, statement, f.catalog.supposing(sampled, opaque)); err != nil {
		return analysis{}, err
	}
	if err := f.checkNames(statement, resolver.Facts); err != nil {
		return analysis{}, err
	}

	found := analysis{facts: resolver.Facts}
	if found.query, err = analyzeWithParameters(ctx, resolver, session, statement); err != nil {
		return found, err
	}
	population := func(r *analyze.Relation) (int64, bool) {
		known := f.catalog.byOID[r.OID]
		return int64(known.rows), sampled(known)
	}
	var reason string
	if found.blocks, reason = plan.Blocks(found.query, population); reason != "" {
		return found, &analyze.RefusalError{Reason: reason}
	}
	return found, checkEstimates(found.query, found.blocks, population)
}

// checkNames says why a statement's names alone rule out advice, or returns nil.
func (f *blockFinder) checkNames(statement *analyze.Statement, facts analyze.Facts) error {
	for _, name := range statement.Relations {
		r := f.catalog.relations[name]
		if r == nil {
			return fmt.Errorf("there is no table %s on this role's search_path", quoted(name))
		}
		if r.rowsErr != nil {
			return r.rowsErr
		}
	}
	calls := len(statement.Functions) > 0
	ordinary := false
	for _, r := range facts.Relations {
		calls = calls || r.Definition != nil && len(r.Definition.Functions) > 0
		ordinary = ordinary || f.catalog.byOID[r.OID].Ordinary
	}
	switch {
	case !calls:
		return errors.New("the query has no aggregate")
	case !ordinary:
		return errors.New("the query reads no table that can be sampled")
	}
	return nil
}

package advise

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/sqltree"
	"congressd/sql"
)

// relation is a table or view that a query reads.
type relation struct {
	analyze.Relation
	// ShortName is the name as the config file should have it.
	ShortName string
	// Ordinary is false for the system's relations, an extension's and congressd's own.
	Ordinary bool

	// rows is the planner's estimate, unless rowsErr says why there is none.
	rows    float64
	rowsErr error
	// sampledView is set for a view that has a sample already. Queries use that, and look no deeper.
	sampledView bool
}

// scan returns a query of all the relation's rows.
func (r *relation) scan() *pg.SelectStmt {
	return sqltree.Select(nil, []*pg.Node{sqltree.Table(r.Schema, r.Name, r.Name)})
}

// catalogCache looks each name up once, and needs no congress schema.
type catalogCache struct {
	conn *pgx.Conn
	// installed is set when the database has the congress schema, and the role may use it.
	installed bool
	relations map[analyze.Name]*relation
	byOID     map[uint32]*relation
	functions map[analyze.Name]*analyze.Function
}

func newCatalogCache(conn *pgx.Conn, state resolve.State) *catalogCache {
	return &catalogCache{
		conn:      conn,
		installed: state.Installed && state.Allowed,
		relations: map[analyze.Name]*relation{},
		byOID:     map[uint32]*relation{},
		functions: map[analyze.Name]*analyze.Function{},
	}
}

// supposing returns the catalog of a database in which the relations that pass a test have samples.
// It sees through views, other than those with a sample and the opaque one, which may be nil.
func (c *catalogCache) supposing(sampled func(*relation) bool, opaque *relation) resolve.Catalog {
	return func(ctx context.Context, session resolve.Session, relationNames, functionNames []analyze.Name) ([]*resolve.Relation, []*analyze.Function, error) {
		relations := make([]*resolve.Relation, len(relationNames))
		for i, name := range relationNames {
			found, err := c.relation(ctx, session, name)
			if err != nil {
				return nil, nil, err
			}
			if found == nil {
				continue
			}
			relations[i] = &resolve.Relation{Relation: found.Relation, Wanted: sampled(found)}
			if found.sampledView || found == opaque {
				relations[i].Samples = []plan.Sample{sampleOfEveryColumn(&found.Relation, int64(found.rows))}
			}
		}
		functions := make([]*analyze.Function, len(functionNames))
		for i, name := range functionNames {
			var err error
			if functions[i], err = c.function(ctx, name); err != nil {
				return nil, nil, err
			}
		}
		return relations, functions, nil
	}
}

// relation returns nil for a name that means nothing. All names of one relation give one pointer.
func (c *catalogCache) relation(ctx context.Context, session resolve.Session, name analyze.Name) (*relation, error) {
	if known, ok := c.relations[name]; ok {
		return known, nil
	}
	found := &relation{}
	err := c.conn.QueryRow(ctx, sql.Text("cli/advise/relation.sql"), quoted(name)).Scan(found)
	if errors.Is(err, pgx.ErrNoRows) {
		c.relations[name] = nil
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if c.byOID[found.OID] == nil {
		if err := c.inspect(ctx, session, found); err != nil {
			return nil, err
		}
		c.byOID[found.OID] = found
	}
	c.relations[name] = c.byOID[found.OID]
	return c.relations[name], nil
}

// inspect finds a relation's size, and whether it is a view with a sample.
func (c *catalogCache) inspect(ctx context.Context, session resolve.Session, r *relation) error {
	if !r.Ordinary {
		return nil
	}
	r.rows, r.rowsErr = plannedRows(ctx, c.conn, r.scan())
	if fatal(ctx, c.conn, r.rowsErr) {
		return r.rowsErr
	}
	if r.Kind != "v" || !c.installed {
		return nil
	}
	found, _, err := resolve.Installed(ctx, session, []analyze.Name{{Schema: r.Schema, Name: r.Name}}, nil)
	if fatal(ctx, c.conn, err) {
		return err
	}
	// Any other failure, such as a schema of another version, keeps queries from its samples too.
	r.sampledView = err == nil && found[0] != nil && len(found[0].Samples) > 0
	return nil
}

// function returns nil for a name that means nothing.
func (c *catalogCache) function(ctx context.Context, name analyze.Name) (*analyze.Function, error) {
	found, known := c.functions[name]
	if known {
		return found, nil
	}
	if err := c.conn.QueryRow(ctx, sql.Text("cli/advise/function.sql"), name.Schema, name.Name).Scan(&found); err != nil {
		return nil, err
	}
	c.functions[name] = found
	return found, nil
}

func quoted(name analyze.Name) string {
	if name.Schema == "" {
		return pgsql.Ident(name.Name)
	}
	return pgsql.Ident(name.Schema, name.Name)
}

package advise

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/sqltree"
	"congressd/internal/sample/design"
	"congressd/sql"
)

// relation is a table or view that a query reads.
type relation struct {
	analyze.Relation
	// ShortName is the name as the config file should have it.
	ShortName string
	// Ordinary is false for the system's relations, an extension's and congressd's own.
	Ordinary bool

	// scanned is the server's plan for reading it whole, unless scanErr says why there is none.
	scanned serverPlan
	scanErr error
	// plain is a sample of it with no options, unless plainErr says why there can be none. Both start as nil.
	plain    *catalog.Sample
	plainErr error
	// sampledView is set for a view that has a sample already. Queries use that, and look no deeper.
	sampledView bool
}

// scan returns a query of all the relation's rows. It has no column of a view, since planning one may run its calls.
func (r *relation) scan() *pg.SelectStmt {
	var columns []*pg.Node
	if r.Kind != "v" {
		columns = append(columns, sqltree.Star(r.Name))
	}
	return sqltree.Select(sqltree.Targets(columns), []*pg.Node{sqltree.Table(r.Schema, r.Name, r.Name)})
}

// serverPlan is what EXPLAIN expects of a query.
type serverPlan struct {
	Rows  float64 `json:"Plan Rows"`
	Width float64 `json:"Plan Width"`
	Cost  float64 `json:"Total Cost"`
}

// explain has the server plan a query of ours. Only built-in functions and operators are in sight,
// because planning may run them.
func explain(ctx context.Context, conn *pgx.Conn, query *pg.SelectStmt) (serverPlan, error) {
	statement, err := sqltree.Print(sqltree.Format("EXPLAIN (FORMAT JSON) {1}", sqltree.Query(query)))
	if err != nil {
		return serverPlan{}, err
	}
	var explained [1]struct{ Plan serverPlan }
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, "SET TRANSACTION READ ONLY; "+pgsql.PinSearchPath, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, statement).Scan(&explained)
	})
	return explained[0].Plan, err
}

// plainSpec defines a uniform sample of the relation.
func (r *relation) plainSpec() catalog.Spec {
	return catalog.Spec{Table: r.ShortName, Strategy: catalog.House, Size: "1"}
}

// sample makes up a sample of the relation that has totals of each numeric column.
func (r *relation) sample(ctx context.Context, conn *pgx.Conn) (plan.Sample, error) {
	if r.plain == nil && r.plainErr == nil {
		r.plain, r.plainErr = design.Resolve(ctx, conn, r.plainSpec())
	}
	if r.plainErr != nil {
		return plan.Sample{}, r.plainErr
	}
	s := *r.plain
	s.State = catalog.Ready
	s.Trusted = true
	s.Design.Groups = nil
	s.Design.Moments = nil
	for _, c := range s.Design.Columns {
		if c.Type.Numeric() {
			s.Design.Moments = append(s.Design.Moments, catalog.Expr{Column: c.Name, Type: c.Type})
		}
	}
	return plan.Sample{Sample: &s, Population: int64(r.scanned.Rows)}, nil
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
				relations[i].Samples = []plan.Sample{{Sample: &catalog.Sample{}}} // Any will keep the view from being merged.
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
	r.scanned, r.scanErr = explain(ctx, c.conn, r.scan())
	if fatal(ctx, c.conn, r.scanErr) {
		return r.scanErr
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

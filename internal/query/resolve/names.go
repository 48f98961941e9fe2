package resolve

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/analyze"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
	"congressd/sql"
)

// Resolver gathers the facts of one statement.
type Resolver struct {
	State
	Facts analyze.Facts
	// Samples has, by the OID of their table, the samples that the role may read.
	Samples map[uint32][]plan.Sample
	// Relations are the names that the statement reads, and those that its views do.
	Relations []analyze.Name
	// ParamOIDs are the types of the statement's parameters, which probes take too.
	ParamOIDs []uint32

	session    Session
	statistics map[columnOf]Statistics
}

// New reads the state of a session, in one round trip.
func New(ctx context.Context, session Session) (*Resolver, error) {
	state, err := readState(ctx, session)
	return &Resolver{State: state, session: session, Facts: analyze.Facts{Replies: analyze.Replies{}}}, err
}

// Catalog looks names up. Each list of its answer has an item for each name, in order, which is nil
// for a name that means nothing.
type Catalog func(ctx context.Context, session Session, relations, functions []analyze.Name) ([]*Relation, []*analyze.Function, error)

// Relation is what a Catalog says of a relation.
type Relation struct {
	analyze.Relation
	Samples []plan.Sample
	// Wanted is set for a relation that is worth seeing through views for, though it has no sample.
	Wanted bool
}

// SchemaError says that the congress schema is of another version.
type SchemaError struct{ Err error }

func (e *SchemaError) Error() string { return e.Err.Error() }

var namesSQL = sql.Text("query/resolve/names.sql")

// Installed is the Catalog of a database that has the congress schema. It looks up no function
// unless a relation has a sample. Its error may be a *SchemaError or an *analyze.RefusalError.
func Installed(ctx context.Context, session Session, relations, functions []analyze.Name) ([]*Relation, []*analyze.Function, error) {
	statement := Statement{SQL: namesSQL, ParamOIDs: []uint32{pgtype.JSONBOID, pgtype.JSONBOID, pgtype.TextArrayOID}, Reusable: true}
	for _, names := range [][]analyze.Name{relations, functions} {
		param, err := json.Marshal(append([]analyze.Name{}, names...))
		if err != nil {
			return nil, nil, err
		}
		statement.Params = append(statement.Params, param)
	}
	statement.Params = append(statement.Params, quotedNames(relations))
	result, err := session.Query(ctx, statement)
	if err != nil {
		return nil, nil, err
	}
	var found struct {
		Schema    schema.State
		Relations []*Relation
		Functions []*analyze.Function
	}
	// A schema of another version may answer in another shape, and is reported for what it is.
	err = json.Unmarshal(result.Rows[0][0], &found)
	if mismatch := found.Schema.Err(); mismatch != nil {
		return nil, nil, &SchemaError{mismatch}
	} else if err != nil {
		return nil, nil, fmt.Errorf("reading the samples' definitions: %w", err)
	}
	var current []uint32
	if err := json.Unmarshal(result.Rows[0][1], &current); err != nil {
		return nil, nil, fmt.Errorf("reading the relations' OIDs: %w", err)
	}
	for i, relation := range found.Relations {
		if relation != nil && relation.OID != current[i] {
			return nil, nil, analyze.Refuse("%s has come to mean another relation since this transaction began", pgsql.Display(relations[i].Name))
		}
	}
	return found.Relations, found.Functions, nil
}

var arrayItem = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// quotedNames returns a text array of names as SQL would have them.
func quotedNames(names []analyze.Name) []byte {
	items := make([]string, len(names))
	for i, name := range names {
		quoted := pgsql.Ident(name.Name)
		if name.Schema != "" {
			quoted = pgsql.Ident(name.Schema, name.Name)
		}
		items[i] = `"` + arrayItem.Replace(quoted) + `"`
	}
	return []byte("{" + strings.Join(items, ",") + "}")
}

// LookUp resolves a statement's names. That takes one round trip, and two more for each layer of views.
func (r *Resolver) LookUp(ctx context.Context, statement *analyze.Statement, catalog Catalog) error {
	r.Relations = append([]analyze.Name{}, statement.Relations...)
	functionNames := append([]analyze.Name{}, statement.Functions...)
	views := map[uint32]*analyze.Statement{}
	for {
		relations, functions, err := catalog(ctx, r.session, r.Relations, functionNames)
		if err != nil {
			return err
		}
		definitions, err := r.readViews(ctx, relations, views)
		if err != nil {
			return err
		}
		if len(definitions) == 0 {
			r.keep(relations, views)
			r.Facts.Functions = map[analyze.Name]analyze.Function{}
			for i, function := range functions {
				if function != nil {
					r.Facts.Functions[functionNames[i]] = *function
				}
			}
			return nil
		}
		for _, definition := range definitions {
			for _, name := range definition.Relations {
				r.Relations = sqltree.AppendNew(r.Relations, name)
			}
			for _, name := range definition.Functions {
				functionNames = sqltree.AppendNew(functionNames, name)
			}
		}
	}
}

func (r *Resolver) keep(relations []*Relation, views map[uint32]*analyze.Statement) {
	r.Facts.Relations = map[analyze.Name]*analyze.Relation{}
	r.Samples = map[uint32][]plan.Sample{}
	wanted := map[uint32]bool{}
	for i, found := range relations {
		if found == nil {
			continue
		}
		r.Facts.Relations[r.Relations[i]] = &found.Relation
		wanted[found.OID] = found.wanted()
		if len(found.Samples) > 0 {
			r.Samples[found.OID] = found.Samples
		}
	}
	r.attachViews(views, wanted)
}

func (r *Relation) wanted() bool { return r.Wanted || len(r.Samples) > 0 }

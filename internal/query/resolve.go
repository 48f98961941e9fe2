package query

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/rewrite"
	"congressd/sql"
)

const resolveSQL = "SELECT congress.resolve(pg_catalog.current_schemas(true), $1, $2)"

var installedSQL = sql.Text("query/installed.sql")

// resolution is the answer of congress.resolve.
type resolution struct {
	Schema    schema.State
	Relations []*rewrite.Relation
	Functions []*rewrite.Function
}

// resolve looks up the statement's names, in two round trips. It returns a reason instead when no
// sample can answer, whatever the query asks.
func (p *Plan) resolve(ctx context.Context, session Session) (reason string, err error) {
	state, err := session.Query(ctx, Statement{SQL: installedSQL, Reusable: true})
	if err != nil {
		return "", err
	}
	switch written, allowed := state.Rows[0][0], state.Rows[0][1]; {
	case allowed == nil:
		return `this database has no samples; "congressd create" makes one`, nil
	case !isTrue(allowed):
		return "this role may not use the congress schema", nil
	case isTrue(written) && !p.options.Stored:
		return "this transaction has written, and a sample would not show that", nil
	}

	found, err := lookUp(ctx, session, p.statement)
	if recoverable(err) {
		return "the samples could not be looked up: " + serverMessage(err), nil
	} else if err != nil {
		return "", err
	}
	if p.SchemaErr = found.Schema.Err(); p.SchemaErr != nil {
		return p.SchemaErr.Error(), nil //nolint:nilerr // The exact query needs no schema of ours.
	}

	p.facts.Relations = byName(p.statement.Relations, found.Relations)
	p.facts.Functions = byName(p.statement.Functions, found.Functions)
	for _, relation := range p.facts.Relations {
		for _, sample := range relation.Samples {
			if p.options.Stored && sample.Generation > 0 {
				sample.State, sample.StaleReason = catalog.Ready, ""
			}
		}
	}
	return p.checkSamples()
}

func lookUp(ctx context.Context, session Session, statement *rewrite.Statement) (*resolution, error) {
	var params [][]byte
	for _, names := range [][]rewrite.Name{statement.Relations, statement.Functions} {
		param, err := json.Marshal(append([]rewrite.Name{}, names...))
		if err != nil {
			return nil, err
		}
		params = append(params, param)
	}
	types := []uint32{pgtype.JSONBOID, pgtype.JSONBOID}
	result, err := session.Query(ctx, Statement{SQL: resolveSQL, ParamOIDs: types, Binding: Binding{Params: params}, Reusable: true})
	if err != nil {
		return nil, err
	}
	var found resolution
	// A schema of another version may answer in another shape, and is reported for what it is.
	if err := json.Unmarshal(result.Rows[0][0], &found); err != nil && found.Schema.Err() == nil {
		return nil, fmt.Errorf("reading the samples' definitions: %w", err)
	}
	return &found, nil
}

func byName[T rewrite.Relation | rewrite.Function](names []rewrite.Name, found []*T) map[rewrite.Name]T {
	meanings := make(map[rewrite.Name]T, len(names))
	for i, meaning := range found {
		if meaning != nil {
			meanings[names[i]] = *meaning
		}
	}
	return meanings
}

// checkSamples spares the round trips of a rewriting when there is no sample to rewrite for.
func (p *Plan) checkSamples() (reason string, err error) {
	var names []string
	for _, name := range p.statement.Relations {
		for _, sample := range p.facts.Relations[name].Samples {
			if p.options.Sample == "" || sample.Name == p.options.Sample {
				return "", nil
			}
			names = append(names, pgsql.Display(sample.Name))
		}
	}
	if p.options.Sample != "" && len(p.facts.Relations) == len(p.statement.Relations) {
		return "", &UnknownSampleError{Name: p.options.Sample, Known: names}
	}
	if len(p.statement.Relations) == 1 {
		return pgsql.Display(p.statement.Relations[0].Name) + " has no sample that this role may read", nil
	}
	return "no table in the query has a sample that this role may read", nil
}

// prober answers the rewriter's questions about types, and remembers them for later rewritings.
func (p *Plan) prober(session Session) func(context.Context, string) ([]rewrite.Field, error) {
	known := map[string][]rewrite.Field{}
	return func(ctx context.Context, probe string) ([]rewrite.Field, error) {
		if fields, ok := known[probe]; ok {
			return fields, nil
		}
		description, err := session.Describe(ctx, probe, p.ParamOIDs)
		if recoverable(err) {
			return nil, fmt.Errorf("%w: %w", rewrite.ErrRejected, err)
		} else if err != nil {
			return nil, err
		}
		known[probe] = fieldsOf(description.Fields)
		return known[probe], nil
	}
}

func fieldsOf(descriptions []pgconn.FieldDescription) []rewrite.Field {
	fields := make([]rewrite.Field, len(descriptions))
	for i, field := range descriptions {
		fields[i] = rewrite.Field{Name: field.Name, Type: field.DataTypeOID}
	}
	return fields
}

func isTrue(value []byte) bool { return string(value) == "t" }

// recoverable reports whether the server refused a statement of ours in a way that leaves the
// caller's own worth running. A cancellation or a timeout was meant for the caller's too.
func recoverable(err error) bool {
	server, ok := errors.AsType[*pgconn.PgError](err)
	return ok && server.Code != pgerrcode.QueryCanceled && server.SeverityUnlocalized != "FATAL" && server.SeverityUnlocalized != "PANIC"
}

func serverMessage(err error) string {
	if server, ok := errors.AsType[*pgconn.PgError](err); ok {
		return server.Message
	}
	return err.Error()
}

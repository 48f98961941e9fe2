// Package console runs one query as the command line does: in a read-only transaction of its own,
// printing the answer and where it came from.
package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/cli/output"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query"
	"congressd/internal/query/estimate"
	"congressd/internal/query/rewrite"
	"congressd/internal/query/sqltree"
)

// Compiling a rewritten query's many small expressions takes longer than running it. The exact
// query keeps the server's own setting.
const (
	withoutJIT = "SET LOCAL jit = off"
	defaultJIT = "SET LOCAL jit TO DEFAULT"
)

// Request is a query and how to answer it.
type Request struct {
	SQL string
	// Params are the values of $1, $2 and so on, as text. nil is NULL.
	Params  [][]byte
	Options query.Options
	// Compare also runs the exact query, and shows it beside the estimates.
	Compare bool
	Style   output.Style
}

// Console is a connection and the streams to print on. Results go to Stdout, and so does a table's
// closing line; every other remark goes to Stderr.
type Console struct {
	Conn           *pgx.Conn
	Stdout, Stderr io.Writer
}

// Query answers a request and prints the answer.
func (c Console) Query(ctx context.Context, request Request) error {
	request.Options = request.Options.WithDefaults()
	request.Options.Errors = true
	return c.withPlan(ctx, request, func(plan *query.Plan, started time.Time) error {
		if plan.Source != query.Exact && len(plan.ParamOIDs) != len(request.Params) {
			return paramCountError(len(plan.ParamOIDs), len(request.Params))
		}
		preparing := time.Since(started)
		answer, err := plan.Run(ctx, query.NewSession(c.Conn.PgConn()), query.Binding{Params: request.Params})
		if err != nil {
			return err
		}
		r := &report{Console: c, request: request, plan: plan, answer: answer, elapsed: time.Since(started), preparing: preparing}
		switch {
		case answer.Source == query.Exact:
			err = r.printExact(ctx)
		case request.Compare:
			err = r.printCompared(ctx)
		default:
			err = r.print(r.header(), answer.Rows)
		}
		if err != nil {
			return err
		}
		return r.printRemarks()
	})
}

// Rewrite prints SQL that any client can run to get the answer to a request.
func (c Console) Rewrite(ctx context.Context, request Request) error {
	return c.withPlan(ctx, request, func(plan *query.Plan, _ time.Time) error {
		sql, err := plan.Standalone()
		if err != nil {
			return err
		}
		if plan.Source == query.Exact {
			if _, err := c.Conn.PgConn().Prepare(ctx, "", sql, nil); err != nil {
				return locate(err, plan, request)
			}
		}
		return c.printSQL(plan, sql, request.Style)
	})
}

func (c Console) withPlan(ctx context.Context, request Request, do func(*query.Plan, time.Time) error) error {
	if statements, err := sqltree.Split(request.SQL); err != nil {
		return query.Locate(err, request.SQL)
	} else if len(statements) != 1 {
		return fmt.Errorf("the SQL holds %d statements; give exactly one", len(statements))
	}
	// A snapshot held from the lookups on could be older than a rebuild that commits before the query.
	tx, err := c.Conn.BeginTx(ctx, pgx.TxOptions{BeginQuery: "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY; " + withoutJIT})
	if err != nil {
		return err
	}
	defer pgsql.Rollback(ctx, tx)

	started := time.Now()
	plan, err := query.Prepare(ctx, query.NewSession(c.Conn.PgConn()), request.SQL, nil, request.Options)
	if err != nil {
		return query.Locate(err, request.SQL)
	}
	if tooNew, ok := errors.AsType[*schema.TooNewError](plan.SchemaErr); ok {
		return tooNew
	}
	return do(plan, started)
}

// locate points into the caller's text, if that is what the server was sent.
func locate(err error, plan *query.Plan, request Request) error {
	if plan.ExactSQL != request.SQL {
		return err
	}
	return query.Locate(err, request.SQL)
}

func paramCountError(wanted, given int) error {
	return fmt.Errorf("the query takes %d parameters and was given %d; give one --param for each of $1, $2 and so on", wanted, given)
}

// report is an answer on its way to the user.
type report struct {
	Console
	request Request
	plan    *query.Plan
	answer  *query.Answer
	// elapsed is the whole time to the answer, and preparing the share of lookups and rewriting.
	elapsed, preparing time.Duration

	// throughViews is the source of what an unchanged query reads.
	throughViews query.Source

	written    *output.Writer
	comparison *output.Comparison
}

func (r *report) header() output.Header {
	header := output.Header{
		Source: string(r.answer.Source), Reason: r.answer.Reason, Help: r.answer.Help, Warnings: r.warnings(), AsOf: r.answer.AsOf,
		Confidence: cmp.Or(r.request.Options.Confidence, estimate.DefaultConfidence),
	}
	if r.answer.Source == query.Exact && !r.keepsErrors() {
		return header
	}
	header.Sample = r.answer.Sample
	roles := map[rewrite.Role]output.Role{rewrite.Estimate: output.Estimate, rewrite.Error: output.Error}
	for i, field := range r.plan.Fields {
		header.Columns = append(header.Columns, output.Column{Name: field.Name, Type: field.DataTypeOID, Role: roles[r.plan.Roles[i]]})
	}
	return header
}

// keepsErrors reports whether an answer from the table has error columns, as zeros. It has where the
// planner preferred the table to an estimate.
func (r *report) keepsErrors() bool {
	return r.request.Options.Gate == query.GateAuto && r.answer.SQL != r.plan.ExactSQL
}

func (r *report) print(header output.Header, rows [][][]byte) (err error) {
	if r.written, err = output.New(r.Stdout, r.request.Style, header); err != nil {
		return err
	}
	for _, row := range rows {
		if err := r.written.Row(row); err != nil {
			return err
		}
	}
	return r.written.Close()
}

// startExact sends a query of the table. The caller must close the reader.
func (r *report) startExact(ctx context.Context, sql string) (*pgconn.ResultReader, []pgconn.FieldDescription, error) {
	if _, err := r.Conn.Exec(ctx, defaultJIT); err != nil {
		return nil, nil, err
	}
	described, err := r.Conn.PgConn().Prepare(ctx, "", sql, nil)
	switch {
	case err != nil:
		return nil, nil, locate(err, r.plan, r.request)
	case len(described.ParamOIDs) != len(r.request.Params):
		return nil, nil, paramCountError(len(described.ParamOIDs), len(r.request.Params))
	case described.Fields == nil:
		return nil, nil, errors.New("the statement returns no rows, and queries run in a read-only transaction; run it with psql")
	}
	return r.Conn.PgConn().ExecParams(ctx, sql, r.request.Params, described.ParamOIDs, nil, nil), described.Fields, nil
}

// printExact streams the exact answer.
func (r *report) printExact(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	header := r.header()
	var err error
	if header.AsOf, err = query.Clock(ctx, query.NewSession(r.Conn.PgConn())); err != nil {
		return err
	}
	if r.throughViews, err = r.sourceOfViews(ctx); err != nil {
		return err
	} else if r.throughViews != query.Exact {
		header = output.Header{Source: string(r.throughViews), Reason: viewRemarks[r.throughViews], Confidence: header.Confidence, Columns: header.Columns}
	}
	started := time.Now()
	sql := r.plan.ExactSQL
	if r.keepsErrors() {
		sql = r.answer.SQL
	}
	reader, fields, err := r.startExact(ctx, sql)
	if err != nil {
		return err
	}
	for _, field := range fields[len(header.Columns):] {
		header.Columns = append(header.Columns, output.Column{Name: field.Name, Type: field.DataTypeOID})
	}
	r.written, err = output.New(r.Stdout, r.request.Style, header)
	for err == nil && reader.NextRow() {
		err = r.written.Row(reader.Values())
	}
	if err != nil {
		cancel() // Nobody will read the rest.
	}
	_, closeErr := reader.Close()
	if err = cmp.Or(err, closeErr); err != nil {
		return err
	}
	r.elapsed += time.Since(started)
	return r.written.Close()
}

// Package resolve asks the server what the steps of the query path cannot know: what names mean,
// which views may be seen through, and the answers to probes. It asks in the session of whoever
// sent the query, so that role, search path, temporary tables and settings count as they would for it.
//
//	resolver, err := resolve.New(ctx, session)
//	err = resolver.LookUp(ctx, statement, resolve.Installed)
//	query, err := resolver.Analyze(ctx, statement)
//
// Nothing is kept from one query to the next, so DDL and grants take effect at once.
package resolve

import (
	"context"
	"errors"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// Binding holds a statement's parameters and the formats of its results, as the protocol's Bind
// message has them. The zero value means no parameters and text results.
type Binding struct {
	Params        [][]byte
	ParamFormats  []int16
	ResultFormats []int16
}

// Statement is one SQL statement, ready to run.
type Statement struct {
	SQL string
	// ParamOIDs gives the type of every parameter.
	ParamOIDs []uint32
	Binding
	// Reusable marks one of the few fixed lookups, which a Session may keep prepared. Its
	// parameters and results are UTF-8 text.
	Reusable bool
}

// Session is a server connection.
//
// An error that the server reports is a *pgconn.PgError, and leaves an open transaction as usable
// as it was before. Calls are never concurrent.
type Session interface {
	// Query runs a statement and returns all of its rows.
	Query(ctx context.Context, statement Statement) (*pgconn.Result, error)
	// Describe has the server analyse a statement without running it.
	Describe(ctx context.Context, sql string, paramOIDs []uint32) (*pgconn.StatementDescription, error)
}

// Recoverable reports whether the server refused a statement of ours in a way that leaves the
// caller's own worth running. A cancellation or a timeout was meant for the caller's too.
func Recoverable(err error) bool {
	server, ok := errors.AsType[*pgconn.PgError](err)
	return ok && server.Code != pgerrcode.QueryCanceled && server.SeverityUnlocalized != "FATAL" && server.SeverityUnlocalized != "PANIC"
}

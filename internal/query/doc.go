// Package query answers SQL from samples where that is sound, and says so when it is not.
//
// The command line and the protocol port make the same two calls, on the connection of whoever
// asked:
//
//	plan, err := query.Prepare(ctx, session, sql, nil, options) // resolves names and takes the four steps
//	answer, err := plan.Run(ctx, session, binding)              // runs, and holds the error contract
//
// The four steps are the packages analyze, plan, estimate and rewrite, which need no database;
// package resolve asks the server for them. docs/architecture.md follows a query through them.
//
// An answer from a sample is small and comes with its rows. An exact one may be of any size, so it
// comes as SQL for the caller to stream.
//
// A Plan is good for one execution: by the next, its sample may be stale or gone.
package query

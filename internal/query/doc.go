// Package query answers SQL from samples where that is sound, and says so when it is not.
//
// The command line and the protocol port take the same two steps, on the connection of whoever
// asked:
//
//	plan, err := query.Prepare(ctx, session, sql, nil, options) // resolves names and rewrites
//	answer, err := plan.Run(ctx, session, binding)              // runs, and holds the error contract
//
// An answer from a sample is small and comes with its rows. An exact one may be of any size, so it
// comes as SQL for the caller to stream.
//
// A Plan is good for one execution: by the next, its sample may be stale or gone.
package query
